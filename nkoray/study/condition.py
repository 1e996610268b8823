"""What an increment is run under, apart from its design."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from nkoray.streams import scenario_rng

TRUTH = 0
"""The fidelity that a study is about. Each higher level is a rougher simulator."""
COARSE = 1
"""The level of `coarse_simulator`."""
NO_SCENARIO = -1

WEIGHT, COST = "scenario_weight", "relative_cost"
MOST_SWEPT = 16
_BITS = 10
_CYCLE = 2**_BITS  # streams that share one random shift
_UNTIMED_COST = 0.1  # of a level whose cost is yet to be learned from its run times

Rows = Mapping[str, Mapping[str, Any]]


class Condition(NamedTuple):
    """An increment is a design at a condition: the stream that seeds it, its simulator's level, and its scenario."""

    stream: int
    fidelity: int = TRUTH
    scenario: int = NO_SCENARIO

    def shifted(self, streams: int) -> "Condition":
        """The same, that many streams further on."""
        return Condition(self.stream + streams, *self[1:])


class Fidelities:
    """By level, so the truth comes first. A `coarse_cost` stands for two levels that have no inputs."""

    def __init__(self, rows: Rows | None = None, coarse_cost: float | None = None) -> None:
        self.are_named = bool(rows) or coarse_cost is not None
        levels = rows or {"coarse": {COST: coarse_cost}, "fine": {}}
        self.names = list(levels)[::-1]
        self.inputs = [_without(levels[name], COST) for name in self.names]
        given = [levels[name].get(COST) for name in self.names[1:]] if self.are_named else []
        unit = levels[self.names[0]].get(COST, 1)
        self.costs = (1, *(_UNTIMED_COST if cost is None else cost / unit for cost in given))
        self.untimed = [level for level, cost in enumerate(given, 1) if cost is None]


class Scenarios:
    """A few are `swept`: every point runs each. From a longer table, each stream draws one."""

    def __init__(self, rows: Rows | None = None, seed: int = 0, *, needs_each: bool = False) -> None:
        rows = rows or {}
        self.names, self.inputs = list(rows), [_without(row, WEIGHT) for row in rows.values()]
        weights = np.array([row.get(WEIGHT, 1.0) for row in rows.values()], dtype=float)
        self.weights = weights / (weights.sum() or 1.0)
        self.swept = bool(rows) and (needs_each or len(rows) <= MOST_SWEPT)
        self.drawn = bool(rows) and not self.swept
        self._seed = seed

    def __len__(self) -> int:
        return len(self.names)

    def of_stream(self, stream: int) -> int:
        """Each draw is fair by itself, and any few in a row spread evenly over the table (van der Corput 1935)."""
        cycle, turn = divmod(stream, _CYCLE)
        shift = _shift(self._seed, cycle)
        order, ends = self._curve
        return int(
            order[np.searchsorted(ends[:-1], (int(f"{turn:0{_BITS}b}"[::-1], 2) / _CYCLE + shift) % 1)]
        )

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The scenarios in an order that keeps like inputs together, and their cumulative weights."""
        columns = [
            [str(row[name]) if isinstance(row[name], str | None) else row[name] for row in self.inputs]
            for name in self.inputs[0]
        ]
        ranks = [np.unique(each, return_inverse=True)[1] for each in columns]
        order = np.array(_halved(np.arange(len(self)), ranks)) if ranks else np.arange(len(self))
        return order, np.cumsum(self.weights[order])


@lru_cache(maxsize=8)
def _shift(seed: int, cycle: int) -> float:
    return float(scenario_rng(seed, cycle).random())


def _halved(rows: np.ndarray, ranks: list[np.ndarray]) -> list[int]:
    """The leaves of a k-d tree."""
    rows = rows[np.argsort(ranks[0][rows], kind="stable")]
    if len(rows) <= 2:
        return list(rows)
    return [row for half in np.array_split(rows, 2) for row in _halved(half, [*ranks[1:], ranks[0]])]


def _without(row: Mapping[str, Any], own: str) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != own}
