"""Replicas on a Ray cluster: started as room allows, timed, and replaced when they die."""

import logging
import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from nkoray.cluster.pool import Completions, Pool, Slot, orders_of, timed_out
from nkoray.cluster.replica import LOGS, Replica
from nkoray.cluster.sizing import Sizing
from nkoray.cluster.worker import BATCH_SECONDS, StartFailure, WorkerSpec
from nkoray.optimizer import Increment
from nkoray.simulators import Finished

log = logging.getLogger("nkoray")

_MAX_FAILED_STARTS = 5
_CLOSE_SECONDS = 10.0


@dataclass(eq=False)
class _Actor:
    handle: Any
    slot: Slot
    failed_starts: int
    calls: deque[ray.ObjectRef] = field(default_factory=deque)
    """The call that starts it; then one call to a batch."""
    ready: bool = False
    busy_since: float = field(default_factory=time.monotonic)


class RayPool(Pool):
    remote = True

    def __init__(self, spec: WorkerSpec, sizing: Sizing, increment_timeout: float | None) -> None:
        self._spec = spec
        self._sizing = sizing
        self._limit = increment_timeout or math.inf
        # Ray's own restart would silently reset a replica's chains.
        options = {**sizing.resources.actor_options(), "max_restarts": 0, "enable_task_events": False}
        self._actor_class: Any = ray.remote(**options)(Replica)
        self._actors: dict[int, _Actor] = {}
        self._numbers_used = 0
        self._ever_ready = False
        self._causes_told: set[str] = set()
        self._grow()

    @property
    def slots(self) -> Sequence[Slot]:
        return [actor.slot for actor in self._actors.values() if actor.ready]

    @property
    def size(self) -> int:
        return len(self._actors)

    def submit(self, slot: Slot, batch: list[Increment]) -> None:
        actor = self._actors[slot.number]
        if not slot.batches:
            actor.busy_since = time.monotonic()
        slot.batches.append(batch)
        actor.calls.append(actor.handle.run.remote(orders_of(batch)))

    def collect(self, seconds: float) -> Completions:
        self._grow()
        self._start_new()
        completions = Completions()
        awaited = {actor.calls[0]: actor for actor in self._actors.values() if actor.calls}
        calls = list(awaited)
        looked = time.monotonic()
        ready, _ = ray.wait(calls, num_returns=len(calls), timeout=0) if calls else ([], [])
        if calls and not ready:
            ready, _ = ray.wait(calls, timeout=seconds)
        for call in ready:
            self._take(awaited.pop(call), completions)
        for actor in awaited.values():
            if actor.ready and looked - actor.busy_since > self._limit + BATCH_SECONDS:
                self._time_out(actor, completions)
        return completions

    def close(self) -> None:
        """Idle replicas may close their simulators; busy ones hold nothing that is still wanted."""
        actors = list(self._actors.values())
        with suppress(RayError):
            closing = [actor.handle.close.remote() for actor in actors if actor.ready and not actor.calls]
            if closing:
                ray.wait(closing, num_returns=len(closing), timeout=_CLOSE_SECONDS)
            for actor in actors:
                ray.kill(actor.handle)
        with suppress(OSError):
            for file in (self._spec.folder / LOGS).glob("replica-*.log"):
                if file.stat().st_size == 0:
                    file.unlink()
            (self._spec.folder / LOGS).rmdir()

    def _grow(self) -> None:
        wanted = self._sizing.wanted(ready=lambda: len(self.slots))
        while self._numbers_used < wanted:
            self._launch(self._numbers_used)
            self._numbers_used += 1

    def _launch(self, number: int, failed_starts: int = 0) -> None:
        self._actors[number] = _Actor(self._actor_class.remote(), Slot(number), failed_starts)

    def _start_new(self) -> None:
        """Ray ends a driver that has an object in its node's store, or puts one there, once the node dies.

        A scheduler's SIGTERM ends the node too. So the spec is stored only while replicas start, and a
        replacement starts a pass later, when the coordinator has looked for a signal.
        """
        if new := [actor for actor in self._actors.values() if not (actor.ready or actor.calls)]:
            spec = ray.put(self._spec)
            for actor in new:
                actor.calls.append(actor.handle.start.remote(spec, actor.slot.number))

    def _take(self, actor: _Actor, completions: Completions) -> None:
        try:
            reply = ray.get(actor.calls.popleft())
        except RayError as error:
            if actor.ready:
                self._died(actor, _cause(error), completions)
            else:
                self._start_failed(actor, _start_cause(error), for_good=False)
            return
        if actor.ready:
            batch = actor.slot.batches.popleft()
            actor.busy_since = time.monotonic()
            number = actor.slot.number
            completions.finished += [
                (i, Finished(*fields), number) for i, fields in zip(batch, reply, strict=False)
            ]
            completions.unstarted += batch[len(reply) :]
        elif reply is None:
            actor.ready = self._ever_ready = True
        else:
            # Once the simulator has started somewhere, the cause may pass: a licence still held, say.
            self._start_failed(actor, reply, for_good=not self._ever_ready)

    def _time_out(self, actor: _Actor, completions: Completions) -> None:
        batches = actor.slot.batches
        if len(batches[0]) > 1:  # One of them hung. Run alone, it will show itself.
            completions.lost += [(i, "timed out", actor.slot.number) for i in batches.popleft()]
        else:
            now = time.time()
            finished = timed_out(now - (time.monotonic() - actor.busy_since), now, self._limit)
            completions.finished.append((batches.popleft()[0], finished, actor.slot.number))
        self._replace(actor, completions)  # `ray.cancel` cannot interrupt an actor.

    def _died(self, actor: _Actor, cause: str, completions: Completions) -> None:
        completions.lost += [(i, cause, actor.slot.number) for i in actor.slot.batches.popleft()]
        self._warn_once(f"A replica was lost: {cause}. It is replaced, and its work is given out again.")
        self._replace(actor, completions)

    def _replace(self, actor: _Actor, completions: Completions) -> None:
        completions.unstarted += [increment for batch in actor.slot.batches for increment in batch]
        ray.kill(actor.handle)
        self._launch(actor.slot.number)

    def _start_failed(self, actor: _Actor, cause: str, *, for_good: bool) -> None:
        ray.kill(actor.handle)
        if not for_good and actor.failed_starts + 1 < _MAX_FAILED_STARTS:
            self._launch(actor.slot.number, actor.failed_starts + 1)
            return
        del self._actors[actor.slot.number]
        if not self._actors:
            raise StartFailure(cause)
        self._warn_once(f"A replica could not start, and is left out: {cause.splitlines()[-1]}")
        if not self._ever_ready and len(self._actors) + _MAX_FAILED_STARTS <= self._numbers_used:
            raise StartFailure(cause)

    def _warn_once(self, message: str) -> None:
        if message not in self._causes_told:
            self._causes_told.add(message)
            log.warning("%s", message)


def _cause(error: RayError) -> str:
    text = str(error).lower()
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "running low on memory" in text:
        return "its node ran out of memory (ask for `memory` under `resources`)"
    if isinstance(error, ray.exceptions.RayTaskError):
        return f"the simulator raised {type(error.cause).__name__}"
    if isinstance(error, ray.exceptions.ActorUnavailableError) or "node has died" in text:
        return "its process or its node stopped answering"
    return "its process died (a crash in compiled code, an exit, or a kill)"


def _start_cause(error: RayError) -> str:
    text = str(error).strip()
    if "No module named 'nkoray" in text:
        return "nkoray is not installed on a node. Install it there, or in the job's runtime environment."
    return text
