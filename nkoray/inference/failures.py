"""What the runs that failed at a point mean for an estimate there. They may have failed for being the worst."""

import math

import numpy as np
from scipy.special import ndtri

from nkoray.study import Study

_HIGHEST_RATE = 0.9


def sporadic_rate(study: Study) -> float:
    """How often a setting that has worked fails."""
    observations = study.observations
    own = study.own_successes
    repeats = (own + observations.failures - 1)[own > 0].sum()
    return min(float(observations.failures[own > 0].sum() / max(repeats, 1.0)), _HIGHEST_RATE)


def censoring_bias(rate: float) -> float:
    """How far a mean is off if the worst `rate` of normal results is missing, in SDs of the others."""
    if rate <= 0:
        return 0.0
    rate = min(rate, _HIGHEST_RATE)
    z = float(ndtri(1 - rate))
    mills = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / (1 - rate)
    return mills / math.sqrt(1 - z * mills - mills**2)


def is_at_a_ceiling(values: np.ndarray, worst: float) -> bool:
    """Whether no result in the whole study is clearly worse than these, as when worse ones fail. High is bad."""
    return len(values) > 1 and bool(worst < values.mean() + 4 * values.std(ddof=1))
