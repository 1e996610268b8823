"""The polynomial terms of a Gaussian process: a slope and a curvature for each parameter."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from nkoray.gp.kernels import KERNELS

_CURVATURE = 0.4  # the prior SD of a square's coefficient, over that of a slope's


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Terms scaled so that, with independent coefficients of variance 1, their sum has a variance near 1.

    With many parameters and much noise, these few terms are all that the results can settle. One more term
    is the sum of the squares: near a minimum, each curvature says something of the others.
    """

    centre: np.ndarray
    spread: np.ndarray  # infinite for a choice, which has no slope

    @classmethod
    def around(cls, x: np.ndarray, ordered: np.ndarray) -> "Polynomial":
        spread = x.std(axis=0)
        # Along a parameter that has not varied, any slope is possible but none is steep.
        spread = np.where(spread > 1e-13, np.maximum(spread, 1e-3 * spread.max()), 0.3)
        return cls(x.mean(axis=0), np.where(ordered, spread, np.inf))

    def likeness(self, x: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The correlations of a smooth function that changes once across the region."""
        a, b = ((each - self.centre) / (self.spread * len(self.centre) ** 0.5) for each in (x, others))
        return KERNELS["matern52_radial"](a, b, False)[0]

    def terms(self, x: np.ndarray) -> np.ndarray:
        size = len(self.centre)
        u = (x - self.centre) / self.spread
        return np.concatenate([u, u * u - 1.0], axis=1) @ _mixing(size)


@cache
def _mixing(size: int) -> np.ndarray:
    """From the slopes and the squares to the terms: those, and the sum of the squares."""
    scales = np.repeat([1.0, _CURVATURE], size) / size**0.5
    return np.column_stack([np.diag(scales), scales * (np.arange(2 * size) >= size)])
