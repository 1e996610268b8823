"""The papers' kernels: the radial ones, and products of Matérn kernels.

For a product the slopes are only the factor that all coordinates share, and `kernel_loops` supplies the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.gp import kernels
from nkoray.gp.kernels import Evaluate
from nkoray.methods.papers.kriging.kernel_loops import MATERN32, MATERN52, correlate, pulls


def _product(form: int) -> Evaluate:
    return lambda a, b, _: correlate(form, np.ascontiguousarray(a), np.ascontiguousarray(b.T))


_PRODUCTS = {"matern32": MATERN32, "matern52": MATERN52}
OWN_SLOPES = {"gaussian", *_PRODUCTS}
"""The kernels whose slopes are their correlations."""
KERNELS: dict[str, Evaluate] = {
    "gaussian": kernels.KERNELS["gaussian"],
    "matern32": _product(MATERN32),
    "matern52": _product(MATERN52),
    "matern52_radial": kernels.KERNELS["matern52_radial"],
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
