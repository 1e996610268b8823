"""Ordinary kriging with its arithmetic compiled, for the papers' methods, which refit after every result.

These classes give what their bases give, to rounding. The bases serve every trend and kind of parameter, and the
default method, which must not wait for a compiler.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dlauum

from nkoray.compiling import compiled
from nkoray.methods.papers.kriging.kernel_loops import FORMS, correlate, range_terms
from nkoray.methods.papers.kriging.likelihood import Likelihood
from nkoray.methods.papers.kriging.process import Process


class OrdinaryProcess(Process):
    """A process with a constant trend and no choices among its parameters."""

    @cached_property
    def correlations(self) -> np.ndarray:
        return self.correlations_and_slopes[0]

    @cached_property
    def correlations_and_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        return correlate(FORMS[self.prior.kernel.name], self.embedded, self.columns)

    def _solve(self) -> None:
        vectors = np.zeros((4, len(self.y)))
        self.trend_whitener, self.coefficients = np.empty((1, 1)), np.empty(1)
        self.trend_whitener[0, 0], self.coefficients[0], self._log_determinant, self._misfit = _solve(
            self.whitener.T, self.y, vectors
        )
        self.residual, self.weights = vectors[0], vectors[1]
        self.directions, self.trend_weights = vectors[2:3].T, vectors[3:].T


class OrdinaryLikelihood(Likelihood):
    """The likelihood of an `OrdinaryProcess`, with its trend at the best."""

    model = OrdinaryProcess

    def _of_observations(self, learned: float, process: Process) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(process, OrdinaryProcess)
        correlations, slopes = process.correlations_and_slopes
        count, variance = len(process.columns) + 2, process.prior.variance
        triangle = dlauum(process.whitener, 1)[0].T
        moved, gradient = np.zeros((count, len(process.y))), np.zeros(count)
        form, weights = FORMS[process.prior.kernel.name], process.weights / math.sqrt(variance)
        range_terms(form, process.columns, slopes, triangle, weights, moved, gradient)
        information = np.empty((count, count))
        noises = process.noise, process.relative_noise, self.sample.shape, variance, learned
        solved = correlations, process.whitener.T, triangle, process.directions.T, weights
        _score(solved, noises, moved, gradient, information)
        return gradient, information


@compiled
def _solve(factor: np.ndarray, y: np.ndarray, vectors: np.ndarray) -> tuple[float, float, float, float]:
    """Fill in the residual, the weights, the trend's direction and its weights, from the transposed whitener."""
    residual, weights, direction, trend_weights = vectors[0], vectors[1], vectors[2], vectors[3]
    size, centre, log_determinant = len(y), 0.0, 0.0
    for j in range(size):
        centre += y[j] / size
        log_determinant += math.log(factor[j, j])
    for j in range(size):
        centred = y[j] - centre
        for i in range(size):
            direction[i] += factor[j, i]
            residual[i] += factor[j, i] * centred
    gram = along = misfit = 0.0
    for i in range(size):
        gram += direction[i] ** 2
        along += direction[i] * residual[i]
    for i in range(size):
        residual[i] -= direction[i] * along / gram
        direction[i] /= math.sqrt(gram)
        misfit += residual[i] ** 2
    for j in range(size):
        weight = trend_weight = 0.0
        for i in range(size):
            weight += factor[j, i] * residual[i]
            trend_weight += factor[j, i] * direction[i]
        weights[j], trend_weights[j] = weight, trend_weight
    return 1 / math.sqrt(gram), centre + along / gram, log_determinant, misfit


@compiled
def _score(
    solved: tuple, noises: tuple, moved: np.ndarray, gradient: np.ndarray, information: np.ndarray
) -> None:
    """Add the variances' rows to `moved`, turn the traces in `gradient` into it, and fill in the information."""
    correlations, factor, triangle, direction, weights = solved
    noise, relative_noise, shape, variance, learned = noises
    count, size = moved.shape
    for i in range(size):
        # Where the noise is held at its floor, it moves with the process variance instead.
        is_free = noise[i] > 0.999999 * variance * relative_noise[i]
        apart, by_noise = (relative_noise[i], shape[i] * learned / variance) if is_free else (0.0, 0.0)
        total = (relative_noise[i] - apart) * weights[i]
        for j in range(size):
            total += correlations[i, j] * weights[j]
        moved[count - 2, i], moved[count - 1, i] = total, by_noise * weights[i]
        gradient[count - 2] += 1 - triangle[i, i] * apart
        gradient[count - 1] += triangle[i, i] * by_noise
    whitened = np.zeros((count, size))
    for p in range(count):
        fit = along = 0.0
        for j in range(size):
            shift = moved[p, j]
            fit += shift * weights[j]
            for i in range(size):
                whitened[p, i] += factor[j, i] * shift
        gradient[p] = 0.5 * (fit - gradient[p])
        for i in range(size):
            along += direction[0, i] * whitened[p, i]
        for i in range(size):
            whitened[p, i] -= direction[0, i] * along
        for q in range(p + 1):
            product = 0.0
            for i in range(size):
                product += whitened[p, i] * whitened[q, i]
            information[p, q] = information[q, p] = 0.5 * product
