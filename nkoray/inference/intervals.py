"""An interval for the mean of a few results, whose noise may be skewed, discrete or made of rare events."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from nkoray.inference.holdout import TAIL
from nkoray.study import Z95, Estimate

UNKNOWN = (-math.inf, math.inf)
_CERTAIN_DOF = 1e6
_MOST_BORROWED = 30  # results that the skewness nearby is worth: here it could differ


@dataclass(frozen=True)
class NoiseNearby:
    """What other results say of the noise at a point.

    `dof` is what its `variance` is worth. `rare` is how far below and above the mean a rare result has been seen
    to fall, or 0 on a side that has no such tail. The results cannot leave `support`. `dominated` is whether a
    few large results make most of the mean's uncertainty.
    """

    variance: float
    dof: float
    skewness: float = 0.0
    rare: tuple[float, float] = (0.0, 0.0)
    support: tuple[float, float] = UNKNOWN
    dominated: bool = False


@dataclass(frozen=True, eq=False)
class Replicates:
    """Results at one point. `squares` is their spread, with `dof`. Only those of equal weight have `values`."""

    mean: float
    weight: float
    squares: float
    dof: float
    values: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray | None = None) -> "Replicates":
        weights = np.ones(len(values)) if weights is None else weights
        mean = float(values[0] + np.average(values - values[0], weights=weights))
        squares = float(weights @ (values - mean) ** 2)
        return cls(
            mean, float(weights.sum()), squares, len(values) - 1, values if (weights == 1).all() else None
        )


def normal(value: float, sd: float) -> Estimate:
    return Estimate(value, sd, (value - Z95 * sd, value + Z95 * sd))


def difference(one: Estimate, other: Estimate) -> Estimate:
    """Of two independent estimates, keeping the asymmetry of their intervals (Zou and Donner 2008)."""
    value = one.value - other.value
    below = math.hypot(one.value - one.interval[0], other.interval[1] - other.value)
    above = math.hypot(one.interval[1] - one.value, other.value - other.interval[0])
    return Estimate(value, math.hypot(one.sd, other.sd), (value - below, value + above))


def mean_interval(
    results: Replicates, nearby: NoiseNearby, *, strict: bool = False, tail: float = TAIL, copies: float = 1.0
) -> tuple[float, tuple[float, float]]:
    """The mean's SD and its interval, which is Student's unless the noise has a long tail.

    Skewness lengthens one side (Hall 1992). It shortens the other, unless the interval is `strict` or no results
    nearby vouch for it. Rare events, which these results may have missed altogether, count as half a result more
    (Gaffke 2005), or as a whole one if `strict`. For 0 and 1 that is Clopper and Pearson's interval.

    With `copies`, it is the interval that so many times as many results like these would give.
    """
    count, squares = copies * (results.dof + 1), copies * results.squares
    borrowed = min(nearby.dof, _CERTAIN_DOF)
    if not borrowed + results.dof:
        return math.nan, nearby.support
    variance = (nearby.variance * borrowed + squares) / (borrowed + copies * results.dof)
    sd, t = (
        math.sqrt(variance / (copies * results.weight)),
        -float(stdtrit(borrowed + max(count - 1, copies * results.dof), tail)),
    )
    low, high = results.mean - t * sd, results.mean + t * sd
    if (values := results.values) is not None:
        bend = _skewness(values, nearby) / (6 * math.sqrt(count))
        bent = results.mean - sd * _hall(t, bend), results.mean - sd * _hall(-t, bend)
        low, high = (min(low, bent[0]), max(high, bent[1])) if strict or not nearby.dof else bent
        floor, ceiling, share = *nearby.support, 1.0 if strict else 0.5
        lowest, highest = (
            max(results.mean - nearby.rare[0], floor),
            min(results.mean + nearby.rare[1], ceiling),
        )
        ends = (
            -_upper_end(-values, -lowest, share, copies, tail),
            _upper_end(values, highest, share, copies, tail),
        )
        if math.isfinite(ceiling - floor):
            return sd, ends
        low, high = (
            min(low, ends[0]) if nearby.rare[0] else low,
            max(high, ends[1]) if nearby.rare[1] else high,
        )
    return sd, (max(low, nearby.support[0]), min(high, nearby.support[1]))


def _skewness(values: np.ndarray, nearby: NoiseNearby) -> float:
    sd = values.std()
    if len(values) < 3 or sd <= 1e-12 * abs(values[0]):
        return nearby.skewness
    own = float(np.mean(((values - values.mean()) / sd) ** 3))
    return (len(values) * own + _MOST_BORROWED * nearby.skewness) / (len(values) + _MOST_BORROWED)


def _hall(t: float, bend: float) -> float:
    """The quantile of the studentized mean. Beyond a slight bend the expansion fails, and rare events take over."""
    bend = min(max(bend, -0.06), 0.06)
    return t if abs(bend) < 1e-6 else (math.cbrt(1 + 6 * bend * (t - bend)) - 1) / (2 * bend)


def _upper_end(values: np.ndarray, extreme: float, share: float, copies: float, tail: float) -> float:
    """The upper quantile of a mean under Dirichlet weights, by the beta law that has its first two moments."""
    low, high = float(values.min()), max(float(values.max()), extreme)
    if high <= low:
        return high
    scaled, total = (values - low) / (high - low), copies * len(values) + share
    mean = (copies * scaled.sum() + share) / total
    variance = (copies * ((scaled - mean) ** 2).sum() + share * (1 - mean) ** 2) / (total * (total + 1))
    size = mean * (1 - mean) / variance - 1
    return low + (high - low) * float(betaincinv(mean * size, (1 - mean) * size, 1 - tail))
