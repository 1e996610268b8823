"""What an increment is run under, apart from its design."""

from collections.abc import Mapping
from functools import lru_cache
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
        self._key = seed, np.cumsum(self.weights).tobytes()

    def __len__(self) -> int:
        return len(self.names)

    def of_stream(self, stream: int) -> int:
        cycle, turn = divmod(stream, len(self))
        return int(_cycle(*self._key, cycle)[turn])


@lru_cache(maxsize=8)
def _cycle(seed: int, cumulative: bytes, cycle: int) -> np.ndarray:
    """A systematic sample in random order: each stream's draw is fair, and each whole cycle is balanced."""
    ends, rng = np.frombuffer(cumulative), scenario_rng(seed, cycle)
    return rng.permutation(np.searchsorted(ends[:-1], (np.arange(len(ends)) + rng.random()) / len(ends)))


def _without(row: Mapping[str, Any], own: str) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != own}
