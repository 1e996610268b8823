"""How an output's results become the observations of a Gaussian process: their warp, and their noise."""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.gp.polynomial import Polynomial
from nkoray.gp.process import Data
from nkoray.surrogate.components import bias_components, shared_components
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.variance_function import relative_variance
from nkoray.surrogate.warp import Warp

FEWEST_REPORTS = 6  # among which to tell how rough reports are
_ROUGHEST = 1.1  # the scatter of variances from two samples: any more is real
_GIVEN_DOF = 1e4  # what a noise variance that the user gave is worth


@dataclass(frozen=True, eq=False)
class Scaling:
    warp: Warp
    polynomial: Polynomial
    noise_terms: np.ndarray
    """The variance function's coefficients, on the polynomial's terms."""
    given: float | None = None
    """The variance of one increment, if it is known."""
    dispersion: float = 1.0
    """What divides the worth of replicates, since their noise has heavy tails."""
    reported: float | None = None
    """The level of the simulator's own variances, if it gives any."""
    scatter: float = 0.0
    """How widely those lie around the variance function."""

    def relative_noise(self, x: np.ndarray) -> np.ndarray:
        if not self.noise_terms.any():
            return np.ones(len(x))
        return relative_variance(self.polynomial.terms(x), self.noise_terms)

    def compression(self, y: np.ndarray) -> np.ndarray:
        """By how much the warp's knee shrinks a variance at these heights."""
        return (self.warp.slope(y) * self.warp.scale) ** 2

    def observations(self, data: OutputData) -> Data:
        merged, x = data.merged, data.x
        compression = self.compression(merged.mean)
        shape = compression if self.given else self.relative_noise(x)
        if self.reported:
            own = merged.reported * merged.weight * compression / self.reported
            shape = np.where(np.isnan(own), shape, tempered(own, shape, self.scatter))
        if self.given is None:
            squares = float((merged.squares * compression / shape).sum()) / self.dispersion
            dof = float(merged.dof.sum()) / self.dispersion
        else:
            squares, dof = _GIVEN_DOF * self.given, _GIVEN_DOF * bool(self.given)
        shared = shared_components(data, self.polynomial, shape)
        return Data(
            x,
            self.warp(merged.mean),
            shape / merged.weight,
            shared,
            squares / self.warp.scale**2,
            dof,
            bias_components(data, self.polynomial, compression),
        )


def scatter_of(reported: np.ndarray, smoothed: np.ndarray) -> float:
    """How far a typical reported variance lies from the smoothed one, as a logarithm."""
    return min(float(np.median(np.abs(np.log(reported / smoothed)))), _ROUGHEST)


def tempered(reported: np.ndarray, smoothed: np.ndarray, scatter: float) -> np.ndarray:
    """The smoothed variances, but for reports that stand out from the usual `scatter`.

    A variance from a few samples is often far too small, and seldom far too large. Taken at its word, it would
    pin a model to the luckiest results. Reports that agree with each other are kept nearly as they are.
    """
    return np.clip(smoothed, reported * math.exp(-2.5 * scatter), reported * math.exp(7 * scatter))
