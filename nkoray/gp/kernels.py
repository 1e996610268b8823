"""Correlation kernels, on coordinates already divided by their ranges.

Each gives its correlations k and, on request, slopes g such that ∂k/∂aᵢ = -gᵢ (aᵢ - bᵢ). For a kernel of the
Euclidean distance g is one matrix for all coordinates, and every derivative is a matrix product.
"""

from collections.abc import Callable

import numpy as np

Evaluate = Callable[[np.ndarray, np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
_UNDERFLOW = -100.0  # smaller exponents lead to subnormal products, which are a hundred times slower
_INTERACTION = 0.2  # about how much weaker each further parameter makes an interaction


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


def _anova(a: np.ndarray, b: np.ndarray, slopes: bool) -> tuple[np.ndarray, np.ndarray]:
    """The product over coordinates of a constant plus a Gaussian kernel (Stitson et al. 1999).

    It expects parameters to act mostly alone or in pairs, and so sees further from few points.
    """
    k = np.ones((len(a), len(b)))
    ratios = np.empty((a.shape[1] if slopes else 0, *k.shape))
    for axis, (left, right) in enumerate(zip(a.T, b.T, strict=True)):
        distinct, rows = np.unique(left, return_inverse=True)  # Slices and maps repeat most coordinates.
        varying = _INTERACTION * np.exp(np.maximum(-0.5 * (distinct[:, None] - right) ** 2, _UNDERFLOW))
        factor = varying + (1 - _INTERACTION)
        k *= factor[rows]
        if slopes:
            ratios[axis] = (varying / factor)[rows]
    return k, ratios * k if slopes else k


KERNELS: dict[str, Evaluate] = {"gaussian": _gaussian, "matern52_radial": _radial_matern52, "anova": _anova}
