"""A process at a batch of places, as the search of a criterion needs it: compiled, and with gradients."""

import numpy as np
from scipy.linalg.blas import dtrmm

from nkoray.compiling import compiled
from nkoray.models.kernel_loops import FORMS, correlate, pulls
from nkoray.models.process import Process

_NOTHING = np.empty((0, 0))


class Probe:
    """The `mean` and `variance` of `Process.at`, and the gradient of any criterion that follows from them."""

    def __init__(self, process: Process, places: np.ndarray) -> None:
        self.process, self._places = process, places
        kernel = process.prior.kernel
        self._form, self._embedded = FORMS[kernel.name], kernel.embed(places)
        correlations, self._slopes = correlate(self._form, self._embedded, process.columns)
        self._whitened = dtrmm(1.0, process.whitener, correlations.T, 0, 1).T
        self.mean, self.variance, self._trend_gap = _moments(
            correlations,
            self._whitened,
            process.basis.basis(places),
            process.weights,
            process.coefficients,
            process.trend_whitener,
            process.trend_weights.T,
            process.prior.variance,
        )

    def covariance_with_observations(self) -> np.ndarray:
        return self.process.at(self._places).covariance_with_observations()

    def gradient(
        self, by_mean: np.ndarray, by_variance: np.ndarray, by_covariance: np.ndarray | None = None
    ) -> np.ndarray:
        """The gradient of a criterion at each place, from its derivatives by the three quantities above."""
        process, variance = self.process, self.process.prior.variance
        by_correlation, along = _NOTHING, 0.0
        if by_covariance is not None:
            by_weights = by_covariance * (process.relative_noise * variance)
            along = by_weights @ process.trend_weights
            by_correlation = (by_weights @ process.whitener.T) @ process.whitener
            by_correlation -= along @ process.trend_weights.T
        weighted = dtrmm(1.0, process.whitener, self._whitened.T, 0, 1, 1).T
        _weigh_slopes(
            weighted,
            self._trend_gap,
            process.trend_weights.T,
            process.weights,
            by_mean,
            by_variance,
            by_correlation,
            self._slopes,
            variance,
        )
        kernel = process.prior.kernel
        gradient = kernel.by_coordinate(pulls(self._form, self._embedded, process.columns, weighted, 1))
        gradient /= kernel.ranges
        if process.basis.size > 1:
            by_gap = (2 * variance) * by_variance[:, None] * self._trend_gap + along
            by_basis = by_mean[:, None] * process.coefficients + by_gap @ process.trend_whitener
            gradient += process.basis.place_gradient(self._places, by_basis)
        return gradient


class AtObservations:
    """What a criterion needs of a `Probe`, at all the observed points, in O(n²) where a probe takes O(n³)."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.mean, self.variance = process.at_observations

    def covariance_with_observations(self) -> np.ndarray:
        return self.process.at(self.process.x).covariance_with_observations()


@compiled
def _moments(
    correlations: np.ndarray,
    whitened: np.ndarray,
    basis: np.ndarray,
    weights: np.ndarray,
    coefficients: np.ndarray,
    trend_whitener: np.ndarray,
    trend_weights: np.ndarray,
    prior_variance: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, size = correlations.shape
    means, variances, trend_gaps = np.empty(count), np.empty(count), np.empty(basis.shape)
    for i in range(count):
        mean = explained = added = 0.0
        for j in range(size):
            mean += correlations[i, j] * weights[j]
            explained += whitened[i, j] ** 2
        for term in range(len(coefficients)):
            mean += basis[i, term] * coefficients[term]
            gap = 0.0
            for j in range(size):
                gap -= correlations[i, j] * trend_weights[term, j]
            for other in range(term + 1):
                gap += basis[i, other] * trend_whitener[term, other]
            trend_gaps[i, term] = gap
            added += gap * gap
        means[i], variances[i] = mean, max(1.0 - explained + added, 1e-14) * prior_variance
    return means, variances, trend_gaps


@compiled
def _weigh_slopes(
    solved: np.ndarray,
    trend_gaps: np.ndarray,
    trend_weights: np.ndarray,
    weights: np.ndarray,
    by_mean: np.ndarray,
    by_variance: np.ndarray,
    by_correlation: np.ndarray,
    slopes: np.ndarray,
    prior_variance: float,
) -> None:
    """Turn `solved`, the correlations over their matrix, into the slopes times a criterion's derivatives by them."""
    for i in range(len(solved)):
        row, scaled = solved[i], 2 * prior_variance * by_variance[i]
        for term in range(len(trend_weights)):
            for j in range(len(row)):
                row[j] += trend_gaps[i, term] * trend_weights[term, j]
        for j in range(len(row)):
            row[j] = (by_mean[i] * weights[j] - scaled * row[j]) * slopes[i, j]
        if len(by_correlation):
            for j in range(len(row)):
                row[j] += by_correlation[i, j] * slopes[i, j]
