"""The distance by which a process's kernel decays: a range for each parameter, and a rotation."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dsyev

_MOST_ROTATED = 10  # with more parameters, the data of one region cannot settle a rotation


class Metric:
    """The matrix exp(L), where L is symmetric and holds minus the log range of each parameter on its diagonal.

    The entries off the diagonal turn the kernel's axes, so that it can follow a valley that no parameter does.
    Their prior is the same in every direction. A choice takes no part in the rotation: it has a column for
    each of its values, so that any two are the same distance apart.
    """

    def __init__(self, categories: tuple[int, ...], turns: bool = True) -> None:
        self.categories = categories
        self.ordered = np.array(categories) == 0
        self.dimension, ordered = len(categories), np.flatnonzero(self.ordered)
        self._choices = np.flatnonzero(~self.ordered)
        widths = np.array(categories)[self._choices]
        # The ordered coordinates come first among the columns, and then the values of each choice.
        owners = np.concatenate([ordered, np.repeat(self._choices, widths)])
        self._membership = np.eye(self.dimension)[owners]
        self._turned = turned = len(ordered) if turns and 1 < len(ordered) <= _MOST_ROTATED else 0
        pairs = list(combinations(range(turned), 2))
        self.size = self.dimension + len(pairs)
        self._basis = np.zeros((self.size, turned, turned))
        self._basis[ordered[:turned], np.arange(turned), np.arange(turned)] = 1.0
        for index, (row, column) in enumerate(pairs, self.dimension):
            self._basis[index, row, column] = self._basis[index, column, row] = 1.0

    def axes(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of L and its eigenvectors, as columns, among the ordered coordinates."""
        if not self._turned:
            return entries[: self.dimension][self.ordered], np.eye(int(self.ordered.sum()))
        return dsyev((entries @ self._basis.reshape(self.size, -1)).reshape(self._turned, -1))[:2]

    def stretched(self, x: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """The ordered coordinates, along the kernel's axes and in its ranges."""
        values, vectors = self.axes(entries)
        return x[:, self.ordered] @ (vectors * np.exp(values))

    def embed(
        self, x: np.ndarray, centre: np.ndarray, stretch: np.ndarray, entries: np.ndarray
    ) -> np.ndarray:
        """Coordinates in which the distance is Euclidean. `stretch` is the eigenvectors times exp(eigenvalues)."""
        if not len(self._choices):
            return (x - centre) @ stretch
        columns = [(x - centre)[:, self.ordered] @ stretch]
        for axis in self._choices:
            count = self.categories[axis]
            is_value = np.floor(x[:, [axis]] * count) == np.arange(count)
            columns.append(is_value * (np.sqrt(0.5) * np.exp(entries[axis])))
        return np.hstack(columns)

    def derivatives(
        self,
        axes: tuple[np.ndarray, np.ndarray],
        embedded: np.ndarray,
        slopes: np.ndarray,
        vector: np.ndarray,
        precision: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """With D the correlations' derivative by each entry of L: D @ vector, and the trace of D @ precision."""
        if slopes.ndim == 3:  # one matrix for each coordinate, of a metric that does not turn
            each = slopes * (embedded.T[:, :, None] - embedded.T[:, None, :]) ** 2
            return -(each @ vector).T @ self._membership, -np.tensordot(each, precision) @ self._membership
        weighted, turned = precision * slopes, self._turned
        row_sums, along = weighted.sum(axis=1), slopes @ vector
        first = slopes @ (embedded * vector[:, None])
        products, traces = np.zeros((len(vector), self.size)), np.zeros(self.size)
        if turned < embedded.shape[1]:
            a, owners = embedded[:, turned:], self._membership[turned:]
            second = slopes @ (a * a * vector[:, None])
            products[:, : self.dimension] = (
                a * (a * along[:, None] - 2 * first[:, turned:]) + second
            ) @ owners
            traces[: self.dimension] = 2 * (row_sums @ (a * a) - (a * (weighted @ a)).sum(axis=0)) @ owners
        if turned:
            values, vectors = axes
            gaps = np.abs(values[:, None] - values) + 1e-8
            # The derivative of a matrix exponential, in its eigenbasis (Daleckii and Krein 1965).
            strains = ((vectors.T @ self._basis @ vectors) * (np.sinh(gaps) / gaps)).reshape(self.size, -1)
            a = embedded[:, :turned]
            outer = (a[:, :, None] * a[:, None, :]).reshape(len(a), -1)
            mixed = (a[:, :, None] * first[:, None, :turned]).reshape(len(a), -1)
            products += (outer * along[:, None] - 2 * mixed + slopes @ (outer * vector[:, None])) @ strains.T
            traces += 2 * strains @ (row_sums @ outer - (a.T @ weighted @ a).ravel())
        return -products, -traces


@cache
def metric_for(categories: tuple[int, ...]) -> Metric:
    return Metric(categories)
