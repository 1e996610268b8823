"""Run a grid's study again on another node before its failures are believed."""

import itertools
from collections import Counter, defaultdict
from typing import NamedTuple

from nkoray.cluster.nodes import Nodes
from nkoray.grids.task import CAUSES
from nkoray.store.grid.rows import Row

_DISPROVED = 2  # studies in a row that did better elsewhere
_CRASHES_FORGIVEN = 2
_NODES_TO_AGREE = 3  # if there are as many


class _Opinion(NamedTuple):
    row: Row
    node: str

    @property
    def damage(self) -> tuple[bool, int]:
        return self.row["status"] == "failed", self.row.get("failures", 0)

    @property
    def cause(self) -> str:
        return str(self.row.get("error") or min(self.row[CAUSES].values()))


class SecondOpinions:
    """A study gives the same row on any sound node, so one that fails only somewhere convicts that node.

    That holds for its increments too. A cause of failure that several nodes agree on is the problem's own, and
    is believed from then on, so that a failing region does not have every study run twice.
    """

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self._earlier: dict[str, list[_Opinion]] = {}
        self._own_causes: dict[str, set[str]] = defaultdict(set)
        self._crashes: Counter[str] = Counter()
        self._failures: Counter[str] = Counter()
        """By node, the studies in a row that have failed there."""
        self._disproved: Counter[str] = Counter()
        self._last_success: dict[str, int] = {}
        self._turn = itertools.count(1)

    def weigh(self, row: Row, node: str) -> Row | None:
        """The row to record, or None if the study is to run again away from `doubted(...)`."""
        latest, earlier = _Opinion(row, node), self._earlier.pop(row["study"], [])
        untried = self._nodes.usable - {node, *(opinion.node for opinion in earlier)}
        agreeing = []
        if row["status"] != "failed":
            own = self._own_causes[row["problem"]]
            agreeing = [each for each in earlier if each.damage == latest.damage and each.node != node]
            if len(agreeing) >= (_NODES_TO_AGREE - 1 if untried else 1):
                own |= set(row.get(CAUSES, ())).intersection(*(each.row[CAUSES] for each in agreeing))
            if own.issuperset(row.get(CAUSES, ())):
                self._believe(latest, earlier)
                return row
        is_witness = bool(earlier) and node in self._last_success and self._failures[node] < _DISPROVED
        self._failures[node] += not is_witness
        hopeful = any(self._failures[other] < _DISPROVED for other in untried)
        if not untried or (not agreeing and (is_witness or (earlier and not hopeful))):
            return min([latest, *earlier], key=lambda opinion: opinion.damage).row
        self._earlier[row["study"]] = [*earlier, latest]
        return None

    def weigh_crash(self, row: Row, node: str) -> Row | None:
        """The same for a study that has killed a worker that it had alone. `node` is empty if it is unknown."""
        self._crashes[row["study"]] += 1
        verdict = self.weigh(row, node) if node else None
        if verdict and verdict["status"] != "failed":
            return verdict
        return verdict if self._crashes[row["study"]] > _CRASHES_FORGIVEN else None

    def doubted(self, study: str) -> set[str]:
        """Where it has failed; and unless that leaves no node, where others keep failing."""
        usable, tried = self._nodes.usable, {opinion.node for opinion in self._earlier.get(study, ())}
        failing = {node for node, count in self._failures.items() if count >= _DISPROVED}
        if self._crashes[study] and usable:
            # Ray does not say where a task crashed, so it is sent to one node: the likeliest, then the least.
            pick = min if self._crashes[study] == 1 and not tried else max
            candidates = sorted(usable - tried or usable)
            return usable - {pick(candidates, key=lambda n: self._last_success.get(n, -self._failures[n]))}
        return tried | failing if tried and usable - tried - failing else tried

    def _believe(self, latest: _Opinion, earlier: list[_Opinion]) -> None:
        for opinion in (*earlier, latest):
            node = opinion.node
            if opinion.damage <= latest.damage:
                self._failures[node] = self._disproved[node] = 0
                self._last_success[node] = next(self._turn)
                self._nodes.note_success(node)
            else:
                self._disproved[node] += bool(self._failures[node])
                if self._disproved[node] >= _DISPROVED:
                    self._nodes.set_aside(node, opinion.cause)
