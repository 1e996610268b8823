"""Co-kriging of a coarse and a fine simulator, both noisy (Kennedy and O'Hagan 2000; Forrester et al. 2007).

The fine response is `scaling` times the coarse one, plus an independent process: the difference.
"""

import numpy as np

from nkoray.gp.factor import NUGGET, inverse_factor
from nkoray.gp.fitting import climb, evaluate
from nkoray.methods.papers.kriging.kernels import Kernel
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.process import Prior, Process
from nkoray.methods.papers.kriging.starts import bounds_around, cold_starts

_GUESSES = 10
_TOLERANCE = 0.02


class CoKriging:
    """The fine response, given the coarse level's process and the fine observations.

    What the coarse data leave unknown stays in the covariance, so the designs need not be nested and fine
    results correct the coarse level's errors.
    """

    def __init__(
        self,
        coarse: Process,
        scaling: float,
        difference: Prior,
        x: np.ndarray,
        y: np.ndarray,
        noise: np.ndarray,
    ) -> None:
        self.scaling = scaling
        self._coarse, self._difference, self._x = coarse, difference, x
        self._coarse_at_x = coarse.at(x)
        trend, covariance, _ = self._prior_at(x)
        self._scale = float(covariance.diagonal().max())
        self._correlations = covariance / self._scale
        self._whitener = inverse_factor(self._correlations, np.maximum(noise / self._scale, NUGGET))

        residual = y - trend
        centre = float(residual.mean())
        ones, whitened = self._whitener.sum(axis=1), self._whitener @ (residual - centre)
        shift = float(ones @ whitened / (ones @ ones))
        self._constant = centre + shift
        self._weights = (whitened - shift * ones) @ self._whitener
        self._interpolator: np.ndarray | None = None

    @classmethod
    def fit(
        cls, coarse: Process, fine: Sample, range_bounds: tuple[float, float], rng: np.random.Generator
    ) -> "CoKriging":
        """The scaling and the difference's parameters by maximum likelihood."""
        kernel = coarse.prior.kernel
        likelihood = _ScaledLikelihood(fine, kernel, coarse.mean(fine.x))
        low, high = (np.full(len(kernel.ranges), end) for end in range_bounds)
        bounds = bounds_around(fine, low, high)
        guess = cold_starts(likelihood, bounds, _GUESSES, rng)[0]
        # A smooth difference is what co-kriging hopes for, but its peak is too narrow for guesses to find.
        smooth = evaluate(likelihood, np.append(bounds.high[:-2] - 1, guess.parameters[-2:]))
        fits = [climb(likelihood, start, bounds, _TOLERANCE) for start in (guess, smooth)]
        best = max(fits, key=lambda fit: fit.value).process
        return cls(coarse, likelihood.scaling(best), best.prior, fine.x, fine.y, best.noise)

    def mean(self, at: np.ndarray) -> np.ndarray:
        trend, covariance, _ = self._prior_at(at)
        return trend + self._constant + covariance @ self._weights / self._scale

    def variance(self, at: np.ndarray) -> np.ndarray:
        return self._scale * self._unexplained(at, self._whitener)

    def reinterpolated_variance(self, at: np.ndarray) -> np.ndarray:
        """That of a model that interpolates this one's mean, so it is zero at the fine points.

        Its scale is estimated from the smoothed observations (Forrester et al. 2006; Maia and Lopez, eq. 7).
        """
        if self._interpolator is None:
            self._interpolator = inverse_factor(self._correlations, NUGGET)
        scale = float(self._weights @ self._correlations @ self._weights) / len(self._weights)
        return max(scale, 1e-12 * self._scale) * self._unexplained(at, self._interpolator)

    def _unexplained(self, at: np.ndarray, whitener: np.ndarray) -> np.ndarray:
        _, covariance, variance = self._prior_at(at)
        ones, whitened = whitener.sum(axis=1), covariance @ whitener.T / self._scale
        of_constant = (1 - whitened @ ones) ** 2 / (ones @ ones)
        return np.maximum(variance / self._scale - (whitened**2).sum(axis=1) + of_constant, 1e-14)

    def _prior_at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Given the coarse data alone: the mean, the covariance with the fine points, and the variance."""
        coarse, kernel, own = self._coarse.at(places), self._difference.kernel, self._difference.variance
        correlations = kernel.evaluate(kernel.embed(places), kernel.embed(self._x))[0]
        covariance = self.scaling**2 * coarse.covariance_with(self._coarse_at_x) + own * correlations
        return self.scaling * coarse.mean, covariance, self.scaling**2 * coarse.variance + own


class _ScaledLikelihood(Likelihood):
    """That of the difference, with the scaling at its best for the other parameters."""

    def __init__(self, fine: Sample, kernel: Kernel, coarse_mean: np.ndarray) -> None:
        super().__init__(fine, kernel)
        self._coarse_mean = coarse_mean

    def process(self, parameters: np.ndarray) -> Process:
        fine = super().process(parameters)
        return fine.updated(fine.x, fine.y - self.scaling(fine) * self._coarse_mean, fine.noise)

    def scaling(self, process: Process) -> float:
        """By generalised least squares. Two points, or a flat coarse level, cannot tell it: it is then 1."""
        coarse, fine = self._coarse_mean, self.sample.y
        if len(coarse) < 3 or np.ptp(coarse) <= 1e-12 * np.abs(coarse).max():
            return 1.0
        whitened = process.whitener @ (coarse - coarse.mean())
        whitened -= process.directions @ (whitened @ process.directions)
        return float(whitened @ process.whitener @ (fine - fine.mean()) / (whitened @ whitened))
