"""The papers' criteria of the kriging mean and variance, compiled: a search asks for thousands of small batches.

Without noise, both improvements are the plain expected improvement. `noise` has one entry, or one for each place.
"""

import math

import numpy as np

from nkoray.compiling import compiled
from nkoray.criteria.normal import LOG_ROOT_TWO_PI
from nkoray.criteria.scores import Score

NO_NOISE = np.zeros(1)


def log_aei(mean: np.ndarray, variance: np.ndarray, target: float, noise: np.ndarray) -> Score:
    """Augmented expected improvement (Huang et al. 2006, eq. 12)."""
    return Score(*_log_aei(mean, variance, target, noise))


def log_eqi(mean: np.ndarray, variance: np.ndarray, target: float, noise: np.ndarray, level: float) -> Score:
    """Expected quantile improvement (Picheny et al. 2011, eq. 15), where `level` is Φ⁻¹(β)."""
    return Score(*_log_eqi(mean, variance, target, noise, level))


@compiled
def _log_aei(
    means: np.ndarray, variances: np.ndarray, target: float, noises: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, by_means, by_variances = np.empty(len(means)), np.empty(len(means)), np.empty(len(means))
    for i in range(len(means)):
        variance, noise = variances[i], noises[min(i, len(noises) - 1)]
        total = variance + noise
        ratio = math.sqrt(noise / total)
        discount = variance / (total + total * ratio)  # 1 - ratio, without cancellation
        values[i], by_means[i], by_variance = _log_improvement(target - means[i], variance, discount)
        by_variances[i] = by_variance + 0.5 * ratio * (1 + ratio) / variance
    return values, by_means, by_variances


@compiled
def _log_eqi(
    means: np.ndarray, variances: np.ndarray, target: float, noises: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, by_means, by_variances = np.empty(len(means)), np.empty(len(means)), np.empty(len(means))
    for i in range(len(means)):
        variance, noise = variances[i], noises[min(i, len(noises) - 1)]
        learned, kept = variance / (variance + noise), noise / (variance + noise)
        # After an observation with this noise, the quantile is normal with this mean and variance.
        future_sd = math.sqrt(variance * kept)
        quantile, spread = means[i] + level * future_sd, variance * learned
        values[i], by_means[i], by_spread = _log_improvement(target - quantile, spread, 1.0)
        by_future_sd = by_means[i] * level
        by_variances[i] = by_spread * learned * (1 + kept) + by_future_sd * 0.5 * future_sd * kept / variance
    return values, by_means, by_variances


@compiled
def _log_improvement(lead: float, variance: float, factor: float) -> tuple[float, float, float]:
    """`log_ei` times a factor, at one place whose mean is `lead` below the target."""
    sd = math.sqrt(variance)
    z = max(lead / sd, -1e100)
    log_density = -0.5 * z * z - LOG_ROOT_TWO_PI
    if z > -10:
        chance = 0.5 * math.erfc(-z * math.sqrt(0.5))
        excess = math.exp(log_density) + z * chance
        value, slope = math.log(excess * sd * factor), chance / excess
    else:  # The two terms would cancel, so Laplace's continued fraction gives their ratio.
        slope = -z
        for depth in range(12, 1, -1):
            slope = depth / slope - z
        value = log_density + math.log(sd * factor / (1 - z * slope))
    return value, -slope / sd, (0.5 - 0.5 * slope * z) / variance
