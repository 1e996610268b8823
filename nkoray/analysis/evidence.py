"""A snapshot of what a study has measured. It is cheap to take, and later results do not change it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from nkoray.space import Space
from nkoray.study import Merged, Study
from nkoray.study.goal import Goal

_NEIGHBOURS = 6


@dataclass(frozen=True, eq=False)
class Measured:
    """One output at the points where it is known, in the user's sign. The columns are those of `Merged`."""

    categories: tuple[int, ...]
    points: np.ndarray
    units: np.ndarray
    time: np.ndarray
    mean: np.ndarray
    weight: np.ndarray
    reported: np.ndarray
    squares: np.ndarray
    dof: np.ndarray
    shares_streams: bool

    @classmethod
    def of(cls, study: Study, output: str, kept: Merged | None) -> "Measured":
        observations = study.outputs[output]
        merged = kept or observations.merged(np.inf)  # Weighting by reported variances biases skewed results.
        noise_variance = study.noise_variance if output == study.goal.first else None
        return cls(
            study.space.categories,
            merged.points,
            study.points.units[merged.points],
            observations.time[merged.points],
            merged.mean,
            merged.weight,
            merged.reported if noise_variance is None else noise_variance / merged.weight,
            merged.squares,
            merged.dof,
            study.common_random_numbers,
        )

    def mean_at(self, point: int | None) -> float:
        """NaN where it has no result."""
        rows = np.flatnonzero(self.points == point)
        return float(self.mean[rows[0]]) if len(rows) else np.nan

    @cached_property
    def stated(self) -> np.ndarray:
        """The variance of each mean where it need not be learned, and NaN elsewhere.

        A rough report is steadied by its neighbours'. For results of 0 or 1 it follows from the neighbours'
        mean, since a run of zeros would pass for exact.
        """
        if self.is_probability:
            around = _neighbours(self.units, 5 * _NEIGHBOURS)
            chance = ((self.mean * self.weight)[around].sum(axis=1) + 2) / (
                self.weight[around].sum(axis=1) + 4
            )
            return chance * (1 - chance) / self.weight
        rows = np.flatnonzero(~np.isnan(self.reported))
        own, stated = (self.reported * self.weight)[rows], self.reported.copy()
        if len(rows) > _NEIGHBOURS and np.ptp(own) > 1e-9 * own.max():
            around = own[_neighbours(self.units[rows], _NEIGHBOURS)]
            stated[rows] = (own + np.median(around, axis=1)) / 2 / self.weight[rows]
        return stated

    @cached_property
    def partly_stated(self) -> bool:
        return bool(np.isnan(self.stated).any())

    @cached_property
    def is_probability(self) -> bool:
        """Whether every result was 0 or 1, which this spread about the means alone allows."""
        return bool(np.allclose(self.squares, self.weight * self.mean * (1 - self.mean), atol=0))

    @cached_property
    def has_rare_extremes(self) -> bool:
        """Whether some point's replicates scatter vastly more than is usual, and not for having a large mean."""
        if (repeated := self.dof > 0).sum() < 5:
            return False
        scatter, mean = np.sqrt(self.squares[repeated] / self.dof[repeated]), self.mean[repeated]
        usual = np.median(scatter)
        return bool(usual and np.any((scatter > 50 * usual) & (scatter > np.abs(mean - np.median(mean)))))

    @cached_property
    def shared_variance(self) -> float:
        """The error that common random numbers give to all points alike, which no model can see."""
        row = int(self.dof.argmax())
        if not (self.shares_streams and self.dof[row]):
            return 0.0
        return float(self.squares[row] / self.dof[row] / self.weight[row])


@dataclass(frozen=True, eq=False)
class Evidence:
    space: Space
    goal: Goal
    tolerance: float | None
    outputs: dict[str, Measured]
    """Those that the study depends on come first, and of them the objective."""
    failed: np.ndarray
    """The places at which every increment failed."""

    @classmethod
    def of(cls, study: Study, kept: Mapping[str, Merged]) -> "Evidence":
        """`kept` stands in for the outputs of which the method drops results."""
        goal, first = study.goal, study.observations
        names = dict.fromkeys([*goal.needed, *study.outputs])
        outputs = {name: Measured.of(study, name, kept.get(name)) for name in names}
        failed = study.points.units[(first.failures > 0) & (first.time == 0)]
        return cls(study.space, goal, study.tolerance, outputs, failed)

    def __reduce__(self) -> tuple[Any, ...]:
        """A result can be sent to another process even if one of its constraints is a lambda."""
        return _rebuild, (cloudpickle.dumps(vars(self)),)


def _neighbours(units: np.ndarray, count: int) -> np.ndarray:
    """For each row, the `count` nearest of at most a thousand or so."""
    from scipy.spatial import KDTree

    step = 1 + len(units) // 1500
    tree = KDTree(units[::step])
    return step * tree.query(units, range(1, 1 + min(count, tree.n)), eps=1.0)[1]


def _rebuild(fields: bytes) -> Evidence:
    return Evidence(**cloudpickle.loads(fields))
