"""How many replicas to ask for, and what to tell the user when the cluster has less room."""

import logging
import math
import os
import time
from collections.abc import Callable

from nkoray.cluster.nodes import Nodes
from nkoray.cluster.resources import Resources
from nkoray.errors import InputError

log = logging.getLogger("nkoray")

MAX_WORKERS = 10_000

_LOOK_SECONDS = 2.0
_PATIENCE_SECONDS = 60.0


def most_on_this_machine(resources: Resources) -> int:
    return int(max(64, 4 * (os.cpu_count() or 1)) / max(resources.cpus, 1))


def check_fits_this_machine(workers: int | None, resources: Resources) -> None:
    """Refuse, before Ray starts, what an embedded cluster could never give."""
    cores = os.cpu_count() or 1
    if resources.cpus > cores:
        raise InputError(
            f"resources: a replica asks for {resources.cpus:g} cpus and this machine has {cores}. Ask for "
            "fewer, or give the address of a cluster."
        )
    if workers is not None and workers > (limit := most_on_this_machine(resources)):
        raise InputError(
            f"workers: {workers:,} replicas would swamp this machine, whose limit is {limit}. Ask for "
            "fewer, or give the address of a cluster."
        )
    if resources.custom:
        raise InputError(
            f"resources: only a cluster can declare {', '.join(resources.custom)}. Give its address, or "
            "ask only for cpus, gpus and memory."
        )


class Sizing:
    """``workers`` replicas, or as many as there is room for as the cluster grows; never above ``useful``.

    Replicas that do not fit are asked for all the same: that is what makes Ray's autoscaler add nodes.
    """

    def __init__(self, workers: int | None, useful: int, resources: Resources, *, embedded: bool) -> None:
        self.resources = resources
        self.nodes = Nodes(resources)
        self._workers = workers
        self._useful = min(useful, MAX_WORKERS)
        self._embedded = embedded
        self._wanted = 0
        self._looked = -math.inf
        self._complete_at = time.monotonic()
        self._told = False

    def ask_for(self, workers: int | None, useful: int) -> None:
        self._workers, self._useful, self._complete_at = workers, min(useful, MAX_WORKERS), time.monotonic()
        if self._wanted:
            self._wanted = max(min(workers or self.nodes.room, self._useful), 1)

    def options(self, number: int) -> dict[str, float]:
        """An embedded cluster cannot grow, so replicas that are asked for later share the CPUs that it has."""
        return {"num_cpus": 0} if self._embedded and number >= self.nodes.room > 0 else {}

    def wanted(self, ready: Callable[[], int]) -> int:
        now = time.monotonic()
        self.nodes.look()
        if now - self._looked < _LOOK_SECONDS or not self.nodes.alive:
            return self._wanted
        self._looked = now
        short = self._wanted == 0 or ready() < self._wanted
        if not short:
            self._complete_at, self._told = now, False
        if self._wanted == 0 or (not self._embedded and (short or self._workers is None)):
            room = self.nodes.room
            self._wanted = max(self._wanted, min(self._workers or room, self._useful), 1)
            if room < self._wanted and not self.nodes.any_set_aside:
                self._too_small(room)
            self.nodes.check_replica_fits("a replica")
        if now - self._complete_at > _PATIENCE_SECONDS:
            self._tell(
                f"Only {ready()} of {self._wanted} replicas are ready after a minute: other jobs hold the "
                "cluster, or the simulator is slow to start. The rest join as they can."
            )
        return self._wanted

    def _too_small(self, room: int) -> None:
        each = f"{self.resources} each"
        if not self._embedded:
            rest = "The rest join if it grows." if room else "The study waits for it to grow."
            self._tell(f"The cluster has room for {room} of {self._wanted} replicas ({each}). {rest}")
        elif room == 0:
            raise InputError(
                f"resources: this machine has no room for a replica with {self.resources}. Ask for less."
            )
        else:
            log.warning("This machine has room for %d of %d replicas (%s).", room, self._wanted, each)
            self._wanted = room

    def _tell(self, message: str) -> None:
        if not self._told:
            self._told = True
            log.warning("%s", message)
