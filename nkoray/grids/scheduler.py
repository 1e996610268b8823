"""Work through a backlog, as Ray tasks or in this process.

Both generators yield rows as their studies end. The Ray one also yields an empty list when nothing has,
so that its caller can redraw or stop.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Generator
from typing import Any

from nkoray.grids.backlog import Backlog
from nkoray.grids.grid import Grid
from nkoray.grids.plan import GridStudy
from nkoray.grids.record import Row
from nkoray.grids.task import failed_row, run_studies, run_study
from nkoray.processes.signals import Interruption
from nkoray.simulators import Portable

log = logging.getLogger("nkoray")

_CRASHES_FORGIVEN = 2
_POLL_SECONDS = 0.25
_RECOUNT_SECONDS = 2.0


def run_here(grid: Grid, backlog: Backlog, interruption: Interruption) -> Generator[list[Row], None, None]:
    while backlog:
        for study in backlog.take(slots=1):
            with interruption.breakable():
                row = run_study(grid, study)
            yield [row]


def run_on_ray(
    grid: Portable[Grid], backlog: Backlog, workers: int | None
) -> Generator[list[Row], None, None]:
    """At most `workers` tasks are out, or else two for each CPU. The queued ones tell an autoscaler."""
    import ray

    # Ray's own retries would repeat a whole task for one study that crashes, and would not tell us.
    remote = ray.remote(run_studies).options(num_cpus=1, max_retries=0, enable_task_events=False)
    shared: Any = ray.put(grid)
    running: dict[Any, list[GridStudy]] = {}
    losses = _Losses(grid.open(), backlog)
    cpus, counted = 1, -_RECOUNT_SECONDS
    try:
        while backlog or running:
            if time.monotonic() - counted >= _RECOUNT_SECONDS:
                cpus, counted = _count_cpus(cpus), time.monotonic()
            while backlog and len(running) < (workers or 2 * max(cpus, 1)):
                studies = backlog.take(slots=workers or max(cpus, 1))
                running[remote.remote(shared, studies)] = studies
            ready = ray.wait(list(running), timeout=_POLL_SECONDS)[0]
            if ready:  # All that have ended share one sync of the record.
                ready = ray.wait(list(running), num_returns=len(running), timeout=0)[0]
            yield [row for task in ready for row in losses.collect(task, running.pop(task))]
    finally:
        for task in running:
            ray.cancel(task, force=True)


def _count_cpus(before: int) -> int:
    import ray

    cpus = int(ray.cluster_resources().get("CPU", 0))
    if before and not cpus:
        log.warning("The cluster has no CPU for tasks. The grid waits for a node that has.")
    return cpus


class _Losses:
    """A lost node is nobody's fault. A study fails only if it keeps killing a worker that it has alone."""

    def __init__(self, grid: Grid, backlog: Backlog) -> None:
        self._plan = grid.plan
        self._backlog = backlog
        hung = ", hung in compiled code" if grid.increment_timeout else ""
        self._cause = f"its process crashed{hung} or ran out of memory, repeatedly"
        self._crashes: dict[GridStudy, int] = {}

    def collect(self, task: Any, studies: list[GridStudy]) -> list[Row]:
        import ray
        from ray import exceptions

        try:
            return ray.get(task)
        except exceptions.RayTaskError as error:
            raise OSError(
                f"a node could not load the grid ({error.cause!r}). Install nkoray and whatever the problems "
                "and methods import on every node, in the same versions, then run the same command again."
            ) from error
        except (exceptions.WorkerCrashedError, exceptions.OutOfMemoryError):
            if len(studies) == 1:
                study = studies[0]
                self._crashes[study] = self._crashes.get(study, 0) + 1
                if self._crashes[study] > _CRASHES_FORGIVEN:
                    return [failed_row(self._plan, study, self._cause)]
        except (exceptions.NodeDiedError, exceptions.LocalRayletDiedError, exceptions.ObjectLostError):
            pass
        self._backlog.retry_alone(studies)
        return []
