"""Constraints on outputs, as a region's models see them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nkoray.methods.auto.modelling.outlook import Outlook
from nkoray.methods.auto.modelling.region import Region
from nkoray.study import Goal
from nkoray.surrogate.response import Response

_POWER = 2 / 3  # the share of proofs that are to succeed
_PROOF_SDS, _SPARE_SDS = 2.1, 0.55  # of the confirming mean and of the model, which give about that
_MODEL_DOF = 10.0  # what the variance function is worth against replicates near a limit


@dataclass(frozen=True)
class Margin:
    """How far inside its limits a place must lie.

    That is `sds` of the model's SD; and where `confirming` results are to prove it, room for their interval too.
    """

    sds: float
    confirming: float = math.inf


class Limits:
    """Each array that it gives has a row for each place and a column for each constraint."""

    def __init__(self, goal: Goal, signs: dict[str, float], region: Region) -> None:
        self.outputs = [limit.output for limit in goal.limits]
        self.sides = [limit.sign * signs[limit.output] for limit in goal.limits]
        self.bounds = [
            float(region.responses[limit.output].warp(np.array(signs[limit.output] * limit.bound)))
            for limit in goal.limits
        ]
        # Every output's proof must succeed, so with several each needs more SDs to spare.
        self._for_several = float(ndtri(_POWER ** (1 / max(len(set(self.outputs)), 1))) - ndtri(_POWER))

    def __bool__(self) -> bool:
        return bool(self.outputs)

    def slack(self, outlook: Outlook, margin: Margin) -> np.ndarray:
        """What is left inside each limit beyond the margin, on the warped scale."""
        slack = np.empty((len(next(iter(outlook.values())).mean), len(self.outputs)))
        for column, (name, side, bound) in enumerate(zip(self.outputs, self.sides, self.bounds, strict=True)):
            output = outlook[name]
            room = margin.sds * output.sd
            if math.isfinite(margin.confirming):
                response = output.response
                noise = response.noise_at(output.places, common=True) * _loudness_near(response, bound)
                proof = np.sqrt(noise / margin.confirming)
                spare = _SPARE_SDS * output.sd + self._for_several * np.hypot(proof, output.sd)
                room = np.maximum(room, _PROOF_SDS * proof + spare)
            slack[:, column] = side * (bound - output.mean) - room
        return slack

    def scores(self, outlook: Outlook) -> np.ndarray:
        """The slack in SDs of the model."""
        slack = self.slack(outlook, Margin(0.0))
        for column, name in enumerate(self.outputs):
            slack[:, column] /= outlook[name].sd
        return slack


def _loudness_near(response: Response, level: float) -> float:
    """The spread of replicates whose mean is near `level`, over what the variance function says of them.

    Noise often follows the mean, as in a queue, more sharply than that function can.
    """
    merged, noise = response.merged, response.noise_at(response.surface.data.x, common=True)
    near = np.abs(response.surface.fitted - level) < 0.5 * np.sqrt(noise)
    squares = merged.squares * response.warp.slope(merged.mean) ** 2 / noise
    return float((_MODEL_DOF + squares[near].sum()) / (_MODEL_DOF + merged.dof[near].sum()))


def violation(slack: np.ndarray) -> np.ndarray:
    """One number for each row of slacks, which is 0 where they all hold to within a solver's accuracy."""
    return np.sqrt((np.minimum(slack + 1e-6, 0.0) ** 2).sum(axis=1))
