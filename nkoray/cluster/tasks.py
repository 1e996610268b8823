"""The Ray tasks of a grid: each is one function of a shared value and a batch of studies."""

import logging
import time
from collections.abc import Callable, Set
from typing import Any, NamedTuple

import ray
from ray import exceptions

from nkoray.cluster.nodes import Nodes, avoiding
from nkoray.cluster.resources import Resources
from nkoray.cluster.transfer import Shipment, as_returns, from_arguments, from_returns
from nkoray.errors import InputError
from nkoray.processes.mpi import leave_ranks_unpinned

log = logging.getLogger("nkoray")

_POLL_SECONDS = 0.25
_RETURNS = 16

Function = Callable[[Any, Any], list[Any]]


class Ended(NamedTuple):
    """Without results the task was lost: with its node, or because its own process `crashed`.

    The node of a crash is known only if the task could run on no other.
    """

    batch: list[Any]
    results: list[Any] | None = None
    node: str = ""
    crashed: bool = False


class _Task(NamedTuple):
    batch: list[Any]
    returns: list[Any]
    avoided: Set[str]
    only_node: str


class Tasks:
    """Its length is the number of tasks that are out."""

    def __init__(self, function: Function, shared: object, resources: Resources, embedded: bool) -> None:
        # Ray's own retries would repeat a whole task for one study that crashes, and would not tell us.
        options = {**resources.actor_options(), "max_retries": 0, "enable_task_events": False}
        self._remote = ray.remote(num_returns=_RETURNS, **options)(_run)
        self._function, self._shared = function, Shipment(shared)
        self._arguments: list[Any] = []
        self._resources, self._embedded = resources, embedded
        self._running: dict[Any, _Task] = {}
        self._had_room = True
        self.nodes = Nodes(resources)

    def __len__(self) -> int:
        return len(self._running)

    def count_room(self) -> int:
        """How many tasks can run at once."""
        self.nodes.look()
        room = self.nodes.room
        if self.nodes.alive and not room and self._had_room and not self.nodes.any_set_aside:
            if self._embedded:
                raise InputError(f"resources: this machine has no room for {self._resources}. Ask for less.")
            log.warning("No node has room for a study (%s). The grid waits for one.", self._resources)
        self._had_room = bool(room or not self.nodes.alive)
        self.nodes.check_replica_fits("a study")
        return room

    def can_submit(self) -> bool:
        """Ask before each `submit`. The shared value may still be on its way."""
        self._arguments = self._shared.arguments() or []
        return bool(self._arguments)

    def submit(self, batch: list[Any], shunned: Set[str] = frozenset()) -> None:
        usable = self.nodes.usable
        avoided = self.nodes.resting | shunned if usable - shunned else frozenset()
        returns = self._remote.options(**avoiding(avoided)).remote(self._function, batch, *self._arguments)
        allowed = usable - avoided
        self._running[returns[0]] = _Task(batch, returns, avoided, min(allowed) if len(allowed) == 1 else "")

    def collect(self) -> list[Ended]:
        """Wait a moment."""
        if not self._running:
            time.sleep(_POLL_SECONDS)
            return []
        ready = ray.wait(list(self._running), timeout=_POLL_SECONDS)[0]
        if ready:  # All that have ended share one sync of the record.
            ready = ray.wait(list(self._running), num_returns=len(self), timeout=0)[0]
        ended = [_ended(self._running.pop(task)) for task in ready]
        choosy = {task: each.avoided for task, each in self._running.items() if each.avoided}
        usable = self.nodes.usable if choosy else set()
        for task, avoided in choosy.items():
            if usable and usable <= avoided:  # The nodes that it was waiting for have gone.
                ray.cancel(task, force=True)
                ended.append(Ended(self._running.pop(task).batch))
        return ended

    def close(self) -> None:
        for task in self._running:
            ray.cancel(task, force=True)
        self._arguments = []
        self._shared.close()
        self.nodes.close()


def _run(function: Function, batch: list[Any], *shared: bytes) -> list[bytes]:
    leave_ranks_unpinned()
    results = function(from_arguments(shared), batch)
    return as_returns((results, ray.get_runtime_context().get_node_id()), _RETURNS)


def _ended(task: _Task) -> Ended:
    try:
        return Ended(task.batch, *from_returns(task.returns))
    except exceptions.RayTaskError as error:
        if isinstance(error.cause, exceptions.ObjectLostError):  # The shared value; it is stored again.
            return Ended(task.batch)
        raise OSError(
            f"a node could not load the grid ({error.cause!r}). Install nkoray and whatever the problems "
            "and methods import on every node, in the same versions, then run the same command again."
        ) from error
    except (exceptions.WorkerCrashedError, exceptions.OutOfMemoryError):
        return Ended(task.batch, node=task.only_node, crashed=True)
    except (exceptions.NodeDiedError, exceptions.LocalRayletDiedError, exceptions.ObjectLostError):
        return Ended(task.batch)
