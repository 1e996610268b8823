"""The models of a study's outputs, each fitted when first needed, and what is read from them."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nkoray.analysis.places import read_places
from nkoray.analysis.sensitivity import main_effects, total_effects
from nkoray.analysis.snapshot import Snapshot
from nkoray.analysis.validation import doubts
from nkoray.errors import InputError, closest
from nkoray.gp.blas import one_thread
from nkoray.phrases import listed
from nkoray.study import Z95
from nkoray.surrogate.model import Posterior
from nkoray.surrogate.predictor import Predictor
from nkoray.surrogate.success import SuccessModel

_MOST_UNKNOWN = 0.1  # the variance that the model is unsure of, over that which it sees in the space
_FAR = 0.2  # of a parameter's range, beyond every measured point


class Analysis:
    """`params` is the answer, around which the models are most detailed."""

    def __init__(self, snapshot: Snapshot, params: Mapping[str, Any]) -> None:
        self.snapshot, self.space, self.goal = snapshot, snapshot.space, snapshot.goal
        if not params:
            raise InputError("there is no model yet, since no increment has succeeded. Run the study first.")
        if not self.space.dimension:
            raise InputError("there is nothing to model, since every parameter is fixed.")
        self.params, self.answer = params, self.space.encode(params)
        self._models: dict[str, Predictor] = {}
        self._shares: dict[tuple[str, bool], np.ndarray] = {}

    @cached_property
    def outputs(self) -> list[str]:
        """Those that are known at enough points for a model."""
        return [name for name, measured in self.snapshot.outputs.items() if len(measured) > 1]

    @cached_property
    def sample(self) -> np.ndarray:
        """Allowed places all over the space."""
        return self.space.sample(512, np.random.default_rng(0))

    def named(self, output: str | None) -> str:
        """By default, and as `value`, the first objective or target."""
        names = list(self.snapshot.outputs)
        if output is None or (output == "value" and output not in names):
            return names[0]
        if output not in names:
            raise InputError(f"the study has no output {output!r}. {closest(output, names)}")
        return output

    def model(self, output: str) -> Predictor:
        if output not in self.outputs:
            raise InputError(
                f"a model of {output} needs results at two settings or more. Run the study longer."
            )
        if output not in self._models:
            self._models[output] = Predictor(self.snapshot.outputs[output], self.answer)
        return self._models[output]

    def predict(self, points: Any, output: str) -> tuple[pd.DataFrame, list[str]]:
        """The predictions, and reasons to doubt them."""
        places, index, outside = read_places(self.space, points)
        mean, sd = self.model(output).predict(places)
        found = self.doubts(output) + self._doubts_at(places, outside, sd, output)
        return pd.DataFrame({"mean": mean, "sd": sd}, index=index), found

    def importance(self, output: str, interactions: bool = True) -> pd.Series:
        """Shares that sum to 1, the largest first. They are equal if nothing changes the output."""
        if (output, interactions) not in self._shares:
            effects = (total_effects if interactions else main_effects)(self.model(output).mean, self.space)
            if self._is_constant(output) or not effects.any():
                effects = np.ones(len(effects))
            self._shares[output, interactions] = effects / effects.sum()
        shares = pd.Series(self._shares[output, interactions], self.space.free, name="importance")
        shares = shares.reindex(self.space.names, fill_value=0.0).rename_axis("parameter")
        return shares.sort_values(ascending=False, kind="stable")

    def doubts(self, *outputs: str) -> list[str]:
        """Reasons not to trust their models, each said once."""
        return _said_once({name: doubts(self.model(name)) for name in outputs})

    def global_doubts(self, *outputs: str) -> list[str]:
        """The same for what rests on the whole space, as importance does."""
        return _said_once({name: self._global_doubts(self.model(name)) for name in outputs}) + [
            f"The constraint {name} is a function, which a folder cannot hold, so it is left out here."
            for name in self.space.missing_functions
        ]

    def _global_doubts(self, model: Predictor) -> list[str]:
        found = doubts(model)
        # On the warped scale, or one corner would decide both variances.
        posterior = Posterior(model.whole, self.sample, relative=True)
        if model.has_cliff:
            found.append(
                "In part of the space the results for {} jump by orders of magnitude, as with a penalty, so the "
                "importance says which parameters lead there."
            )
        elif not found and posterior.variance.mean() > _MOST_UNKNOWN * posterior.mean.var():
            found.append(
                "Much of the space is barely explored, so the model of {} extrapolates there and the importance "
                "is rough."
            )
        return found

    def default_tolerance(self, output: str) -> float:
        """The difference too small to care about: as stated, or else about what the study can resolve."""
        if output in self.goal.targets and (stated := self.goal.targets[output].tolerance):
            return float(stated)
        if output == self.goal.sole_output and self.snapshot.tolerance:
            return self.snapshot.tolerance
        model = self.model(output)
        (mean,), (sd,) = model.predict(self.answer[None])
        gaps = np.abs(model.data.means - mean)[~model.beyond]
        tolerance = max(Z95 * sd, 0.01 * float(np.median(gaps)))
        return float(f"{tolerance:.2g}") if 0 < tolerance < math.inf else 0.0

    def means(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """Of the outputs that the goal needs."""
        return {name: self.model(name).mean(places) for name in self.goal.needed}

    def moved(self, axes: list[int], positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The answer with `axes` set to each row of `positions`, and which of these places are allowed.

        Where an equality binds them, the other parameters give way in proportion to their size (Cox 1971).
        """
        places = np.tile(self.answer, (len(positions), 1))
        places[:, axes] = positions
        places = self.space.snap(places)
        _, _, equalities, totals = self.space.linear
        if len(equalities):
            size = self.answer + 1e-9
            size[axes] = 0.0
            shares = np.linalg.pinv((equalities * size) @ equalities.T) @ (equalities * size)
            places = self.space.snap(places + (totals - places @ equalities.T) @ shares)
        return places, self.space.allows(places)

    def fails_at(self, places: np.ndarray) -> np.ndarray:
        """Whether the simulator probably works there less than half as often as where it works best."""
        return self._success.score(places) < 0 if self._success else np.zeros(len(places), dtype=bool)

    @cached_property
    def _success(self) -> SuccessModel | None:
        first, failures = self.snapshot.first, self.snapshot.failures
        with one_thread():
            return (
                SuccessModel(first.units, first.time, first.time + failures, first.categories)
                if failures.any()
                else None
            )

    def _is_constant(self, output: str) -> bool:
        return not np.ptp(self.snapshot.outputs[output].means)

    def _doubts_at(self, places: np.ndarray, outside: np.ndarray, sd: np.ndarray, output: str) -> list[str]:
        model = self.model(output)
        units = model.data.x
        far = (np.maximum(units.min(axis=0) - places, places - units.max(axis=0)) > _FAR).any(axis=1)
        for axis in np.flatnonzero(self.space.categories):
            far |= ~np.isin(places[:, axis].round(9), units[:, axis].round(9))
        far |= sd > (0.75 * np.std(model.data.means) or np.inf)
        reasons = {
            "outside the space that was searched": outside,
            "outside the constraints on parameters": ~self.space.allows(self.space.snap(places)),
            "far from every setting that was measured": far & ~outside,
            "where the simulator has failed": self.fails_at(places),
            f"near a jump in {output}, which may lie on either side": np.abs(model.side(places)) < Z95,
        }
        return [
            f"The model extrapolates at {np.sum(rows):,} of {len(places):,} points: {reason}."
            for reason, rows in reasons.items()
            if np.any(rows)
        ]


def _said_once(found: Mapping[str, list[str]]) -> list[str]:
    kinds = dict.fromkeys(doubt for each in found.values() for doubt in each)
    return [doubt.format(listed([name for name in found if doubt in found[name]])) for doubt in kinds]
