"""How long an increment takes, over the space and from one run to the next."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

_RECENT = 100
_NEIGHBOURS = 5
_FEWEST_SHARED = 3
_SHORTEST = 1e-6
_ASSUMED_SPREAD, _ASSUMED_DOF = 0.5, 2  # of the logarithm, until replicates say otherwise


class LogNormal(NamedTuple):
    median: float
    spread: float

    @property
    def mean(self) -> float:
        return self.quantile(self.spread / 2)

    def quantile(self, z: float) -> float:
        """The time `z` SDs above the median, in logarithms."""
        return self.median * math.exp(z * self.spread)


class RunTimes:
    """Log-normal at each place, with a median from the nearest points and one spread for all."""

    def __init__(self) -> None:
        self._points: dict[int, tuple[int, float]] = {}  # how many runs, and their mean logarithm
        self._squares = _ASSUMED_DOF * _ASSUMED_SPREAD**2
        self._dof = _ASSUMED_DOF
        self.recent: deque[float] = deque(maxlen=_RECENT)
        """The latest times, which tell of the places that the search is in now."""

    def add(self, point: int, seconds: float) -> None:
        self.recent.append(max(seconds, _SHORTEST))
        count, mean = self._points.get(point, (0, 0.0))
        step = math.log(self.recent[-1]) - mean
        self._points[point] = count + 1, mean + step / (count + 1)
        self._squares += step**2 * count / (count + 1)
        self._dof += count > 0

    def lately(self) -> LogNormal:
        logs = np.log(self.recent)
        return LogNormal(math.exp(logs.mean()), float(logs.std()))

    def table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, how many runs each has had, and their mean logarithm."""
        counts, logs = np.array(list(self._points.values())).reshape(-1, 2).T
        return np.array(list(self._points), dtype=int), counts, logs

    def over(self, other: "RunTimes") -> float | None:
        """How many times as long as the other's these are at the same points. None while those are few."""
        gaps = [
            mean - other._points[point][1]
            for point, (_, mean) in self._points.items()
            if point in other._points
        ]
        return math.exp(np.median(gaps)) if len(gaps) >= _FEWEST_SHARED else None

    def at(self, place: np.ndarray, units: np.ndarray) -> LogNormal:
        """`units` are the places of all points, by id."""
        points = list(self._points)
        nearest = np.argsort(np.linalg.norm(units[points] - place, axis=1))[:_NEIGHBOURS]
        counts, means = np.array([self._points[points[row]] for row in nearest]).T
        # The nearest points give their runs until there are enough, so one with replicates speaks for itself.
        weights = np.diff(np.minimum(np.cumsum(counts), _NEIGHBOURS), prepend=0)
        centre = np.average(means, weights=weights)
        between = np.average((means - centre) ** 2, weights=weights)
        return LogNormal(math.exp(centre), math.sqrt(max(self._squares / self._dof, between)))
