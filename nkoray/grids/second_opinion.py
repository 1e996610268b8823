"""Run a grid's study again on another node before its failures are believed."""

from collections import Counter
from typing import NamedTuple

from nkoray.cluster.nodes import Nodes
from nkoray.store.grid.rows import Row

_DISPROVED = 2  # studies in a row that did better elsewhere


class _Opinion(NamedTuple):
    row: Row
    node: str


class SecondOpinions:
    """A study gives the same row on any sound node, so one that fails only somewhere convicts that node."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self._earlier: dict[str, list[_Opinion]] = {}
        self._failures: Counter[str] = Counter()
        """By node, the studies in a row that have failed there."""
        self._disproved: Counter[str] = Counter()
        self._sound: set[str] = set()

    def weigh(self, row: Row, node: str) -> Row | None:
        """The row to record, or None if the study is to run again away from `doubted(...)`."""
        earlier = self._earlier.pop(row["study"], [])
        if row["status"] != "failed":
            self._failures[node] = self._disproved[node] = 0
            self._sound.add(node)
            for opinion in earlier:
                self._disproved[opinion.node] += bool(self._failures[opinion.node])
                if self._disproved[opinion.node] >= _DISPROVED:
                    self._nodes.set_aside(opinion.node, opinion.row["error"])
            return row
        is_witness = bool(earlier) and node in self._sound
        self._failures[node] += not is_witness
        if not is_witness and self._failures[node] >= _DISPROVED:
            self._sound.discard(node)
        tried = {node, *(opinion.node for opinion in earlier)}
        untried = self._nodes.usable - tried
        hopeful = any(self._failures[other] < _DISPROVED for other in untried)
        if is_witness or not untried or (earlier and not hopeful):
            return row
        self._earlier[row["study"]] = [*earlier, _Opinion(row, node)]
        return None

    def doubted(self, study: str) -> set[str]:
        """Where it has failed; and unless that leaves no node, where others keep failing."""
        tried = {opinion.node for opinion in self._earlier.get(study, ())}
        failing = {node for node, count in self._failures.items() if count >= _DISPROVED}
        return tried | failing if tried and self._nodes.usable - tried - failing else tried
