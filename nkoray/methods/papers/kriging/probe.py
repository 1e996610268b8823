"""A process at a batch of places, as the search of a criterion needs it: compiled, and with gradients."""

import numpy as np

from nkoray.compiling import compiled, dtrmm
from nkoray.methods.papers.kriging.kernel_loops import FORMS, correlate, pulls
from nkoray.methods.papers.kriging.process import Process

_NOTHING = np.empty((0, 0))
_LETTERS = np.frombuffer(b"LNT", np.uint8).copy()


def packed(process: Process) -> tuple:
    """The process as `predict` and `differentiate` take it. Matrices are transposed, so that their rows are whole."""
    form, solved = FORMS[process.prior.kernel.name], (process.whitener.T, process.weights)
    trend = process.coefficients, process.trend_whitener, process.trend_weights.T
    return form, process.columns, *solved, *trend, process.prior.variance


class Probe:
    """The `mean` and `variance` of `Process.at`, and the gradient of any criterion that follows from them."""

    def __init__(self, process: Process, places: np.ndarray) -> None:
        self.process, self._places = process, places
        self._model, self._embedded = packed(process), process.prior.kernel.embed(places)
        self.mean, self.variance, self._workings = predict(
            self._model, self._embedded, process.basis.basis(places)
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
        kernel = process.prior.kernel
        by_place = differentiate(
            self._model, self._embedded, self._workings, by_mean, by_variance, by_correlation
        )
        gradient = kernel.by_coordinate(by_place) / kernel.ranges
        if process.basis.size > 1:
            by_gap = (2 * variance) * by_variance[:, None] * self._workings[2] + along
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
def _whitened(factor: np.ndarray, rows: np.ndarray, backwards: np.bool_) -> np.ndarray:
    """Each row times the whitener, of which `factor` is the transpose; or `backwards`, times that transpose."""
    result, one, sizes = rows.copy(), np.empty(1), np.empty(2, np.int32)
    one[0], sizes[0], sizes[1] = 1.0, rows.shape[1], rows.shape[0]
    size, count = sizes.ctypes, sizes[1:].ctypes
    left = lower = _LETTERS.ctypes
    plain, turned = _LETTERS[1:].ctypes, _LETTERS[1 + backwards :].ctypes
    dtrmm(left, lower, turned, plain, size, count, one.ctypes, factor.ctypes, size, result.ctypes, size)
    return result


@compiled
def predict(model: tuple, embedded: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple]:
    """The means, the variances, and the workings from which `differentiate` goes on."""
    form, columns, factor, weights, coefficients, trend_whitener, trend_weights, prior_variance = model
    correlations, slopes = correlate(form, embedded, columns)
    whitened = _whitened(factor, correlations, np.bool_(False))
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
    return means, variances, (slopes, whitened, trend_gaps)


@compiled
def differentiate(
    model: tuple,
    embedded: np.ndarray,
    workings: tuple,
    by_mean: np.ndarray,
    by_variance: np.ndarray,
    by_correlation: np.ndarray,
) -> np.ndarray:
    """A criterion's gradient in the embedded places, through their correlations. `by_correlation` may be empty."""
    form, columns, factor, weights, _, _, trend_weights, prior_variance = model
    slopes, whitened, trend_gaps = workings
    solved = _whitened(factor, whitened, np.bool_(True))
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
    return pulls(form, embedded, columns, solved, np.int64(1))
