"""Correlation kernels of the Euclidean distance, on coordinates already divided by their ranges.

Each gives its correlations k and, on request, slopes g such that ∂k/∂aᵢ = -g (aᵢ - bᵢ). As g is one matrix for all
coordinates, every derivative is a matrix product.
"""

from collections.abc import Callable

import numpy as np

Evaluate = Callable[[np.ndarray, np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
_UNDERFLOW = -100.0  # smaller exponents lead to subnormal products, which are a hundred times slower


def _minus_half_squared(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As one matrix product, since adding the norms afterwards would take two more passes over the result."""
    left, right = np.empty((len(a), a.shape[1] + 2)), np.empty((len(b), b.shape[1] + 2))
    left[:, 2:], right[:, 2:] = a, b
    left[:, 0] = -0.5 * np.vecdot(a, a)
    right[:, 1] = left[:, 0] if a is b else -0.5 * np.vecdot(b, b)
    left[:, 1] = right[:, 0] = 1.0
    return left @ right.T


def _gaussian(a: np.ndarray, b: np.ndarray, slopes: bool) -> tuple[np.ndarray, np.ndarray]:
    k = _minus_half_squared(a, b)
    np.exp(np.maximum(k, _UNDERFLOW, out=k), out=k)
    return k, k


def _radial_matern52(a: np.ndarray, b: np.ndarray, slopes: bool) -> tuple[np.ndarray, np.ndarray]:
    squared = _minus_half_squared(a, b)
    squared *= -10.0
    np.abs(squared, out=squared)
    linear = np.sqrt(squared)
    decay = np.exp(np.maximum(-linear, _UNDERFLOW))
    linear += 1.0
    linear *= decay
    squared *= decay
    squared *= 1 / 3
    squared += linear
    return squared, linear * (5 / 3) if slopes else linear


RADIAL_KERNELS: dict[str, Evaluate] = {"gaussian": _gaussian, "matern52_radial": _radial_matern52}
