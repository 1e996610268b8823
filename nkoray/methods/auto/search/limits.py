"""Constraints on outputs, as a region's models see them."""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.methods.auto.modelling.outlook import Outlook
from nkoray.methods.auto.modelling.region import Region
from nkoray.study import Goal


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
                proof = np.sqrt(response.noise_at(output.places, common=True) / margin.confirming)
                room = np.maximum(room, 2.05 * proof + 0.3 * output.sd)
            slack[:, column] = side * (bound - output.mean) - room
        return slack

    def scores(self, outlook: Outlook) -> np.ndarray:
        """The slack in SDs of the model."""
        slack = self.slack(outlook, Margin(0.0))
        for column, name in enumerate(self.outputs):
            slack[:, column] /= outlook[name].sd
        return slack


def violation(slack: np.ndarray) -> np.ndarray:
    """One number for each row of slacks, which is 0 where they all hold to within a solver's accuracy."""
    return np.sqrt((np.minimum(slack + 1e-6, 0.0) ** 2).sum(axis=1))
