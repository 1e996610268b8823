"""Criteria that depend on the kriging mean and variance alone, as scores for a search to maximise.

Each gives its value and its derivatives by the mean and by the variance. Improvements are in log space.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nkoray.criteria.normal import log_excess

# Places and whether gradients are wanted -> values, and gradients or an empty array.
Acquisition = Callable[[np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
Noise = np.ndarray | float


class Score(NamedTuple):
    value: np.ndarray
    by_mean: np.ndarray
    by_variance: np.ndarray
    by_covariance: np.ndarray | None = None


def log_ei(mean: np.ndarray, variance: np.ndarray, target: float) -> Score:
    """Expected improvement below `target` (Jones et al. 1998; Picheny et al. 2012, eq. 17)."""
    sd = np.sqrt(variance)
    z = (target - mean) / sd
    value, slope = log_excess(z)
    return Score(value + np.log(sd), -slope / sd, (0.5 - 0.5 * slope * z) / variance)


def log_aei(mean: np.ndarray, variance: np.ndarray, target: float, noise: Noise) -> Score:
    """Augmented expected improvement (Huang et al. 2006, eq. 12)."""
    value, by_mean, by_variance, _ = log_ei(mean, variance, target)
    total = variance + noise
    ratio = np.sqrt(noise / total)
    discount = variance / (total + total * ratio)  # 1 - ratio, without cancellation
    return Score(value + np.log(discount), by_mean, by_variance + 0.5 * ratio * (1 + ratio) / variance)


def log_eqi(mean: np.ndarray, variance: np.ndarray, target: float, noise: Noise, level: float) -> Score:
    """Expected quantile improvement (Picheny et al. 2011, eq. 15), where `level` is Φ⁻¹(β).

    After an observation with this `noise`, the quantile is normal with the mean and variance below.
    """
    learned = variance / (variance + noise)
    kept = noise / (variance + noise)
    future_sd = np.sqrt(variance * kept)
    value, by_mean, by_spread, _ = log_ei(mean + level * future_sd, variance * learned, target)
    by_variance = by_spread * learned * (1 + kept) + by_mean * (0.5 * level) * future_sd * kept / variance
    return Score(value, by_mean, by_variance)


def low_quantile(mean: np.ndarray, variance: np.ndarray, level: float, target: float, scale: float) -> Score:
    """How far the kriging quantile lies below `target`, in units of `scale` (Picheny et al. 2012, eq. 23)."""
    sd = np.sqrt(variance)
    return Score(
        (target - mean - level * sd) / scale, np.full(len(sd), -1 / scale), -0.5 * level / (scale * sd)
    )


def effective_best(mean: np.ndarray, variance: np.ndarray, level: float) -> int:
    """The index of the lowest quantile (Huang et al. 2006, eq. 15; Picheny et al. 2011, eq. 12)."""
    return int(np.argmin(mean + level * np.sqrt(variance)))
