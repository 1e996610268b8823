"""The posterior density of a surface's hyperparameters, and its maximum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dlauum

from nkoray.gp.fitting import Bounds, Fit, climb, evaluate
from nkoray.gp.process import (
    NOISE,
    NUGGET,
    POLYNOMIAL,
    SMOOTH,
    VARIANCES,
    Data,
    Form,
    Surface,
)

LEAST_LOG_VARIANCE = -32.0


@dataclass(frozen=True)
class NoisePrior:
    """What is known of the noise's level beforehand: the mean and SD of its logarithm. The least means none."""

    mean: float = -3.0
    sd: float = 2.0


class SurfaceLikelihood:
    """The likelihood under weak log-normal priors: on a few noisy points, its plain maximum is erratic."""

    def __init__(self, form: Form, data: Data, noise: NoisePrior, turning: float = 0.35) -> None:
        """`turning` is the prior SD of the metric's rotation, taken over a whole row of its matrix."""
        self.form, self.data = form, data
        metric, ordered = form.metric, form.metric.ordered
        size, dimension = metric.size + VARIANCES, metric.dimension
        self.mean, sd = np.zeros(size), np.full(size, turning / math.sqrt(dimension))
        self.mean[:dimension] = -np.log(
            np.where(ordered, _spread(data.x[:, ordered]), 0.3) * math.sqrt(dimension)
        )
        self.mean[-VARIANCES:] = 0.0, -3.0, -9.0, noise.mean, noise.mean, noise.mean
        sd[:dimension], sd[-VARIANCES:] = 0.5, (1.5, 2.0, 3.0, noise.sd, 2.5, 2.5)
        self._precision = np.diag(sd**-2.0)
        # Ranges share a common factor, so each one borrows strength from the others.
        shared, own = 0.8**2, sd[0] ** 2
        self._precision[:dimension, :dimension] -= shared / (own * (own + dimension * shared))
        self.bounds = Bounds(self.mean - 7.0, self.mean + 7.0)
        self.bounds.low[SMOOTH:], self.bounds.high[SMOOTH:] = LEAST_LOG_VARIANCE, 16.0
        if noise.mean <= LEAST_LOG_VARIANCE:
            self.bounds.high[NOISE:] = LEAST_LOG_VARIANCE

    def maximum(self, starts: list[np.ndarray]) -> Fit[Surface]:
        """The best that is reached from the starts, or from the prior's mean if there are none."""
        fits = (
            climb(self, evaluate(self, self.bounds.clip(start)), self.bounds, 0.15, 20)
            for start in starts or [self.mean]
        )
        return max(fits, key=lambda fit: fit.value)

    def process(self, parameters: np.ndarray) -> Surface:
        return Surface(self.form, parameters, self.data)

    def value(self, parameters: np.ndarray, process: Surface) -> float:
        data, offset, level = self.data, parameters - self.mean, process.noise
        replicates = data.dof * math.log(level) + data.squares / level
        return process.log_likelihood - 0.5 * float(replicates + offset @ self._precision @ offset)

    def derivatives(self, parameters: np.ndarray, process: Surface) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and the average information (Gilmour et al. 1995) as a stand-in for minus the Hessian."""
        data, weights, variances = self.data, process.weights, process.variances
        triangle = dlauum(process.whitener, lower=1)[0]
        diagonal = triangle.diagonal().copy()
        precision = triangle + triangle.T
        np.fill_diagonal(precision, diagonal)
        moved, traces = np.zeros((len(weights), len(parameters))), np.zeros(len(parameters))
        moved[:, :SMOOTH], traces[:SMOOTH] = self.form.metric.derivatives(
            process.axes, process.embedded, process.slopes, weights, precision
        )
        moved[:, SMOOTH], traces[SMOOTH] = (
            process.correlations @ weights,
            np.vdot(precision, process.correlations),
        )
        moved[:, :POLYNOMIAL] *= variances[SMOOTH]
        traces[:POLYNOMIAL] *= variances[SMOOTH]
        terms = process.terms
        moved[:, POLYNOMIAL], traces[POLYNOMIAL] = (
            terms @ (weights @ terms),
            np.vdot(precision @ terms, terms),
        )
        for index, shape in ((NUGGET, 1.0), (NOISE, data.shape)):
            moved[:, index], traces[index] = (
                variances[index] * shape * weights,
                variances[index] * (diagonal * shape).sum(),
            )
        for index, part in data.common.items():
            moved[:, index] = variances[index] * (part @ weights)
            traces[index] = variances[index] * np.vdot(precision, part)
        whitened = process.whitener @ moved
        gradient = 0.5 * (weights @ moved - traces) - self._precision @ (parameters - self.mean)
        information = 0.5 * whitened.T @ whitened + self._precision
        # Replicates are on different streams, so they show the sum of all kinds of noise.
        level = process.noise
        shares = variances[NOISE:] * [1, *[bool(data.common)] * 2] / level
        gradient[NOISE:] += 0.5 * (data.squares / level - data.dof) * shares
        information[NOISE:, NOISE:] += 0.25 * (data.squares / level + data.dof) * np.outer(shares, shares)
        return gradient, information


def _spread(x: np.ndarray) -> float:
    """The geometric mean of the SDs along the principal axes, over those along which the places differ."""
    if not x.size:
        return 0.3
    sds = np.linalg.svd(x - x.mean(axis=0), compute_uv=False) / math.sqrt(len(x))
    if len(x) < 3 * x.shape[1]:
        sds = x.std(axis=0)
    return float(np.exp(np.log(sds[sds > 1e-6 * sds.max()]).mean())) if sds.max() > 1e-14 else 0.3
