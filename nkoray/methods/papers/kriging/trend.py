"""Polynomial trends for universal kriging."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

TRENDS = ("constant", "linear", "quadratic")


class Trend:
    """Products of two factors, each either 1 or an ordered coordinate. Choices take no part."""

    def __init__(self, name: str, ordered: tuple[bool, ...]) -> None:
        factors = [0, *(axis + 1 for axis, is_ordered in enumerate(ordered) if is_ordered)]
        pairs = list(combinations_with_replacement(factors, 2))
        self.size = {"constant": 1, "linear": len(factors), "quadratic": len(pairs)}[name]
        self._left, self._right = np.array(pairs[: self.size]).T
        self._selectors = np.eye(len(ordered) + 1)[:, 1:]

    def basis(self, x: np.ndarray) -> np.ndarray:
        if self.size == 1:
            return np.ones((len(x), 1))
        factors = _with_ones(x)
        return factors[:, self._left] * factors[:, self._right]

    def place_gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of Σₜ wᵢₜ fₜ(xᵢ) in xᵢ."""
        factors = _with_ones(x)
        by_left = (weights * factors[:, self._right]) @ self._selectors[self._left]
        return by_left + (weights * factors[:, self._left]) @ self._selectors[self._right]


@cache
def trend_for(name: str, dimension: int, categories: tuple[int, ...] = ()) -> Trend:
    return Trend(name, tuple(count == 0 for count in categories or (0,) * dimension))


def _with_ones(x: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones((len(x), 1)), x])
