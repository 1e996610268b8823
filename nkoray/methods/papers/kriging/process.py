"""A Gaussian process with fixed parameters, conditioned on noisy observations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtrmm

from nkoray.gp.factor import NUGGET, extend, inverse_factor
from nkoray.methods.papers.kriging.kernels import Kernel
from nkoray.methods.papers.kriging.trend import Trend, trend_for


@dataclass(frozen=True, eq=False)
class Prior:
    """The process before any observation: its kernel, its variance and the name of its trend."""

    kernel: Kernel
    variance: float
    trend: str = "constant"

    @property
    def basis(self) -> Trend:
        return trend_for(self.trend, len(self.kernel.ranges), self.kernel.categories)


class Process:
    """Universal kriging with a noise variance per observation (Picheny et al. 2011, eq. 4 and 5).

    Matrices are kept in units of the process variance, so responses of any scale behave alike.
    """

    def __init__(
        self, prior: Prior, x: np.ndarray, y: np.ndarray, noise: np.ndarray, base: "Process | None" = None
    ) -> None:
        """`base` is a process with the same prior whose points lead `x`; its work is reused."""
        self.prior, self.x, self.y, self.noise = prior, x, y, noise
        self.basis = prior.basis
        self.embedded = prior.kernel.embed(x)
        self.relative_noise = np.maximum(noise / prior.variance, NUGGET)
        self.whitener = self._factorize(base)
        self._solve()

    def _solve(self) -> None:
        """Generalised least squares for the trend, in whitened terms."""
        x, y = self.x, self.y
        whitened_basis = self.whitener @ self.basis.basis(x)
        gram = whitened_basis.T @ whitened_basis
        self.trend_whitener = gram**-0.5 if len(gram) == 1 else inverse_factor(gram, 0.0, float(gram[0, 0]))
        self.directions = whitened_basis @ self.trend_whitener.T
        centre = float(y.sum()) / len(y)
        whitened = self.whitener @ (y - centre)
        along = whitened @ self.directions
        self.coefficients = along @ self.trend_whitener
        self.coefficients[0] += centre
        self.residual = whitened - self.directions @ along
        self.weights = self.residual @ self.whitener
        self.trend_weights = (self.directions.T @ self.whitener).T
        self._log_determinant = float(np.log(self.whitener.diagonal()).sum())
        self._misfit = float(self.residual @ self.residual)

    def updated(self, x: np.ndarray, y: np.ndarray, noise: np.ndarray) -> "Process":
        """The process given other observations, at these same points and any that follow them."""
        return type(self)(self.prior, x, y, noise, self)

    @property
    def log_likelihood(self) -> float:
        """Picheny et al. 2011, eq. 6, with the trend at its best."""
        variance = self.prior.variance
        return self._log_determinant - 0.5 * (
            self._misfit / variance + len(self.y) * math.log(2 * math.pi * variance)
        )

    @cached_property
    def columns(self) -> np.ndarray:
        """The embedded points with a row for each axis, as compiled loops take them."""
        return np.ascontiguousarray(self.embedded.T)

    @cached_property
    def correlations(self) -> np.ndarray:
        return self.prior.kernel.evaluate(self.embedded, self.embedded)[0]

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        """The diagonal of the inverse covariance, with the trend projected out."""
        whole = np.vecdot(self.whitener.T, self.whitener.T)
        return np.maximum(whole - np.vecdot(self.trend_weights, self.trend_weights), 1e-12 * whole)

    @cached_property
    def at_observations(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance at the observed points, in O(n²) for them all."""
        relative = self.relative_noise
        variance = relative * np.maximum(1.0 - relative * self.precision_diagonal, 1e-12)
        return self.y - relative * self.weights, self.prior.variance * variance

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of the true value at each point, given all the others (Dubrule 1983)."""
        precision = self.precision_diagonal
        variance = np.maximum(1 / precision - self.relative_noise, 0.0)
        return self.y - self.weights / precision, np.sqrt(self.prior.variance * variance)

    def mean(self, at: np.ndarray) -> np.ndarray:
        kernel = self.prior.kernel
        correlations = kernel.evaluate(kernel.embed(at), self.embedded)[0]
        return correlations @ self.weights + self.basis.basis(at) @ self.coefficients

    def at(self, places: np.ndarray) -> "Prediction":
        return Prediction(self, places)

    def predict(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD, a few thousand places at a time to bound the memory."""
        step = max(2_000_000 // len(self.y), 1)
        parts = [(p.mean, p.variance) for p in (self.at(at[i : i + step]) for i in range(0, len(at), step))]
        if not parts:
            return np.empty(0), np.empty(0)
        return np.concatenate([mean for mean, _ in parts]), np.sqrt(np.concatenate([var for _, var in parts]))

    def _factorize(self, base: "Process | None") -> np.ndarray:
        if base is None:
            return inverse_factor(self.correlations, self.relative_noise)
        size = len(base.y)
        leading = base.whitener
        if not np.array_equal(base.relative_noise, self.relative_noise[:size]):
            leading = inverse_factor(base.correlations, self.relative_noise[:size])
        if size == len(self.y):
            return leading
        rows = self.prior.kernel.evaluate(self.embedded[size:], self.embedded)[0]
        return extend(leading, rows[:, :size], rows[:, size:], self.relative_noise[size:])


class Prediction:
    """The process at a batch of places."""

    def __init__(self, process: Process, places: np.ndarray) -> None:
        self.process, self.places = process, places
        kernel = process.prior.kernel
        self._embedded = kernel.embed(places)
        correlations = kernel.evaluate(self._embedded, process.embedded)[0]
        basis = process.basis.basis(places)
        self.mean = correlations @ process.weights + basis @ process.coefficients
        self._whitened = dtrmm(1.0, process.whitener, correlations.T, lower=1).T
        self._trend_gap = basis @ process.trend_whitener.T - correlations @ process.trend_weights
        explained = np.einsum("ij,ij->i", self._whitened, self._whitened)
        variance = np.einsum("ij,ij->i", self._trend_gap, self._trend_gap) - explained + 1.0
        self.variance = np.maximum(variance, 1e-14) * process.prior.variance

    @cached_property
    def _kriging_weights(self) -> np.ndarray:
        return self._whitened @ self.process.whitener + self._trend_gap @ self.process.trend_weights.T

    def covariance_with_observations(self) -> np.ndarray:
        """A row for each place: its covariance with the true value at each observed point."""
        return self._kriging_weights * (self.process.relative_noise * self.process.prior.variance)

    def covariance_with(self, other: "Prediction") -> np.ndarray:
        prior = self.process.prior
        correlations = prior.kernel.evaluate(self._embedded, other._embedded)[0]
        learned = self._whitened @ other._whitened.T - self._trend_gap @ other._trend_gap.T
        return prior.variance * (correlations - learned)
