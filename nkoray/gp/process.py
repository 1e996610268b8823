"""A Gaussian process with fixed hyperparameters, conditioned on observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nkoray.gp.factor import inverse_factor
from nkoray.gp.kernels import KERNELS
from nkoray.gp.metric import Metric
from nkoray.gp.polynomial import Polynomial

LEVEL_VARIANCE = 25.0  # the variance of the constant term: vague, for a response with an SD of 1
_JITTER = 1e-11

Features = tuple[np.ndarray, np.ndarray]
"""Places as the kernel sees them, and their polynomial terms."""


@dataclass(frozen=True, eq=False)
class Data:
    """Standardized observations. The noise of each is the learned level times its `shape`.

    `shared` names the components of noise that observations have in common, each with its covariance for a
    variance of 1. `squares` and `dof` are the pooled spread of replicates, in units of the level.
    """

    x: np.ndarray
    y: np.ndarray
    shape: np.ndarray
    shared: Mapping[str, np.ndarray] = field(default_factory=dict)
    squares: float = 0.0
    dof: float = 0.0
    biases: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Like `shared`, but errors that are the same at every replicate."""

    @property
    def parts(self) -> dict[str, np.ndarray]:
        return {**self.biases, **self.shared}

    @property
    def components(self) -> tuple[str, ...]:
        """After the metric's entries, the hyperparameters are the logarithms of these variances."""
        return ("smooth", "polynomial", "nugget", *self.biases, "noise", *self.shared)


@dataclass(frozen=True, eq=False)
class Form:
    """What a process is made of, apart from its hyperparameters."""

    kernel: str
    metric: Metric
    polynomial: Polynomial


class GaussianProcess:
    """The sum of a constant, a polynomial and a smooth process, all random, seen through three kinds of error.

    The errors are the noise of each observation, the noise that observations share, and a nugget. The nugget
    stands for whatever is too fine for the kernel, which no replicate averages away.
    """

    def __init__(self, form: Form, parameters: np.ndarray, data: Data) -> None:
        self.form, self.parameters, self.data = form, parameters, data
        size = form.metric.size
        self.variances = variances = dict(
            zip(data.components, np.exp(parameters[size:]).tolist(), strict=True)
        )
        self.axes = form.metric.axes(parameters[:size])
        self.stretch = self.axes[1] * np.exp(self.axes[0])
        self.embedded, self.terms = self.features(data.x)
        self.correlations, self.slopes = KERNELS[form.kernel](self.embedded, self.embedded, True)
        covariance = self.terms @ self.terms.T
        covariance += variances["smooth"] * self.correlations
        covariance += LEVEL_VARIANCE
        for name, part in data.parts.items():
            covariance += variances[name] * part
        self.floor = _JITTER * (variances["smooth"] + variances["polynomial"] + 0.1)
        self.nugget = variances["nugget"] + self.floor
        self.noise = variances["noise"] + sum(variances[name] for name in data.shared)
        """The level of one increment's variance, in all: what replicates show."""
        self.errors = variances["noise"] * data.shape + self.nugget
        self.whitener = inverse_factor(covariance, self.errors, float(covariance[0, 0]))
        self.residual = self.whitener @ data.y
        self.weights = self.residual @ self.whitener

    def features(self, x: np.ndarray) -> Features:
        form = self.form
        embedded = form.metric.embed(x, form.polynomial.centre, self.stretch, self.parameters)
        return embedded, form.polynomial.terms(x) * math.sqrt(self.variances["polynomial"])

    def prior_covariance(self, a: Features, b: Features) -> np.ndarray:
        covariance = KERNELS[self.form.kernel](a[0], b[0], False)[0]
        covariance *= self.variances["smooth"]
        covariance += a[1] @ b[1].T
        covariance += LEVEL_VARIANCE
        return covariance

    def mean(self, places: np.ndarray) -> np.ndarray:
        return self.prior_covariance(self.features(places), (self.embedded, self.terms)) @ self.weights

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
        for name, part in self.data.parts.items():
            fitted -= self.variances[name] * (part @ self.weights)
        return fitted

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each observation less what the others foretell of it, and the variance of that (Dubrule 1983)."""
        return self.weights / self.precision_diagonal, 1 / self.precision_diagonal

    @cached_property
    def level(self) -> tuple[np.ndarray, float]:
        """Of the process's average over the observations: its whitened covariance with them, and its variance."""
        own = self.embedded, self.terms
        covariance = self.prior_covariance(own, own).mean(axis=1)
        whitened = self.whitener @ covariance
        return whitened, max(float(covariance.mean() - whitened @ whitened), self.floor)

    def expecting(self, x: np.ndarray, shape: np.ndarray) -> "GaussianProcess":
        """The process once observations at `x` are in, supposing that they leave its mean where it is."""
        data = self.data
        grown = replace(
            data,
            x=np.vstack([data.x, x]),
            y=np.append(data.y, self.mean(x)),
            shape=np.append(data.shape, shape),
            shared={name: np.pad(part, (0, len(x))) for name, part in data.shared.items()},
            biases={name: np.pad(part, (0, len(x))) for name, part in data.biases.items()},
        )
        return GaussianProcess(self.form, self.parameters, grown)
