"""Correlation kernels, on coordinates already divided by their ranges.

Each kernel gives its correlations k and, on request, slopes g such that ∂k/∂aᵢ = -gᵢ (aᵢ - bᵢ). For a kernel
of the Euclidean distance g is one matrix for all coordinates, and every derivative is a matrix product. For a
product of Matérn kernels the slopes are only the factor that all gᵢ share, and `kernel_loops` supplies the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nkoray.models.kernel_loops import MATERN32, MATERN52, correlate, pulls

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


def _product(form: int) -> Evaluate:
    return lambda a, b, _: correlate(form, np.ascontiguousarray(a), np.ascontiguousarray(b.T))


_PRODUCTS = {"matern32": MATERN32, "matern52": MATERN52}
OWN_SLOPES = {"gaussian", *_PRODUCTS}
"""The kernels whose slopes are their correlations."""
KERNELS: dict[str, Evaluate] = {
    "gaussian": _gaussian,
    "matern32": _product(MATERN32),
    "matern52": _product(MATERN52),
    "matern52_radial": _radial_matern52,
}


@dataclass(frozen=True, eq=False)
class Kernel:
    """A named kernel with a range for each coordinate.

    `categories` gives, for a coordinate that stands for a choice, the number of its values, and 0 for others.
    Any two values of a choice are the same distance apart.
    """

    name: str
    ranges: np.ndarray
    categories: tuple[int, ...] = ()

    def with_ranges(self, ranges: np.ndarray) -> "Kernel":
        return type(self)(self.name, ranges, self.categories)

    def embed(self, x: np.ndarray) -> np.ndarray:
        """Coordinates over their ranges; a choice becomes one column for each value."""
        if not any(self.categories):
            return x / self.ranges
        columns = [
            (np.floor(x[:, [axis]] * count) == np.arange(count)) * math.sqrt(0.5) if count else x[:, [axis]]
            for axis, count in enumerate(self.categories)
        ]
        return np.hstack([column / size for column, size in zip(columns, self.ranges, strict=True)])

    def evaluate(self, a: np.ndarray, b: np.ndarray, slopes: bool = False) -> tuple[np.ndarray, np.ndarray]:
        return KERNELS[self.name](a, b, slopes)

    def range_derivatives(
        self, a: np.ndarray, weighted_slopes: np.ndarray, vector: np.ndarray | None = None
    ) -> np.ndarray:
        """Column i is (w ∘ ∂K/∂log rangeᵢ) @ vector, for the correlations K of `a`, given w times the slopes.

        The vector is all ones unless it is given.
        """
        if self.name in _PRODUCTS:
            a = np.ascontiguousarray(a)
            weighted = np.ascontiguousarray(weighted_slopes if vector is None else weighted_slopes * vector)
            return self.by_coordinate(pulls(_PRODUCTS[self.name], a, a.T.copy(), weighted, 2))
        powers = np.empty((3, *a.T.shape))
        powers[0] = 1.0 if vector is None else vector
        np.multiply(powers[0], a.T, out=powers[1])
        np.multiply(powers[1], a.T, out=powers[2])
        if weighted_slopes.ndim == 2:
            sums = (powers.reshape(-1, len(a)) @ weighted_slopes.T).reshape(powers.shape)
        else:
            sums = (weighted_slopes @ powers.transpose(1, 2, 0)).transpose(2, 0, 1)
        return self.by_coordinate((a.T * (a.T * sums[0] - 2 * sums[1]) + sums[2]).T)

    def by_coordinate(self, columns: np.ndarray) -> np.ndarray:
        if not any(self.categories):
            return columns
        widths = np.maximum(self.categories, 1)
        return np.add.reduceat(columns, np.cumsum(widths) - widths, axis=1)
