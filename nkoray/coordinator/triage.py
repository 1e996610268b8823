"""Tell a sick node from a failing region, and a crash from a lost node, by trying the same work again.

An increment draws the same random numbers anywhere. So a failure that is the simulator's own comes again on
another node, and only then is it charged. One that does not come again counts against the node.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from nkoray.cluster.pool import Pool, Slot
from nkoray.optimizer import Increment
from nkoray.optimizer.intake import Reading
from nkoray.optimizer.ledger import Place, place_of
from nkoray.simulators import Finished
from nkoray.store.recorder import Recorder

log = logging.getLogger("nkoray")

MAX_CRASHES = 3
"""An increment whose replica dies under it this many times, on nodes that live on, counts as failed."""
MAX_LOSSES = 12
"""So does one that is lost this many times in all: it may be what brings the nodes down."""

_DOUBTFUL = 3  # failures in a row
_DISPROVED = 2  # of those, succeeded elsewhere
_NODES_SOUGHT = 3


Verdict = tuple[Increment, Finished, int, Reading]
"""A failure to charge, with the number of its replica."""


class _Attempt(NamedTuple):
    reading: Reading
    finished: Finished | None
    """None if the replica was lost."""
    replica: int
    node: str
    moment: float
    node_was_sound: bool

    @property
    def error(self) -> str:
        return str(self.reading.fault)


@dataclass
class _Case:
    increment: Increment
    attempts: list[_Attempt] = field(default_factory=list)
    is_out: bool = False


@dataclass
class _Standing:
    """What has happened on a node since its last success."""

    last_success: float | None = None
    failures: int = 0
    undecided: set[int] = field(default_factory=set)
    disproved: int = 0

    @property
    def is_sound(self) -> bool:
        return self.last_success is not None and self.failures < _DOUBTFUL

    def succeeded_after(self, moment: float) -> bool:
        return self.last_success is not None and self.last_success > moment


class Triage:
    """Holds each failure until it is known whose fault it is. It is true while any waits for a replica."""

    def __init__(self, pool: Pool, recorder: Recorder) -> None:
        self._pool, self._recorder = pool, recorder
        self._cases: dict[int, _Case] = {}
        self._standings: dict[str, _Standing] = defaultdict(_Standing)
        self._failing: set[Place] = set()
        self._has_excused = False

    def __bool__(self) -> bool:
        return any(not case.is_out for case in self._cases.values())

    def __contains__(self, increment: Increment) -> bool:
        return increment.id in self._cases

    def takes_new_work(self, slot: Slot) -> bool:
        """A node that fails at once would otherwise use up the plan before any other node has answered."""
        return len(self._standings[slot.node].undecided) < _DOUBTFUL

    def succeeded(self, increment: Increment, replica: int) -> None:
        node = self._pool.node_of(replica)
        self._standings[node] = _Standing(time.monotonic())
        self._pool.note_success(node)
        if increment not in self:
            return
        for attempt in self._close(increment).attempts:
            standing = self._standings[attempt.node]
            standing.disproved += not standing.succeeded_after(attempt.moment)
            if attempt.finished:
                self._excuse(increment, attempt)

    def failed(
        self, increment: Increment, finished: Finished | None, replica: int, reading: Reading
    ) -> Verdict | None:
        """`finished` is None if the replica was lost. Returns the verdict if it is clear already."""
        node, error = self._pool.node_of(replica), str(reading.fault)
        standing = self._standings[node]
        case = self._cases.setdefault(increment.id, _Case(increment))
        case.attempts.append(_Attempt(reading, finished, replica, node, time.monotonic(), standing.is_sound))
        case.is_out = False
        standing.failures += 1
        standing.undecided.add(increment.id)
        if len(case.attempts) == 1 and standing.disproved >= _DISPROVED and self._pool.set_aside(node, error):
            self._recorder.note("node", node=self._pool.name_of(node), error=error)
        return self._decide(case)

    def verdicts(self) -> Iterator[Verdict]:
        """The failures to charge now that more is known of the nodes."""
        for case in list(self._cases.values()):
            if not case.is_out and (verdict := self._decide(case)):
                yield verdict

    def assign(self, idle: list[Slot]) -> Iterator[tuple[Slot, Increment]]:
        """Give waiting increments to the best witnesses among `idle`, and take those off the list."""
        if not (idle and self):
            return
        in_use = self._pool.nodes_in_use
        sound = {node for node in in_use if self._standings[node].is_sound}
        hopeful = self._hopeful(in_use)
        for case in self._cases.values():
            if case.is_out or not idle or self._awaits_word_of_nodes(case):
                continue
            tried = {attempt.node for attempt in case.attempts}
            nodes = sound - tried or hopeful - tried or in_use - tried
            if not nodes and case.attempts[-1].finished is None and not self._last_try_can_move(case, tried):
                nodes = in_use
            if slot := next((slot for slot in idle if slot.node in nodes), None):
                idle.remove(slot)
                case.is_out = True
                yield slot, case.increment

    def _decide(self, case: _Case) -> Verdict | None:
        attempt = (
            self._verdict_on_failure(case) if case.attempts[-1].finished else self._verdict_on_loss(case)
        )
        if attempt is None or attempt.finished is None:
            return None
        self._close(case.increment)
        return case.increment, attempt.finished, attempt.replica, attempt.reading

    def _verdict_on_failure(self, case: _Case) -> _Attempt | None:
        failures = [attempt for attempt in case.attempts if attempt.finished]
        last, tried, place = failures[-1], {attempt.node for attempt in failures}, place_of(case.increment)
        if last.node_was_sound and place in self._failing and place not in self._recorder.state.worked:
            return last
        if len(tried) > 1:
            for attempt in reversed(failures):
                is_witness = attempt.node_was_sound and attempt is not failures[0]
                if is_witness or self._standings[attempt.node].succeeded_after(attempt.moment):
                    self._failing.add(place)
                    return attempt
        untried = self._pool.nodes_in_use - tried
        if untried and (len(tried) == 1 or self._hopeful(untried)):
            return None
        # To move the only replica would end all its chains, so its node must be in doubt first.
        worth_moving = self._pool.size > 1 or not self._standings[last.node].is_sound
        may_move = worth_moving and not untried and len(tried) < _NODES_SOUGHT
        return None if self._pool.expects_replica_beyond(tried, may_move) else last

    def _verdict_on_loss(self, case: _Case) -> _Attempt | None:
        losses = self._losses(case)
        if losses.count(True) < MAX_CRASHES and len(losses) < MAX_LOSSES:
            return None
        last = case.attempts[-1]
        error = f"its replica was lost {len(losses)} times: {last.error}"
        self._pool.keep_files(case.increment, error)
        return last._replace(reading=Reading({}, (), error), finished=Finished(time.time(), time.time()))

    def _losses(self, case: _Case) -> list[bool | None]:
        """For each loss of its replica, whether the node lived on."""
        return [self._pool.outlived(a.node, a.moment) for a in case.attempts if a.finished is None]

    def _awaits_word_of_nodes(self, case: _Case) -> bool:
        return sum(lived is not False for lived in self._losses(case)) >= MAX_CRASHES

    def _last_try_can_move(self, case: _Case, tried: set[str]) -> bool:
        """A node whose libraries are broken may crash the simulator rather than fail it."""
        crashes = sum(lived is not False for lived in self._losses(case))
        return (
            crashes >= MAX_CRASHES - 1 and len(tried) == 1 and self._pool.expects_replica_beyond(tried, True)
        )

    def _hopeful(self, nodes: set[str]) -> set[str]:
        return {node for node in nodes if self._standings[node].failures < _DOUBTFUL}

    def _close(self, increment: Increment) -> _Case:
        case = self._cases.pop(increment.id)
        for attempt in case.attempts:
            self._standings[attempt.node].undecided.discard(increment.id)
        return case

    def _excuse(self, increment: Increment, attempt: _Attempt) -> None:
        name = self._pool.name_of(attempt.node)
        self._recorder.note("excused", id=increment.id, node=name, error=attempt.error)
        if not self._has_excused:
            self._has_excused = True
            log.warning(
                "An increment failed on the node %s and then succeeded on another: %s\nSuch failures are not "
                "charged, and are listed in the journal as `excused`.",
                name,
                attempt.error.splitlines()[0][:300],
            )
