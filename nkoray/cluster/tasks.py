"""The Ray tasks of a grid: each is one function of a shared value and a batch of studies."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import ray
from ray import exceptions

log = logging.getLogger("nkoray")

_POLL_SECONDS = 0.25
_RECOUNT_SECONDS = 2.0


class Tasks:
    """Its length is the number of tasks that are out."""

    def __init__(self, function: Callable[[Any, Any], list[Any]], shared: object) -> None:
        # Ray's own retries would repeat a whole task for one study that crashes, and would not tell us.
        self._remote = ray.remote(function).options(num_cpus=1, max_retries=0, enable_task_events=False)
        self._shared = ray.put(shared)
        self._running: dict[Any, list[Any]] = {}
        self._cpus, self._counted = 1, -math.inf

    def __len__(self) -> int:
        return len(self._running)

    def count_cpus(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            if self._cpus and not cpus:
                log.warning("The cluster has no CPU for tasks. The grid waits for a node that has.")
            self._cpus, self._counted = cpus, time.monotonic()
        return self._cpus

    def submit(self, batch: list[Any]) -> None:
        self._running[self._remote.remote(self._shared, batch)] = batch

    def collect(self) -> tuple[list[Any], list[tuple[list[Any], bool]]]:
        """Wait a moment. Returns the results, and each lost batch with whether its own process crashed."""
        ready = ray.wait(list(self._running), timeout=_POLL_SECONDS)[0]
        if ready:  # All that have ended share one sync of the record.
            ready = ray.wait(list(self._running), num_returns=len(self), timeout=0)[0]
        results, lost = [], []
        for task in ready:
            batch = self._running.pop(task)
            try:
                results += ray.get(task)
            except exceptions.RayTaskError as error:
                raise OSError(
                    f"a node could not load the grid ({error.cause!r}). Install nkoray and whatever the problems "
                    "and methods import on every node, in the same versions, then run the same command again."
                ) from error
            except (exceptions.WorkerCrashedError, exceptions.OutOfMemoryError):
                lost.append((batch, True))
            except (exceptions.NodeDiedError, exceptions.LocalRayletDiedError, exceptions.ObjectLostError):
                lost.append((batch, False))
        return results, lost

    def close(self) -> None:
        for task in self._running:
            ray.cancel(task, force=True)
