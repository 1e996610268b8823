"""One output's results, as its model takes them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nkoray.study import Merged, Study

_WORTHWHILE = 30.0  # by how much weighting a point's results by their reports must divide its variance


@dataclass(frozen=True, eq=False)
class OutputData:
    """A snapshot, which later results do not change. `merged` is times `sign`, so that low is good."""

    merged: Merged
    sign: float
    units: np.ndarray
    time: np.ndarray
    """These two have a row for each of the study's points."""
    categories: tuple[int, ...]
    noise: float | None = None
    """The variance of one increment, if it is known."""
    linear_to: float = -math.inf
    """The highest level that the output has to meet, up to which it must not be warped."""
    support: tuple[float, float] = (-math.inf, math.inf)
    runs: np.ndarray | None = None
    """With common random numbers, a row for each run of streams: its point, its first stream, and how many."""

    @classmethod
    def of(cls, study: Study, output: str) -> Self:
        observations, goal = study.observations_of(output), study.goal
        merged = observations.merged(_WORTHWHILE if study.noise_variance is None else math.inf)
        sign = goal.orientation.get(output) or _long_tail(merged.mean)
        runs = [(point, *run) for point, each in study.streams.items() for run in each]
        return cls(
            merged if sign > 0 else merged.negated(),
            sign,
            study.points.units,
            observations.time.copy(),
            study.space.categories,
            study.noise_variance if output == goal.first else None,
            max((sign * level for level in goal.levels(output)), default=-math.inf),
            observations.support,
            np.array(runs, dtype=int).reshape(-1, 3) if study.common_random_numbers else None,
        )

    def __len__(self) -> int:
        return len(self.merged.points)

    @property
    def x(self) -> np.ndarray:
        return self.units[self.merged.points]

    @property
    def means(self) -> np.ndarray:
        """In the user's sign."""
        return self.sign * self.merged.mean

    @property
    def least_noise(self) -> float:
        """The variance of one increment at the level that it has to meet, where results are events or counts."""
        level = self.sign * self.linear_to
        if self.support[0] < 0 or not 0 < level < 1:
            return 0.0
        return level * (1 - level)

    @property
    def increments(self) -> np.ndarray:
        return self.time[self.merged.points]

    def select(self, rows: np.ndarray) -> Self:
        return replace(self, merged=self.merged.select(rows))


def _long_tail(means: np.ndarray) -> float:
    """For an output that the goal does not need: the sign that puts its extremes where a warp can compress them."""
    return -1.0 if len(means) and 2 * np.median(means) > means.min() + means.max() else 1.0
