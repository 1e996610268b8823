"""Increments on Ray actors: sent, timed and collected."""

import logging
import math
import time
from collections.abc import Sequence, Set
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayError

from nkoray.cluster.courier import Courier
from nkoray.cluster.pool import Completions, Pool, Slot, orders_of, timed_out
from nkoray.cluster.replica_set import Actor, ReplicaSet
from nkoray.cluster.sizing import Sizing
from nkoray.cluster.transfer import Shipment, as_arguments, from_reply
from nkoray.cluster.worker import BATCH_SECONDS, WorkerSpec
from nkoray.optimizer import Increment
from nkoray.simulators import Finished

log = logging.getLogger("nkoray")

_CLOSE_SECONDS = 10.0
_KILL_SECONDS = 2.0


class RayPool(Pool):
    remote = True

    def __init__(self, spec: WorkerSpec, sizing: Sizing, increment_timeout: float | None) -> None:
        self._spec = Shipment(spec)
        self._sizing, self._nodes = sizing, sizing.nodes
        self._limit = increment_timeout or math.inf
        self._courier = Courier(spec.folder)
        self._replicas = ReplicaSet(sizing, first_call=(spec.folder, self._courier.token))
        self._node_of: dict[int, str] = {}
        self._lost_by: dict[int, tuple[str, str]] = {}
        """By increment, the node and the process that last died under it."""
        self._causes_told: set[str] = set()

    @property
    def slots(self) -> Sequence[Slot]:
        return self._replicas.slots

    @property
    def size(self) -> int:
        return len(self._replicas)

    @property
    def nodes_in_use(self) -> set[str]:
        return self._replicas.nodes_in_use

    def adjust(self, workers: int | None, useful: int, deadline: float) -> None:
        self._sizing.ask_for(workers, useful)

    def node_of(self, replica: int) -> str:
        return self._node_of[replica]

    def name_of(self, node: str) -> str:
        return self._nodes.name(node)

    def expects_replica_beyond(self, nodes: Set[str], may_move: bool) -> bool:
        return self._replicas.expects_replica_beyond(nodes, may_move)

    def set_aside(self, node: str, cause: str) -> bool:
        return self._nodes.set_aside(node, cause)

    def note_success(self, node: str) -> None:
        self._nodes.note_success(node)

    def outlived(self, node: str, moment: float) -> bool | None:
        return self._nodes.outlived(node, moment)

    def keep_files(self, increment: Increment, reason: str) -> None:
        if increment.id in self._lost_by:
            self._courier.keep_files(*self._lost_by.pop(increment.id), reason)

    def submit(self, slot: Slot, batch: list[Increment]) -> None:
        actor = self._replicas[slot.number]
        if not slot.batches:
            actor.busy_since = time.monotonic()
        slot.batches.append(batch)
        actor.calls.append(actor.handle.run.remote(*as_arguments(orders_of(batch))))

    def collect(self, seconds: float) -> Completions:
        self._replicas.tend()
        self._courier.make_round()
        completions = Completions()
        called = [actor for actor in self._replicas if actor.calls]
        # A replica is given the simulator as soon as its node is heard of.
        spec = None if all(actor.slot.node for actor in called) else self._spec.arguments()
        awaited = {actor.calls[0]: actor for actor in called if actor.slot.node or spec}
        calls = list(awaited)
        looked = time.monotonic()
        if not calls:
            time.sleep(seconds)
            return completions
        ready, _ = ray.wait(calls, num_returns=len(calls), timeout=0)
        for call in ready or ray.wait(calls, timeout=seconds)[0]:
            actor = awaited.pop(call)
            if actor.ready:
                self._take_results(actor, completions)
            else:
                self._go_on_starting(actor, spec or [])
        for actor in awaited.values():
            if actor.ready and looked - actor.busy_since > self._limit + BATCH_SECONDS:
                self._time_out(actor, completions)
        return completions

    def close(self) -> None:
        """Idle replicas may close their simulators; busy ones hold nothing that is still wanted."""
        actors = [actor for actor in self._replicas if actor.ready]
        with suppress(RayError):
            closing = [actor.handle.close.remote() for actor in actors if not actor.calls]
            _wait_for_all(closing, _CLOSE_SECONDS)
            self._replicas.kill_all()
            _wait_for_all([actor.calls[-1] for actor in actors if actor.calls], _KILL_SECONDS)
        with suppress(RayError):
            self._courier.close()
        self._spec.close()
        self._nodes.close()

    def _go_on_starting(self, actor: Actor, spec: list[Any]) -> None:
        try:
            reply = ray.get(actor.calls.popleft())
        except RayError as error:
            self._replicas.start_failed(actor, _start_cause(error), by_simulator=False)
            return
        if not actor.slot.node:
            actor.slot.node, actor.process, shares_folder = reply
            self._node_of[actor.slot.number] = actor.slot.node
            self._nodes.note_answer(actor.slot.node)
            if not shares_folder:
                self._courier.serve(actor.slot.node)
            actor.calls.append(actor.handle.start.remote(actor.slot.number, *spec))
        elif reply is None:
            self._replicas.started(actor)
        else:
            self._replicas.start_failed(actor, reply, by_simulator=True)

    def _take_results(self, actor: Actor, completions: Completions) -> None:
        try:
            reply = from_reply(actor.calls.popleft())
        except RayError as error:
            self._died(actor, _cause(error), completions)
            return
        batch = actor.slot.batches.popleft()
        actor.busy_since = time.monotonic()
        number = actor.slot.number
        completions.finished += [
            (i, Finished(*fields), number) for i, fields in zip(batch, reply, strict=False)
        ]
        completions.unstarted += batch[len(reply) :]

    def _time_out(self, actor: Actor, completions: Completions) -> None:
        batches = actor.slot.batches
        if len(batches[0]) > 1:  # One of them hung. Run alone, it will show itself.
            completions.lost += [(i, "timed out", actor.slot.number) for i in batches.popleft()]
        else:
            now = time.time()
            finished = timed_out(now - (time.monotonic() - actor.busy_since), now, self._limit)
            completions.finished.append((batches.popleft()[0], finished, actor.slot.number))
            self._courier.keep_files(actor.slot.node, actor.process, str(finished.error))
        self._replace(actor, completions)  # `ray.cancel` cannot interrupt an actor.

    def _died(self, actor: Actor, cause: str, completions: Completions) -> None:
        batch = actor.slot.batches.popleft()
        completions.lost += [(increment, cause, actor.slot.number) for increment in batch]
        self._lost_by[batch[0].id] = actor.slot.node, actor.process
        if cause not in self._causes_told:
            self._causes_told.add(cause)
            log.warning(
                "A replica was lost on %s: %s. It is replaced, and its work is given out again.",
                self.name_of(actor.slot.node),
                cause,
            )
        self._replace(actor, completions)

    def _replace(self, actor: Actor, completions: Completions) -> None:
        completions.unstarted += [increment for batch in actor.slot.batches for increment in batch]
        self._replicas.replace(actor)


def _wait_for_all(calls: list[ray.ObjectRef], seconds: float) -> None:
    if calls:
        ray.wait(calls, num_returns=len(calls), timeout=seconds)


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
