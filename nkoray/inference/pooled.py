"""One variable's results at a place, weighted by scenario, and the two intervals that all statistics are built on.

The increment is the unit, so samples within one may be correlated.
"""

import bisect
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from nkoray.inference.intervals import NoiseNearby, Replicates, mean_interval
from nkoray.inference.noise import tails
from nkoray.study import Observations, Results

_TAIL_REACH = 2.0
_FEW = 20  # increments, whose largest deviation is probably well short of what can happen
_SKEWED = 0.3
_ENOUGH_EVENTS = 10  # increments with an event, for their spread to show how events cluster


class Linearized(NamedTuple):
    """An estimate. Its error is about the sum of its `influence` on each of the `streams`."""

    value: float
    low: float
    high: float
    sd: float
    streams: np.ndarray = np.empty(0)
    influence: np.ndarray = np.empty(0)


class Pooled:
    """With `shares`, the scenarios are strata of those weights. `missing` is the share of runs that failed.

    Each end of an interval is wrong with the chance `tail`. The results count as `copies` times as many.
    `rare` is how far below and above their mean single results have fallen nearby.
    """

    def __init__(
        self,
        observations: Observations,
        results: Results,
        shares: np.ndarray | None,
        tail: float,
        copies: float = 1.0,
        missing: float = 0.0,
        rare: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self.results, self._tail, self._copies, self.missing = results, tail, copies, missing
        self._strata = np.zeros(len(results), dtype=int) if shares is None else results.scenario.astype(int)
        self._sizes = np.bincount(self._strata)[self._strata]
        chance = results.weight if shares is None else shares[self._strata] / self._sizes
        self._rows = chance * results.size / (chance @ results.size)
        self.values, self._counts, self._owners = observations.atoms(results)
        self.weights = chance[self._owners] * self._counts / (chance @ results.size)
        self._rare = np.array([-rare[0], rare[1]])[np.array(rare) > 0]
        self._support = observations.support

    def by_increment(self, values: np.ndarray) -> np.ndarray:
        """From a value for each of `self.values` to each increment's mean."""
        totals = np.bincount(self._owners, self._counts * values, len(self.results))
        return totals / np.maximum(self.results.size, 1)

    def mean_of(self, function: Callable[[np.ndarray], np.ndarray]) -> Linearized:
        """Of a function that a few extreme values dominate, which these results have more likely missed than not.

        So it allows for one more: beyond the largest here, or as extreme as those seen nearby.
        """
        means = self.by_increment(function(self.values))
        nearby = np.append(function(self.weights @ self.values + self._rare) - self._rows @ means, 0.0)
        return self.mean(means, _TAIL_REACH, (-nearby.min(), nearby.max()))

    def mean(
        self, means: np.ndarray, reach: float = 0.0, rare: tuple[float, float] = (0.0, 0.0)
    ) -> Linearized:
        """Of all the samples, given each increment's mean: a ratio of two sums, linearized (Cochran 1977).

        On a long side it allows for one more increment, `reach` times as far out as any here or else `rare`.
        """
        value, influence, variance, dof = self._spread(means)
        count, deviations = len(means), len(means) * influence
        skewness, reach = tails(deviations)[0], reach or min(1 + _FEW / count, _TAIL_REACH)
        rare = (
            max(rare[0], -reach * deviations.min() * (skewness < -_SKEWED)),
            max(rare[1], reach * deviations.max() * (skewness > _SKEWED)),
        )
        is_count = means is self.results.value and self._support[0] == 0
        if is_count and (value < 1 or self._support[1] == 1):  # Events may have been missed altogether.
            rare = max(rare[0], value), max(rare[1], 1 - value)
        replicates = Replicates(value, count, variance * count * dof, dof, value + count * influence)
        nearby = NoiseNearby(0.0, 0.0, skewness, rare)
        sd, ends = mean_interval(replicates, nearby, strict=True, tail=self._tail, copies=self._copies)
        low, high = np.clip(ends, *self._support) if is_count else ends
        return Linearized(value, low, high, sd, self.results.stream, influence)

    def share(self, holds: np.ndarray) -> Linearized:
        """By Clopper and Pearson's bounds. A run that failed may have been on either side.

        Samples and strata count as so many independent results (Korn and Graubard 1998).
        """
        means = self.by_increment(holds)
        value, influence, variance, dof = self._spread(means)
        size, low, high = self._copies / (self._rows @ self._rows), 1.0, 0.0
        if len(self.values) > len(means) and dof > 0:
            clustered = min(np.count_nonzero(means), np.count_nonzero(means < 1)) >= _ENOUGH_EVENTS
            most = self._copies * self._counts.sum() if clustered else self._copies * self._worth
            seen = self._copies * value * (1 - value) / variance if variance > 0 else math.inf
            size = min(most, seen) * float(ndtri(self._tail) / stdtrit(self._copies * dof, self._tail)) ** 2
            _, low, high, *_ = self.mean(means)
        value = min(max(value, 0.0), 1.0)
        over, under = value * size, (1 - value) * size
        low = min(low, betaincinv(over, under + 1, self._tail) if over > 1e-9 else 0.0)
        high = max(high, betaincinv(over + 1, under, 1 - self._tail) if under > 1e-9 else 1.0)
        low, high = (1 - self.missing) * max(low, 0.0), (1 - self.missing) * min(high, 1.0) + self.missing
        return self.between(value, low, high, influence)

    def between(self, value: float, low: float, high: float, influence: np.ndarray) -> Linearized:
        """Bounds that were found by counts, with the SD that their width implies. `influence` need have no scale."""
        sides = [side for side in (value - low, high - value) if math.isfinite(side)]
        sd = float(np.mean(sides) / -ndtri(self._tail)) if sides else math.nan
        scale = np.nan_to_num(sd) / (np.linalg.norm(influence) or 1.0)
        return Linearized(value, low, high, sd, self.results.stream, influence * scale)

    @staticmethod
    def least(values: np.ndarray, passes: Callable[[float], bool]) -> float:
        """The least of the values that passes, given that all above it do; or else infinity."""
        ordered = np.append(np.unique(values), math.inf)
        return float(ordered[bisect.bisect_left(ordered, True, hi=len(ordered) - 1, key=passes)])

    @property
    def least_spread_error(self) -> float:
        """How far the logarithm of a variance may be off, even if the results are normal."""
        dof = self._copies * self._worth - 1
        return float(-stdtrit(dof, self._tail) * math.sqrt(2 / dof)) if dof > 0 else math.inf

    @cached_property
    def _worth(self) -> float:
        """How many independent samples would tell the mean of the values as well: at least one an increment."""
        increments = 1 / (self._rows @ self._rows)
        if len(self.values) <= len(self._rows):
            return float(increments)
        centre, _, variance, _ = self._spread(self.by_increment(self.values))
        worth = self.weights @ (self.values - centre) ** 2 / variance if variance > 0 else 0.0
        return float(max(min(worth, self._counts.sum()), increments))

    def _spread(self, means: np.ndarray) -> tuple[float, np.ndarray, float, float]:
        """The pooled mean, each increment's influence on it, its variance, and what that is worth (Satterthwaite)."""
        strata, sizes = self._strata, self._sizes
        value = float(means[0] + self._rows @ (means - means[0]))
        influence = self._rows * (means - value)
        # A stratum with one result shows no noise of its own, so all of its difference from the rest counts.
        influence -= np.bincount(strata, influence)[strata] / sizes * (sizes > 1)
        squares = influence**2 * np.where(sizes > 1, sizes / np.maximum(sizes - 1, 1), 2.0)
        parts, dofs = np.bincount(strata, squares), np.maximum(np.bincount(strata) - 1, 1)
        total = float(parts.sum())
        most = len(means) - max(int(np.sum(np.bincount(strata) > 1)), 1)
        dof = 1 / np.sum((parts / total) ** 2 / dofs) if total > 0 else most
        return value, influence, total, float(min(dof, most))
