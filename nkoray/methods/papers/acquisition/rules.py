"""The papers' criteria of the kriging mean and variance, compiled: a search asks for thousands of small batches.

Without noise, both improvements are the plain expected improvement.
"""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.compiling import compiled
from nkoray.gp.normal import LOG_ROOT_TWO_PI
from nkoray.methods.papers.acquisition.scores import Moments, Score

EI, AEI, EQI, LOW_QUANTILE = range(4)


@dataclass(frozen=True)
class Rule:
    """A criterion as plain numbers, so that a compiled search can hold it.

    The improvements below `target` are in log space: EI (Jones et al. 1998), AEI (Huang et al. 2006, eq. 12) and
    EQI (Picheny et al. 2011, eq. 15). LOW_QUANTILE is how far the quantile lies below it, in units of `scale`
    (Picheny et al. 2012, eq. 23). A quantile's `level` is Φ⁻¹(β).
    """

    kind: int
    target: float
    level: float = 0.0
    scale: float = 1.0

    @property
    def numbers(self) -> tuple[int, float, float, float]:
        return self.kind, self.target, self.level, self.scale

    def __call__(self, at: Moments, noise: np.ndarray, derivatives: bool = True) -> Score:
        """`noise` is that of the observation to come: one entry, or one for each place."""
        return Score(*scores(self.numbers, at.mean, at.variance, noise))


@compiled
def scores(
    rule: tuple, means: np.ndarray, variances: np.ndarray, noises: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    kind, target, level, scale = rule
    values, by_means, by_variances = np.empty(len(means)), np.empty(len(means)), np.empty(len(means))
    for i in range(len(means)):
        lead, variance = target - means[i], variances[i]
        noise = 0.0 if kind == EI else noises[min(i, len(noises) - 1)]
        learned, kept = variance / (variance + noise), noise / (variance + noise)
        if kind == LOW_QUANTILE:
            sd = math.sqrt(variance)
            value, by_mean, by_variance = (lead - level * sd) / scale, -1 / scale, -0.5 * level / (scale * sd)
        elif kind == EQI:
            # After an observation with this noise, the quantile is normal with the lead and variance below.
            future_sd = math.sqrt(variance * kept)
            value, by_mean, by_spread = _log_improvement(lead - level * future_sd, variance * learned, 1.0)
            by_variance = (
                by_spread * learned * (1 + kept) + by_mean * 0.5 * level * future_sd * kept / variance
            )
        else:
            ratio = math.sqrt(kept)
            discount = learned / (1 + ratio)  # 1 - ratio, without cancellation
            value, by_mean, by_variance = _log_improvement(lead, variance, discount)
            by_variance += 0.5 * ratio * (1 + ratio) / variance
        values[i], by_means[i], by_variances[i] = value, by_mean, by_variance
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
