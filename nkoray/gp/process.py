"""A response surface with fixed hyperparameters, conditioned on observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtrmm

from nkoray.gp.factor import inverse_factor
from nkoray.gp.kernels import RADIAL_KERNELS
from nkoray.gp.metric import Metric
from nkoray.gp.polynomial import Polynomial

# After the metric's entries, the hyperparameters are the logarithms of these variances.
SMOOTH, POLYNOMIAL, NUGGET, NOISE, TILT, OFFSET = range(-6, 0)
VARIANCES = 6
_LEVEL = 25.0  # the variance of the constant term: vague, for a response with an SD of 1
_JITTER = 1e-11


@dataclass(frozen=True, eq=False)
class Data:
    """Standardized observations. The noise of each is the learned level times its `shape`.

    On common random streams, `common` holds their covariance for a unit of `TILT` and a unit of `OFFSET`.
    `squares` and `dof` are the pooled spread of replicates, in units of the level.
    """

    x: np.ndarray
    y: np.ndarray
    shape: np.ndarray
    common: Mapping[int, np.ndarray] = field(default_factory=dict)
    squares: float = 0.0
    dof: float = 0.0


@dataclass(frozen=True, eq=False)
class Form:
    """What a surface is made of, apart from its hyperparameters."""

    kernel: str
    metric: Metric
    polynomial: Polynomial


class Surface:
    """The sum of a constant, a polynomial and a smooth process, all random, seen through three kinds of error.

    The errors are the noise of each increment, the noise that increments on one random stream share, and a
    nugget. A stream offsets the whole response and also tilts it (Pearce, Poloczek and Branke 2022).
    The nugget stands for whatever is too fine for the kernel, which no replicate averages away.
    """

    def __init__(self, form: Form, parameters: np.ndarray, data: Data) -> None:
        self.form, self.parameters, self.data = form, parameters, data
        self.variances = variances = np.exp(parameters[-VARIANCES:])
        self.axes = form.metric.axes(parameters[:-VARIANCES])
        self.stretch = self.axes[1] * np.exp(self.axes[0])
        self.embedded, self.terms = self.features(data.x)
        self.correlations, self.slopes = RADIAL_KERNELS[form.kernel](self.embedded, self.embedded, True)
        covariance = self.terms @ self.terms.T
        covariance += variances[SMOOTH] * self.correlations
        covariance += _LEVEL
        for index, part in data.common.items():
            covariance += variances[index] * part
        self.floor = _JITTER * (variances[SMOOTH] + variances[POLYNOMIAL] + 0.1)
        self.errors = variances[NOISE] * data.shape + (variances[NUGGET] + self.floor)
        self.whitener = inverse_factor(covariance, self.errors, float(covariance[0, 0]))
        self.residual = self.whitener @ data.y
        self.weights = self.residual @ self.whitener

    def features(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        form = self.form
        embedded = form.metric.embed(x, form.polynomial.centre, self.stretch, self.parameters)
        return embedded, form.polynomial.terms(x) * math.sqrt(self.variances[POLYNOMIAL])

    def prior_covariance(
        self, a: tuple[np.ndarray, np.ndarray], b: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        covariance = RADIAL_KERNELS[self.form.kernel](a[0], b[0], False)[0]
        covariance *= self.variances[SMOOTH]
        covariance += a[1] @ b[1].T
        covariance += _LEVEL
        return covariance

    @property
    def noise(self) -> float:
        """The level of one increment's variance, in all: what replicates show."""
        return float(self.variances[[NOISE, *self.data.common]].sum())

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.whitener.diagonal()).sum() - 0.5 * self.residual @ self.residual)

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.whitener, self.whitener)

    @cached_property
    def fitted(self) -> np.ndarray:
        """The mean at the observations."""
        fitted = self.data.y - self.errors * self.weights
        for index, part in self.data.common.items():
            fitted -= self.variances[index] * (part @ self.weights)
        return fitted

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each observation less what the others foretell of it, and the variance of that (Dubrule 1983)."""
        return self.weights / self.precision_diagonal, 1 / self.precision_diagonal

    def at(self, places: np.ndarray, *, relative: bool = False) -> "Forecast":
        """With `relative`, as if the overall level were known: common streams leave it far less sure than the rest."""
        return Forecast(self, places, relative and bool(self.data.common))

    @cached_property
    def level(self) -> tuple[np.ndarray, float]:
        """Of the surface's average over the observations: its whitened covariance with them, and its variance."""
        own = self.embedded, self.terms
        covariance = self.prior_covariance(own, own).mean(axis=1)
        whitened = self.whitener @ covariance
        return whitened, max(float(covariance.mean() - whitened @ whitened), self.floor)

    def expecting(self, x: np.ndarray, shape: np.ndarray) -> "Surface":
        """The surface once observations at `x` are in, supposing that they leave its mean where it is."""
        data = self.data
        grown = replace(
            data,
            x=np.vstack([data.x, x]),
            y=np.append(data.y, self.at(x).mean),
            shape=np.append(data.shape, shape),
            common={index: np.pad(part, (0, len(x))) for index, part in data.common.items()},
        )
        return Surface(self.form, self.parameters, grown)


class Forecast:
    """A surface at a batch of places."""

    def __init__(self, surface: Surface, places: np.ndarray, relative: bool) -> None:
        self.surface, self._features = surface, surface.features(places)
        cross = surface.prior_covariance(self._features, (surface.embedded, surface.terms))
        self.mean = cross @ surface.weights
        self._whitened = dtrmm(1.0, surface.whitener, cross.T, lower=1).T
        if relative:
            whitened, variance = surface.level
            with_level = cross.mean(axis=1) - self._whitened @ whitened
            self._whitened = np.column_stack([self._whitened, with_level / math.sqrt(variance)])
        terms = self._features[1]
        prior = np.einsum("ij,ij->i", terms, terms) + (surface.variances[SMOOTH] + _LEVEL)
        explained = np.einsum("ij,ij->i", self._whitened, self._whitened)
        self.variance = np.maximum(prior - explained, 0.1 * surface.floor)

    def covariance(self, rows: np.ndarray | list[int]) -> np.ndarray:
        """The covariance of every place with those in `rows`, a column for each."""
        some = self._features[0][rows], self._features[1][rows]
        return self.surface.prior_covariance(self._features, some) - self._whitened @ self._whitened[rows].T

    def variance_between(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The variance of the difference between each place in `rows` and its partner in `others`."""
        surface, parts = self.surface, (*self._features, self._whitened)
        apart, terms, whitened = (each[rows] - each[others] for each in parts)
        correlations = RADIAL_KERNELS[surface.form.kernel](apart, np.zeros_like(apart[:1]), False)[0][:, 0]
        prior = 2 * surface.variances[SMOOTH] * (1 - correlations) + np.einsum("ij,ij->i", terms, terms)
        return np.maximum(prior - np.einsum("ij,ij->i", whitened, whitened), 0.0)
