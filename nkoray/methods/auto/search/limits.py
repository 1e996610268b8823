"""Constraints on outputs, as a region's models see them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Goal
from nkoray.surrogate.model import OutputModel
from nkoray.surrogate.region import Posteriors, Region

_SOLVER_ACCURACY = 1e-6


@dataclass(frozen=True)
class Margin:
    """How far inside its limits a place must lie.

    That is `sds` of the model's SD; and where `confirming` results are to prove it, room for their interval too.
    """

    sds: float
    confirming: float = math.inf


LIKELY = Margin(TUNING.likely_sds)


class Limits:
    """A goal's slacks on the warped scale. Each array has a row for each place and a column for each limit."""

    def __init__(self, goal: Goal, region: Region) -> None:
        self.outputs, signs = [limit.output for limit in goal.limits], goal.orientation
        self._sides = [limit.sign * signs[limit.output] for limit in goal.limits]
        self._bounds = [
            float(region.models[limit.output].warp(np.array(signs[limit.output] * limit.bound)))
            for limit in goal.limits
        ]

    def __bool__(self) -> bool:
        return bool(self.outputs)

    def slack(self, posteriors: Posteriors, margin: Margin) -> np.ndarray:
        """What is left inside each limit beyond the margin."""
        slack = np.empty((len(next(iter(posteriors.values())).mean), len(self.outputs)))
        for column, (name, side, bound) in enumerate(
            zip(self.outputs, self._sides, self._bounds, strict=True)
        ):
            output = posteriors[name]
            room = margin.sds * output.sd
            if math.isfinite(margin.confirming):
                noise = output.model.noise_at(output.places, common=True) * _loudness_near(
                    output.model, bound
                )
                proof = np.sqrt(noise / margin.confirming)
                # Every output's proof must succeed, so with several each needs more SDs to spare.
                for_several = ndtri(TUNING.power ** (1 / len(set(self.outputs)))) - ndtri(TUNING.power)
                spare = TUNING.spare_sds * output.sd + for_several * np.hypot(proof, output.sd)
                room = np.maximum(room, TUNING.proof_sds * proof + spare)
            slack[:, column] = side * (bound - output.mean) - room
        return slack

    def scores(self, posteriors: Posteriors) -> np.ndarray:
        """The slack in SDs of the model."""
        slack = self.slack(posteriors, Margin(0.0))
        for column, name in enumerate(self.outputs):
            slack[:, column] /= posteriors[name].sd
        return slack


def _loudness_near(model: OutputModel, level: float) -> float:
    """The spread of replicates whose mean is near `level`, over what the variance function says of them.

    Noise often follows the mean, as in a queue, more sharply than that function can.
    """
    merged, noise = model.merged, model.noise_at(model.x, common=True)
    near = np.abs(model.process.fitted - level) < 0.5 * np.sqrt(noise)
    squares = merged.squares * model.warp.slope(merged.mean) ** 2 / noise
    return float((TUNING.loudness_dof + squares[near].sum()) / (TUNING.loudness_dof + merged.dof[near].sum()))


def violation(slack: np.ndarray) -> np.ndarray:
    """One number for each row of slacks, which is 0 where they all hold to within a solver's accuracy."""
    if not slack.shape[1]:
        return np.zeros(len(slack))
    return np.linalg.norm(np.minimum(slack + _SOLVER_ACCURACY, 0.0), axis=1)
