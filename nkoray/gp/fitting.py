"""Maximising a likelihood within bounds."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.linalg.lapack import dposv

_LONGEST_STEP = 1.5  # in the logarithm of any parameter


Model = TypeVar("Model")


class Differentiable(Protocol[Model]):
    """A log-likelihood of a model's parameters, with its gradient and a stand-in for minus its Hessian."""

    def process(self, parameters: np.ndarray) -> Model: ...

    def value(self, parameters: np.ndarray, process: Model) -> float: ...

    def derivatives(self, parameters: np.ndarray, process: Model) -> tuple[np.ndarray, np.ndarray]: ...


@dataclass(frozen=True, eq=False)
class Fit(Generic[Model]):
    parameters: np.ndarray
    value: float
    process: Model


@dataclass(frozen=True, eq=False)
class Bounds:
    """Limits on the logarithms of the parameters. One that is fixed has both the same."""

    low: np.ndarray
    high: np.ndarray

    def clip(self, parameters: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(parameters, self.low), self.high)


def evaluate(likelihood: Differentiable[Model], parameters: np.ndarray) -> Fit[Model]:
    process = likelihood.process(parameters)
    return Fit(parameters, likelihood.value(parameters, process), process)


def climb(
    likelihood: Differentiable[Model], fit: Fit[Model], bounds: Bounds, tolerance: float, steps: int = 30
) -> Fit[Model]:
    """Projected Newton steps, never downhill, until one promises less than `tolerance` in log-likelihood.

    From the last optimum this takes one or two factorizations, where a quasi-Newton method takes ten.
    """
    damping = 0.02
    for _ in range(steps):
        start = fit.parameters
        gradient, information = likelihood.derivatives(start, fit.process)
        free = np.where(gradient > 0, start < bounds.high, start > bounds.low)
        gradient *= free
        information *= free * free[:, None]
        for _ in range(6):
            damped = information + np.diag(damping + np.abs(gradient) / (2 * _LONGEST_STEP))
            step = dposv(damped, gradient)[1]
            step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
            if not 0.5 * gradient @ step > tolerance:
                return fit
            trial = evaluate(likelihood, bounds.clip(start + step))
            if trial.value > fit.value:
                break
            damping = 4 * damping + 0.25 * float(information.diagonal().mean())
        else:
            return fit
        gained, fit, damping = trial.value - fit.value, trial, max(damping / 4, 1e-3)
        if gained < tolerance:
            break
    return fit
