"""Simultaneous perturbation stochastic approximation (Spall 1992), a baseline of Huang et al. 2006."""

from dataclasses import dataclass, replace

import numpy as np

from nkoray.errors import check_number
from nkoray.inference.answer import Answer
from nkoray.methods.papers.baselines.local_search import Script, Scripted, iteration_rng, kept_inside
from nkoray.study import Study

_GAIN_DECAY, _PERTURBATION_DECAY = 0.602, 0.101  # Spall's α and γ
_CALIBRATING_STEPS = 5
_LONGEST_STEP = 3.0  # times `step`: a gain set on a plateau would otherwise leap across the cube
_SMALL_STEPS_TO_STOP = 10  # one may be a tie between two whole-number responses


@dataclass(frozen=True, kw_only=True)
class Spsa(Scripted):
    """Descend a gradient estimated from two places, whatever the dimension.

    `step` is the length of the first moves and `perturbation` the first distance to those two places, both as
    shares of each range. The search stops once its moves are shorter than `tolerance`.
    """

    step: float = 0.1
    perturbation: float = 0.1
    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("step", "perturbation"):
            self._set(name, check_number(name, getattr(self, name), 0, 1, strict=True))
        self._set("tolerance", check_number("tolerance", self.tolerance, 0, 1))

    @property
    def max_workers(self) -> int:
        return 2 * self.increments

    def incumbent(self, study: Study) -> Answer:
        """An iterate is never measured, so once places have failed, take the last whose probes worked."""
        answer, memory = super().incumbent(study), study.memory
        if memory.get("has_retreated") and "last_place" in memory:
            return replace(answer, unit=study.space.snap(np.array(memory["last_place"])))
        return answer

    def _iterate(self, study: Study) -> Script:
        memory = study.memory
        if memory.get("small_steps", 0) >= _SMALL_STEPS_TO_STOP:
            study.stop_reason = "converged"
            return
        place, steps = np.array(memory["place"]), memory.get("steps", 0)
        reach = self.perturbation / (steps + 1) ** _PERTURBATION_DECAY
        signs = iteration_rng(study).choice([-1.0, 1.0], len(place))
        offset = signs * np.maximum(reach, 0.6 * (1 / study.space.counts))
        probes = np.clip([place + offset, place - offset], 0, 1)

        values = yield probes

        if np.isinf(values).any():
            self._retreat(study, probes, values)
            return
        gradient = (values[0] - values[1]) / (probes[0] - probes[1])
        move = self._move(study, gradient, steps)
        memory.update(
            place=kept_inside(study, np.clip(place - move, 0, 1)),
            value=float(values.mean()),
            last_place=place.tolist(),
            steps=steps + 1,
            small_steps=memory.get("small_steps", 0) + 1 if np.abs(move).max() < self.tolerance else 0,
        )

    def _move(self, study: Study, gradient: np.ndarray, steps: int) -> np.ndarray:
        """The gradient times a / (A + k + 1)^α, by the guidelines of Spall 1998.

        A is a tenth of the iterations, and a gives the first moves the length asked for.
        """
        memory = study.memory
        stability = memory.setdefault("stability", study.budget / (20 * self.increments))
        slopes = memory.get("slopes", [])
        if not gradient.any():
            return gradient
        if len(slopes) < _CALIBRATING_STEPS:
            slopes = memory["slopes"] = [*slopes, float(np.abs(gradient).mean())]
        decay = ((stability + 1) / (stability + steps + 1)) ** _GAIN_DECAY
        return self.step * decay * np.clip(gradient / np.mean(slopes), -_LONGEST_STEP, _LONGEST_STEP)

    def _retreat(self, study: Study, probes: np.ndarray, values: np.ndarray) -> None:
        """With no gradient to follow, go to the probe that worked, or back a step if neither did."""
        memory = study.memory
        memory["has_retreated"] = True
        if values.min() < np.inf:
            memory.update(place=kept_inside(study, probes[values.argmin()]), value=float(values.min()))
        else:
            memory["place"] = memory.get("last_place", memory["place"])
