"""An interval for the mean of a few results, whose noise may be skewed, discrete or made of rare events."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

_LEVEL = 0.975
_MOST_BORROWED = 30  # results that the skewness nearby is worth: here it could differ


@dataclass(frozen=True)
class NoiseNearby:
    """What other results say of the noise at a point.

    `dof` is what its `variance` is worth. `rare` is how far below and above the mean a rare result has been seen
    to fall, or 0 on a side that has no such tail. The results cannot leave `support`.
    """

    variance: float
    dof: float
    skewness: float = 0.0
    rare: tuple[float, float] = (0.0, 0.0)
    support: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Results:
    """Results at one point. `squares` is their spread, with `dof`. A chain has no separate `values`."""

    mean: float
    weight: float
    squares: float
    dof: float
    values: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray) -> "Results":
        return cls(
            float(values.mean()), len(values), float(values.var()) * len(values), len(values) - 1, values
        )


def mean_interval(
    results: Results, nearby: NoiseNearby, *, strict: bool = False
) -> tuple[float, tuple[float, float]]:
    """The mean's SD and its 95% interval, which is Student's unless the noise has a long tail.

    Skewness lengthens one side (Hall 1992). It shortens the other, unless the interval is `strict` or no results
    nearby vouch for it. Rare events, which these results may have missed altogether, count as half a result more
    (Gaffke 2005), or as a whole one if `strict`. For 0 and 1 that is Clopper and Pearson's interval.
    """
    dof = nearby.dof + results.dof
    variance = (nearby.variance * nearby.dof + results.squares) / dof
    sd, t = math.sqrt(variance / results.weight), float(stdtrit(min(dof, 1e6), _LEVEL))
    low, high = results.mean - t * sd, results.mean + t * sd
    if (values := results.values) is not None:
        bend = _skewness(values, nearby) / (6 * math.sqrt(len(values)))
        bent = results.mean - sd * _hall(t, bend), results.mean - sd * _hall(-t, bend)
        low, high = (min(low, bent[0]), max(high, bent[1])) if strict or not nearby.dof else bent
        floor, ceiling, share = *nearby.support, 1.0 if strict else 0.5
        lowest, highest = (
            max(results.mean - nearby.rare[0], floor),
            min(results.mean + nearby.rare[1], ceiling),
        )
        ends = -_upper_end(-values, -lowest, share), _upper_end(values, highest, share)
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


def _upper_end(values: np.ndarray, extreme: float, share: float) -> float:
    """The upper quantile of a mean under Dirichlet weights, by the beta law that has its first two moments."""
    low, high = float(values.min()), max(float(values.max()), extreme)
    if high <= low:
        return high
    scaled, total = (values - low) / (high - low), len(values) + share
    mean = (scaled.sum() + share) / total
    variance = (((scaled - mean) ** 2).sum() + share * (1 - mean) ** 2) / (total * (total + 1))
    size = mean * (1 - mean) / variance - 1
    return low + (high - low) * float(betaincinv(mean * size, (1 - mean) * size, _LEVEL))
