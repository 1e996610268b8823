"""The life of a study's Ray actors: where they are placed, and when one that failed to start tries again."""

import logging
import time
from collections import deque
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from typing import Any

import ray

from nkoray.cluster.nodes import avoiding
from nkoray.cluster.pool import Slot
from nkoray.cluster.replica import Replica
from nkoray.cluster.sizing import Sizing
from nkoray.cluster.worker import StartFailure

log = logging.getLogger("nkoray")

FIRST_PAUSE_SECONDS = 1.0
GIVE_UP_SECONDS = 600.0
"""A study that had replicas ends when none has been able to start for this long."""

_MAX_FIRST_STARTS = 5
_MISHAPS_FORGIVEN = 2
_LONGEST_PAUSE = 120.0
_PLACING_SECONDS = 30.0
_BUILDING_SECONDS = 600.0
_NEXT_MOVE_SECONDS = 600.0


@dataclass(eq=False)
class Actor:
    """It waits until `due`, is launched, is placed on a node, builds the simulator, and is ready."""

    slot: Slot
    due: float = 0.0
    failed_starts: int = 0
    is_doubtful: bool = False
    """Whether they were more than mishaps, such as the loss of a node, so that nobody should wait for it."""
    shuns: frozenset[str] = frozenset()
    """Nodes to keep off, unless there is no room on the others."""
    handle: Any = None
    avoids: frozenset[str] = frozenset()
    """The nodes that Ray was told to keep it off."""
    launched: float = 0.0
    process: str = ""
    calls: deque[ray.ObjectRef] = field(default_factory=deque)
    """The two calls that start it, in turn; then one call to a batch."""
    ready: bool = False
    busy_since: float = 0.0


class ReplicaSet:
    """`first_call` is what every new actor is asked: the arguments of `Replica.locate`."""

    def __init__(self, sizing: Sizing, first_call: tuple[Any, ...]) -> None:
        self._sizing, self._nodes, self._first_call = sizing, sizing.nodes, first_call
        # Ray's own restart would silently reset a replica's chains.
        options = {**sizing.resources.actor_options(), "max_restarts": 0, "enable_task_events": False}
        self._actor_class: Any = ray.remote(**options)(Replica)
        self._actors: dict[int, Actor] = {}
        self._leaving: dict[Actor, frozenset[str]] = {}
        self._to_kill: list[Actor] = []
        self._given_up: dict[int, str] = {}
        """Before any replica has started, the cause for each that waits for that."""
        self._failed_on: set[str] = set()
        self._failing_since: float | None = None
        self._wanted, self._ever_ready = 0, False
        self._next_move = 0.0
        self._told: set[str] = set()

    def __iter__(self) -> Iterator[Actor]:
        return iter(list(self._actors.values()))

    def __len__(self) -> int:
        return len(self._actors)

    def __getitem__(self, number: int) -> Actor:
        return self._actors[number]

    @property
    def slots(self) -> list[Slot]:
        staying = (actor for actor in self._actors.values() if actor.slot.number < self._wanted)
        return [actor.slot for actor in staying if actor.ready and actor not in self._leaving]

    @property
    def nodes_in_use(self) -> set[str]:
        """Those with a replica that takes work, or soon should."""
        since = time.monotonic() - _BUILDING_SECONDS
        building = (a for a in self._actors.values() if self._is_new(a, since) and a.slot.node)
        return {slot.node for slot in self.slots} | {actor.slot.node for actor in building}

    def tend(self) -> None:
        """Launch what is due, and move what is in the wrong place."""
        self._wanted = self._sizing.wanted(ready=self._count_accounted_for)
        for number in range(self._wanted):
            if number not in self._actors:
                self._actors[number] = Actor(Slot(number))
        for actor in self:
            if actor.slot.number >= self._wanted and not actor.slot.batches:
                self._to_kill += [self._actors.pop(actor.slot.number)] * (actor.handle is not None)
                self._leaving.pop(actor, None)
        self._kill_replaced()
        now, resting = time.monotonic(), self._nodes.resting
        for actor in self:
            if actor.slot.node in resting:
                self._leaving.setdefault(actor, frozenset())
            if actor in self._leaving and not actor.slot.batches:
                self.replace(actor, shuns=self._leaving[actor])
            elif actor.handle is None:
                if now >= actor.due and actor.slot.number not in self._given_up:
                    self._launch(actor, resting | actor.shuns)
            elif not actor.slot.node:
                if actor.shuns and now - actor.launched > _PLACING_SECONDS:
                    self._next_move = now + _NEXT_MOVE_SECONDS
                    self._place_anew(actor, frozenset())
                elif actor.avoids != resting | actor.shuns:
                    self._place_anew(actor, actor.shuns)

    def replace(self, actor: Actor, **successor: Any) -> None:
        """The successor is launched a pass later, when the coordinator has looked for a signal."""
        self._to_kill.append(actor)
        self._kill_replaced()
        self._leaving.pop(actor, None)
        self._actors[actor.slot.number] = Actor(Slot(actor.slot.number), **successor)

    def kill_all(self) -> None:
        self._to_kill += [actor for actor in self if actor.handle is not None]
        self._kill_replaced()
        if self._to_kill:
            self._nodes.look(at_once=True)
            self._kill_replaced()

    def _kill_replaced(self) -> None:
        """`ray.kill` first waits until the head knows the actor, which is for ever if the head has gone."""
        for actor in list(self._to_kill):
            if actor.slot.node or actor.launched < self._nodes.head_seen:
                self._to_kill.remove(actor)
                ray.kill(actor.handle)

    def expects_replica_beyond(self, nodes: Set[str], may_move: bool) -> bool:
        if not self._nodes.usable - nodes:
            return False
        now = time.monotonic()
        placing = (a for a in self._actors.values() if not a.slot.node)
        if self._leaving or any(self._is_new(actor, now - _PLACING_SECONDS) for actor in placing):
            return True
        movable = [actor for actor in self._actors.values() if actor.ready]
        if not movable:  # Nothing can run meanwhile, so to wait costs nothing.
            return True
        if not may_move or now < self._next_move:
            return False
        self._leaving[min(movable, key=lambda actor: len(actor.slot.batches))] = frozenset(nodes)
        return True

    def started(self, actor: Actor) -> None:
        actor.ready = self._ever_ready = True
        self._failing_since = None
        for cause in self._given_up.values():
            self._tell_of_failed_start("", cause)
        self._given_up.clear()

    def start_failed(self, actor: Actor, cause: str, *, by_simulator: bool) -> None:
        """Raises StartFailure if there is no hope for any replica."""
        now, node, failures = time.monotonic(), actor.slot.node, actor.failed_starts + 1
        self._failed_on |= {node} if by_simulator else set()
        shuns: Set[str] = actor.shuns
        if is_doubtful := by_simulator or failures > _MISHAPS_FORGIVEN:
            self._next_move = now + _NEXT_MOVE_SECONDS
            shuns = {node} - {""} if self._ever_ready else self._failed_on
        elsewhere = bool(self._nodes.usable - shuns)
        # Once the simulator has started somewhere, the cause may pass: a licence still held, say.
        pause = (
            min(FIRST_PAUSE_SECONDS * 2 ** min(failures - 1, 20), _LONGEST_PAUSE) if self._ever_ready else 0.0
        )
        self.replace(
            actor,
            due=now + pause,
            failed_starts=failures,
            is_doubtful=is_doubtful,
            shuns=frozenset(shuns if elsewhere else ()),
        )
        if self._ever_ready:
            self._tell_of_failed_start(node, cause)
            self._failing_since = None if self.slots else self._failing_since or now
            if now - (self._failing_since or now) > GIVE_UP_SECONDS:
                raise StartFailure(cause)
        elif failures >= _MAX_FIRST_STARTS or (by_simulator and not elsewhere):
            self._given_up[actor.slot.number] = cause
            building = any(other.slot.node for other in self._actors.values())
            if len(self._given_up) >= min(len(self), _MAX_FIRST_STARTS) and not building:
                raise StartFailure(cause)
        elif by_simulator:
            self._tell_of_failed_start(node, cause)

    def _place_anew(self, actor: Actor, shuns: frozenset[str]) -> None:
        self.replace(actor, failed_starts=actor.failed_starts, is_doubtful=actor.is_doubtful, shuns=shuns)

    def _launch(self, actor: Actor, avoids: frozenset[str]) -> None:
        actor.handle = self._actor_class.options(
            **avoiding(avoids), **self._sizing.options(actor.slot.number)
        ).remote()
        actor.avoids, actor.launched = avoids, time.monotonic()
        actor.calls.append(actor.handle.locate.remote(*self._first_call))

    def _is_new(self, actor: Actor, since: float) -> bool:
        return not (actor.ready or actor.is_doubtful) and (actor.handle is None or actor.launched > since)

    def _count_accounted_for(self) -> int:
        """Those that are ready, or whose absence the user has been told of."""
        return sum(
            bool(actor.ready or actor.failed_starts or actor.avoids) for actor in self._actors.values()
        )

    def _tell_of_failed_start(self, node: str, cause: str) -> None:
        if (last_line := cause.splitlines()[-1].strip()[:300]) not in self._told and len(self._told) < 10:
            self._told.add(last_line)
            where = f" on {self._nodes.name(node)}" if node else ""
            log.warning(
                "A replica could not start%s, and tries again less and less often: %s", where, last_line
            )
