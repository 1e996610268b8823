"""A smooth model of how the noise varies over the space."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

_PRIOR_DOF = 1.0  # the weight of the overall level at any place, in degrees of freedom
_BANDWIDTHS = (0.03, 0.07, 0.15, 0.3)


@dataclass(frozen=True, eq=False)
class NoiseField:
    """The variance of one increment, as a kernel-weighted pooling of the spread seen at nearby points.

    The evidence at each row of `x` is `squares`, distributed as that variance times chi-squared with `dof`.
    `sharpness` is one over the bandwidth of each coordinate: all zeros make the noise the same everywhere.
    """

    x: np.ndarray
    squares: np.ndarray
    dof: np.ndarray
    sharpness: np.ndarray

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return self.pooled(places)[0]

    def pooled(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variance at each place, and the degrees of freedom behind it."""
        if not self.sharpness.any():
            total = max(float(self.dof.sum()), 1e-300)
            return np.full(len(places), self.squares.sum() / total), np.full(len(places), total)
        return self._pool(self._weights(places))

    def left_out(self) -> np.ndarray:
        """The variance at each row of `x`, by the evidence of the other rows."""
        return self._pool_of_others()[0] if self.sharpness.any() else self(self.x)

    def evidence(self) -> float:
        """How well each point's spread is foretold by the others': a log density, up to a constant."""
        variance, dof = self._pool_of_others()
        dof = np.minimum(dof, 20.0)  # a smoother is never as right as its counts suggest
        shape, own = 0.5 * dof, 0.5 * np.minimum(self.dof, 20.0)
        squares = self.squares * (own / np.maximum(self.dof, 1e-300))
        rate = shape * variance + 1e-300
        density = gammaln(shape + own) - gammaln(shape) - own * np.log(rate)
        return float(np.sum(density - (shape + own) * np.log1p(squares / rate)))

    def _pool_of_others(self) -> tuple[np.ndarray, np.ndarray]:
        weights = self._weights(self.x)
        np.fill_diagonal(weights, 0.0)
        return self._pool(weights)

    def _weights(self, places: np.ndarray) -> np.ndarray:
        a, b = places * self.sharpness, self.x * self.sharpness
        exponent = a @ b.T - 0.5 * (a * a).sum(axis=1)[:, None] - 0.5 * (b * b).sum(axis=1)
        return np.exp(np.maximum(exponent, -50.0, out=exponent), out=exponent)

    def _pool(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The overall level is a geometric one, or the loudest region would drown the quiet ones.
        seen = self.dof > 0
        local = self.squares[seen] / self.dof[seen]
        floor = 1e-2 * float(np.median(local)) + 1e-6 * float(local.mean()) + 1e-300
        level = math.exp(np.log(local + floor).mean())
        dof = weights @ self.dof + _PRIOR_DOF
        return (weights @ self.squares + _PRIOR_DOF * level) / dof, dof


def choose_sharpness(x: np.ndarray, squares: np.ndarray, dof: np.ndarray, margin: float) -> np.ndarray:
    """The bandwidths with the best evidence, alike in all coordinates or narrow in one.

    Even noise is preferred unless they beat it by `margin`.
    """
    dimension = x.shape[1]
    flat = np.zeros(dimension)
    if np.count_nonzero(dof) < 4 or not squares.any():
        return flat
    shapes = [np.full(dimension, dimension**-0.5), *(np.eye(dimension) if dimension > 1 else [])]
    options = [flat, *(shape / bandwidth for shape in shapes for bandwidth in _BANDWIDTHS)]
    scores = np.array([NoiseField(x, squares, dof, option).evidence() for option in options])
    scores[0] += margin
    return options[int(np.argmax(scores))]
