"""A Gaussian process at a batch of places."""

import math

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dtrmm

from nkoray.gp.kernels import KERNELS
from nkoray.gp.process import LEVEL_VARIANCE, GaussianProcess

_LEAST_VARIANCE = 0.1  # of the process's jitter


class NormalPosterior:
    """With `relative`, as if the overall level were known: shared noise leaves it far less sure than the rest."""

    def __init__(self, process: GaussianProcess, places: np.ndarray, relative: bool = False) -> None:
        self.process, self.places, self._features = process, places, process.features(places)
        cross = process.prior_covariance(self._features, (process.embedded, process.terms))
        self.mean = cross @ process.weights
        self._whitened = dtrmm(1.0, process.whitener, cross.T, lower=1).T
        terms = self._features[1]
        prior = np.vecdot(terms, terms) + (process.variances["smooth"] + LEVEL_VARIANCE)
        self.variance = np.maximum(
            prior - np.vecdot(self._whitened, self._whitened), _LEAST_VARIANCE * process.floor
        )
        if relative and process.data.parts:
            whitened, variance = process.level
            self._explain((cross.mean(axis=1) - self._whitened @ whitened) / math.sqrt(variance))

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.variance)

    def covariance(self, rows: np.ndarray | list[int]) -> np.ndarray:
        """The covariance of every place with those in `rows`, a column for each."""
        some = self._features[0][rows], self._features[1][rows]
        return self.process.prior_covariance(self._features, some) - self._whitened @ self._whitened[rows].T

    def variance_between(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The variance of the difference between each place in `rows` and its partner in `others`."""
        process = self.process
        apart, terms, whitened = (each[rows] - each[others] for each in (*self._features, self._whitened))
        correlations = KERNELS[process.form.kernel](apart, np.zeros_like(apart[:1]), False)[0][:, 0]
        prior = 2 * process.variances["smooth"] * (1 - correlations) + np.vecdot(terms, terms)
        return np.maximum(prior - np.vecdot(whitened, whitened), 0.0)

    def sample(self, count: int, rng: np.random.Generator, inflation: float = 1.0) -> np.ndarray:
        """A column for each joint draw at all the places, with SDs times `inflation`."""
        values, vectors = eigh(self.covariance(np.arange(len(self.places))))
        root = vectors * (np.sqrt(np.maximum(values, 0.0)) * inflation)
        return self.mean[:, None] + root @ rng.standard_normal((len(self.places), count))

    def condition(self, row: int, error: float) -> np.ndarray:
        """Suppose a result at one place, with this error variance. Returns how far it would move each mean."""
        update = self.covariance([row])[:, 0] / np.sqrt(self.variance[row] + error)
        self._explain(update)
        return update

    def _explain(self, update: np.ndarray) -> None:
        self._whitened = np.column_stack([self._whitened, update])
        self.variance = np.maximum(self.variance - update**2, _LEAST_VARIANCE * self.process.floor)
