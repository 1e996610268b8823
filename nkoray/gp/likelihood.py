"""The posterior density of a Gaussian process's hyperparameters, and its maximum."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dlauum

from nkoray.gp.fitting import Bounds, Fit, climb, evaluate
from nkoray.gp.process import Data, Form, GaussianProcess

LEAST_LOG_VARIANCE, MOST_LOG_VARIANCE = -32.0, 16.0
_RANGE_SD, _COMMON_RANGE_SD = 0.5, 0.8  # of each log range, and of a factor that all of them share
_RANGE_REACH = 7.0  # how far a log range may lie from its prior's mean
TURNING = 0.35  # the prior SD of the metric's rotation, taken over a whole row of its matrix
_SHARED_SD = 2.5
_UNIFORM_SD = 0.3  # of places spread over a parameter's range
_TOLERANCE, _STEPS = 0.15, 20


class VariancePrior(NamedTuple):
    """A variance's prior: the mean and SD of its logarithm. A noise with the least mean is known to be none."""

    mean: float
    sd: float


UNKNOWN_NOISE = VariancePrior(-3.0, 2.0)
_BIAS = VariancePrior(-5.0, 2.5)
_PRIORS = {
    "smooth": VariancePrior(0.0, 1.5),
    "polynomial": VariancePrior(-3.0, 2.0),
    "nugget": VariancePrior(-9.0, 3.0),
}


class MarginalLikelihood:
    """The likelihood under weak log-normal priors: on a few noisy points, its plain maximum is erratic."""

    def __init__(
        self, form: Form, data: Data, noise: VariancePrior = UNKNOWN_NOISE, turning: float = TURNING
    ) -> None:
        self.form, self.data = form, data
        metric, ordered, dimension = form.metric, form.metric.ordered, form.metric.dimension
        priors = (
            _PRIORS | {"noise": noise} | dict.fromkeys(data.shared, VariancePrior(noise.mean, _SHARED_SD))
        )
        priors |= dict.fromkeys(data.biases, _BIAS)
        means, sds = zip(*(priors[name] for name in data.components), strict=True)
        self.mean = np.append(np.zeros(metric.size), means)
        sd = np.append(np.full(metric.size, turning / math.sqrt(dimension)), sds)
        spread = np.where(ordered, _spread(data.x[:, ordered]), _UNIFORM_SD)
        self.mean[:dimension], sd[:dimension] = -np.log(spread * math.sqrt(dimension)), _RANGE_SD
        self._precision = np.diag(sd**-2.0)
        # Ranges share a common factor, so each one borrows strength from the others.
        shared, own = _COMMON_RANGE_SD**2, _RANGE_SD**2
        self._precision[:dimension, :dimension] -= shared / (own * (own + dimension * shared))
        self.noises = slice(metric.size + data.components.index("noise"), None)
        self.bounds = Bounds(self.mean - _RANGE_REACH, self.mean + _RANGE_REACH)
        self.bounds.low[metric.size :], self.bounds.high[metric.size :] = (
            LEAST_LOG_VARIANCE,
            MOST_LOG_VARIANCE,
        )
        if noise.mean <= LEAST_LOG_VARIANCE:
            self.bounds.high[self.noises] = LEAST_LOG_VARIANCE

    def maximum(self, starts: list[np.ndarray]) -> Fit[GaussianProcess]:
        """The best that is reached from the starts, or from the prior's mean if there are none."""
        fits = (
            climb(self, evaluate(self, self.bounds.clip(start)), self.bounds, _TOLERANCE, _STEPS)
            for start in starts or [self.mean]
        )
        return max(fits, key=lambda fit: fit.value)

    def process(self, parameters: np.ndarray) -> GaussianProcess:
        return GaussianProcess(self.form, parameters, self.data)

    def value(self, parameters: np.ndarray, process: GaussianProcess) -> float:
        data, offset, level = self.data, parameters - self.mean, process.noise
        replicates = data.dof * math.log(level) + data.squares / level
        return process.log_likelihood - 0.5 * float(replicates + offset @ self._precision @ offset)

    def derivatives(self, parameters: np.ndarray, process: GaussianProcess) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and the average information (Gilmour et al. 1995) as a stand-in for minus the Hessian."""
        data, weights, variances, terms = self.data, process.weights, process.variances, process.terms
        triangle = dlauum(process.whitener, lower=1)[0]
        diagonal = triangle.diagonal().copy()
        precision = triangle + triangle.T
        np.fill_diagonal(precision, diagonal)
        # With D the covariance's derivative by each parameter: D @ weights, and the trace of D @ precision.
        size, smooth = self.form.metric.size, variances["smooth"]
        moved, traces = np.empty((len(weights), len(parameters))), np.empty(len(parameters))
        by_metric = self.form.metric.derivatives(
            process.axes, process.embedded, process.slopes, weights, precision
        )
        moved[:, :size], traces[:size] = smooth * by_metric[0], smooth * by_metric[1]
        parts = {
            "smooth": process.correlations,
            "nugget": np.ones(len(weights)),
            "noise": data.shape,
            **data.parts,
        }
        for index, (name, variance) in enumerate(variances.items(), size):
            if name == "polynomial":
                moved[:, index], traces[index] = terms @ (weights @ terms), np.vdot(precision @ terms, terms)
            elif (part := parts[name]).ndim == 1:
                moved[:, index], traces[index] = variance * part * weights, variance * (diagonal @ part)
            else:
                moved[:, index], traces[index] = (
                    variance * (part @ weights),
                    variance * np.vdot(precision, part),
                )
        whitened = process.whitener @ moved
        gradient = 0.5 * (weights @ moved - traces) - self._precision @ (parameters - self.mean)
        information = 0.5 * whitened.T @ whitened + self._precision
        # Replicates share nothing with each other, so they show the sum of all kinds of noise.
        noises, level = self.noises, process.noise
        shares = np.exp(parameters[noises]) / level
        gradient[noises] += 0.5 * (data.squares / level - data.dof) * shares
        information[noises, noises] += 0.25 * (data.squares / level + data.dof) * np.outer(shares, shares)
        return gradient, information


def _spread(x: np.ndarray) -> float:
    """The geometric mean of the SDs along the principal axes, over those along which the places differ."""
    if not x.size:
        return _UNIFORM_SD
    sds = np.linalg.svd(x - x.mean(axis=0), compute_uv=False) / math.sqrt(len(x))
    if len(x) < 3 * x.shape[1]:
        sds = x.std(axis=0)
    return float(np.exp(np.log(sds[sds > 1e-6 * sds.max()]).mean())) if sds.max() > 1e-14 else _UNIFORM_SD
