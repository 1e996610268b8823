"""The likelihood of a kriging model's parameters, with its gradient and curvature."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dlauum

from nkoray.methods.papers.kriging.kernels import OWN_SLOPES, Kernel
from nkoray.methods.papers.kriging.process import Prior, Process


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations whose noise variance is `known + C * shape`, where C is the noise to be learned.

    `squares` and `dof` are the pooled spread of replicates, in units of `shape`: more evidence on C.
    """

    x: np.ndarray
    y: np.ndarray
    known: np.ndarray
    shape: np.ndarray
    squares: float = 0.0
    dof: float = 0.0

    def noise(self, learned: float) -> np.ndarray:
        return self.known + learned * self.shape

    @cached_property
    def scale(self) -> float:
        """A variance typical of the responses, and above zero even if they are constant."""
        centred = self.y - self.y.sum() / len(self.y)
        spread = max(float(centred @ centred) / len(centred), float(self.known.min()))
        return max(spread, 1e-24 * float(self.y[0]) ** 2, 1e-200)


class Likelihood:
    """A function of the logarithms of the ranges, the process variance and the learned noise, in that order.

    With `restricted`, the trend is integrated out rather than set to its best.
    """

    model = Process

    def __init__(
        self,
        sample: Sample,
        kernel: Kernel,
        trend: str = "constant",
        *,
        restricted: bool = False,
    ) -> None:
        self.sample, self._kernel, self._trend = sample, kernel, trend
        self._restricted = restricted

    def prior(self, parameters: np.ndarray) -> Prior:
        values = np.exp(parameters)
        return Prior(self._kernel.with_ranges(values[:-2]), float(values[-2]), self._trend)

    def process(self, parameters: np.ndarray) -> Process:
        sample = self.sample
        return self.model(self.prior(parameters), sample.x, sample.y, sample.noise(math.exp(parameters[-1])))

    def value(self, parameters: np.ndarray, process: Process) -> float:
        """Picheny et al. 2011, eq. 8, as a log-likelihood, plus the term of the replicates."""
        sample = self.sample
        value = process.log_likelihood
        if sample.dof:
            value -= 0.5 * (sample.dof * parameters[-1] + sample.squares * math.exp(-parameters[-1]))
        if self._restricted:
            value += (
                np.log(process.trend_whitener.diagonal()).sum() + 0.5 * process.basis.size * parameters[-2]
            )
        return float(value)

    def derivatives(self, parameters: np.ndarray, process: Process) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and the average information (Gilmour et al. 1995) as a stand-in for minus the Hessian."""
        sample, learned = self.sample, math.exp(parameters[-1])
        gradient, information = self._of_observations(learned, process)
        if sample.dof:
            gradient[-1] += 0.5 * (sample.squares / learned - sample.dof)
            information[-1, -1] += 0.25 * (sample.squares / learned + sample.dof)
        return gradient, information

    def _of_observations(self, learned: float, process: Process) -> tuple[np.ndarray, np.ndarray]:
        sample, kernel, size = self.sample, process.prior.kernel, len(process.y)
        variance, count = process.prior.variance, len(kernel.ranges) + 2
        embedded, slopes = process.embedded, process.correlations
        if kernel.name not in OWN_SLOPES:
            slopes = kernel.evaluate(embedded, embedded, True)[1]
        # One triangle of the inverse is enough: every derivative of the covariance is symmetric.
        triangle = dlauum(process.whitener, lower=1)[0].T
        diagonal = triangle.diagonal()
        range_traces = 2 * kernel.range_derivatives(embedded, triangle * slopes).sum(axis=0)
        traced = size
        if self._restricted:
            diagonal, traced = process.precision_diagonal, size - process.basis.size
            for direction in process.trend_weights.T:
                range_traces -= direction @ kernel.range_derivatives(embedded, slopes, direction)
        # Where the noise is held at its floor, it moves with the process variance instead.
        above_floor = process.noise / variance >= process.relative_noise
        by_noise = above_floor * sample.shape * (learned / variance)
        apart = above_floor * process.relative_noise
        weights = process.weights / math.sqrt(variance)
        moved = np.empty((size, count))
        moved[:, :-2] = kernel.range_derivatives(embedded, slopes, weights)
        moved[:, -2] = process.correlations @ weights + (process.relative_noise - apart) * weights
        moved[:, -1] = by_noise * weights
        traces = np.empty(count)
        traces[:-2], traces[-2], traces[-1] = range_traces, traced - diagonal @ apart, diagonal @ by_noise
        gradient = 0.5 * (weights @ moved - traces)
        whitened = process.whitener @ moved
        whitened -= process.directions @ (process.directions.T @ whitened)
        information = 0.5 * whitened.T @ whitened
        return gradient, information
