"""Criteria that depend on the kriging mean and variance alone, as scores for a search to maximise.

Each gives its value and its derivatives by the mean and by the variance. Improvements are in log space.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from nkoray.gp.normal import log_excess
from nkoray.methods.papers.kriging.process import Process

# Places and whether gradients are wanted -> values, and gradients or an empty array.
Acquisition = Callable[[np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
Noise = np.ndarray | float


class Moments(Protocol):
    """What a process says of the true values at a batch of places."""

    process: Process
    mean: np.ndarray
    variance: np.ndarray

    def covariance_with_observations(self) -> np.ndarray: ...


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


def effective_best(mean: np.ndarray, variance: np.ndarray, level: float) -> int:
    """The index of the lowest quantile (Huang et al. 2006, eq. 15; Picheny et al. 2011, eq. 12)."""
    return int((mean + level * np.sqrt(variance)).argmin())
