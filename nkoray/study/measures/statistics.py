"""Each statistic: its value for a distribution, which serves estimates and models alike, and its interval.

A distribution is sorted `values` with `weights` that sum to 1, along a last axis. A new statistic is a class here,
a line in `STATISTICS`, and one in the parser's `CALLS`.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from nkoray.space.constraints.expression import Node

if TYPE_CHECKING:
    from nkoray.inference.pooled import Linearized, Pooled


def key_of(variable: Node) -> str:
    """The name under which an expression's results are kept, beside the outputs'. Journals hold it."""
    return str(variable.value) if variable.kind == "name" else f"({variable.source})"


@dataclass(frozen=True)
class Statistic:
    """Of a `variable`, which is an expression of one increment's outputs. `side` is 1 where less is better."""

    variable: Node
    side: float = 1.0
    p: float = math.nan

    has_spread: ClassVar[bool] = True
    """Whether its model needs the scale and shape of the results at a point, and not just a mean of them."""
    by_counts: ClassVar[bool] = False

    @property
    def key(self) -> str:
        return key_of(self.variable)

    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        raise NotImplementedError

    def interval(self, pool: "Pooled") -> "Linearized":
        raise NotImplementedError


class Mean(Statistic):
    has_spread = False

    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        return np.vecdot(values, weights)

    def interval(self, pool: "Pooled") -> "Linearized":
        return pool.mean(pool.results.value)


class Sd(Statistic):
    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        return np.sqrt(np.vecdot((values - np.vecdot(values, weights)[..., None]) ** 2, weights))

    def interval(self, pool: "Pooled") -> "Linearized":
        centre = pool.mean(pool.results.value)
        found = pool.mean_of(lambda values: (values - centre.value) ** 2)
        variance = found.value + centre.sd**2
        if not variance > 0:
            return found
        # On the scale of logarithms, since a spread that is too low also looks too sure.
        above = min(max((found.high - found.value) / variance, pool.least_spread_error), 700.0)
        below = max((found.value - found.low) / variance, pool.least_spread_error)
        sd = math.sqrt(variance)
        return found._replace(
            value=sd,
            low=sd * math.exp(-below / 2),
            high=sd * math.exp(above / 2),
            influence=found.influence / (2 * sd),
        )


class Prob(Statistic):
    """Its variable is a condition, whose results are margins: positive where it holds."""

    has_spread = False
    by_counts = True

    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        return np.vecdot(values > 0, weights)

    def interval(self, pool: "Pooled") -> "Linearized":
        return pool.share(pool.values > 0)


class OrderStatistic(Statistic):
    by_counts = True

    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        rank = (np.cumsum(weights, axis=-1) < self.p - 1e-12).sum(axis=-1, keepdims=True)
        return np.take_along_axis(values, np.minimum(rank, values.shape[-1] - 1), -1)[..., 0]

    def interval(self, pool: "Pooled") -> "Linearized":
        """All the values that the counts on either side cannot rule out (Wilks 1941; Woodruff 1952)."""
        values, value = pool.values, float(self.of(pool.values, pool.weights))
        high = pool.least(values, lambda end: pool.share(values > end).high <= 1 - self.p)
        low = -pool.least(-values, lambda end: pool.share(values < -end).high < self.p)
        return pool.between(value, min(low, value), max(high, value), pool.share(values > value).influence)


class Cvar(Statistic):
    """The mean beyond the quantile, on the bad side."""

    def of(self, values: np.ndarray, weights: np.ndarray) -> Any:
        edge = OrderStatistic(self.variable, p=self.p).of(values, weights)
        return edge + np.vecdot(self._excess(values, edge[..., None]), weights)

    def interval(self, pool: "Pooled") -> "Linearized":
        """As a mean (Rockafellar and Uryasev 2000). It lies beyond the quantile, so it is open where that is."""
        edge = OrderStatistic(self.variable, p=self.p).interval(pool)
        found = pool.mean_of(lambda values: edge.value + self._excess(values, edge.value))
        # The runs that failed may all have been as bad as the worst seen.
        share = 1 - self.p if self.side > 0 else self.p
        worst = pool.values[-1 if self.side > 0 else 0]
        lost = (worst - edge.value) * pool.missing / share if pool.missing < share else self.side * math.inf
        if self.side > 0:
            low, high = min(found.low, found.value + edge.low - edge.value), max(found.high + lost, edge.high)
        else:
            low, high = min(found.low + lost, edge.low), max(found.high, found.value + edge.high - edge.value)
        return found._replace(low=low, high=high)

    def _excess(self, values: np.ndarray, edge: Any) -> np.ndarray:
        beyond = self.side * np.maximum(self.side * (values - edge), 0.0)
        return np.asarray(beyond / (1 - self.p if self.side > 0 else self.p))


STATISTICS = {"mean": Mean, "sd": Sd, "prob": Prob, "quantile": OrderStatistic, "cvar": Cvar}
