"""One run of a grid: the studies that its record lacks, each appended as it ends."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import dataclass

from nkoray.cluster.connection import connect
from nkoray.grids.backlog import Backlog
from nkoray.grids.grid import Grid
from nkoray.grids.plan import GridStudy, Plan
from nkoray.grids.progress import GridProgress
from nkoray.grids.record import Record, Row
from nkoray.grids.scheduler import run_here, run_on_ray
from nkoray.processes.signals import Interrupted, Interruption
from nkoray.simulators import Portable


@dataclass(frozen=True)
class RunOptions:
    """None of these changes a result."""

    workers: int | None
    address: str | None
    retry_failed: bool
    progress: bool


def run_missing(grid: Grid, record: Record, options: RunOptions, interruption: Interruption) -> None:
    """Returns early on a signal. Ray is not started for a grid that is complete."""
    backlog, failed = _what_is_left(grid.plan, record, options.retry_failed)
    if not backlog:
        return
    try:
        with ExitStack() as stack:
            if options.workers == 0:
                stream = run_here(grid, backlog, interruption)
            else:
                stack.enter_context(connect(options.address, cpus=options.workers))
                stream = run_on_ray(Portable(grid), backlog, options.workers)
            stack.enter_context(closing(stream))
            progress = stack.enter_context(GridProgress(backlog, len(grid.plan), failed, options.progress))
            for rows in stream:
                _take_in(rows, record, backlog, progress)
                if interruption.signal is not None:
                    return
    except (Interrupted, SystemExit, Exception):
        # A scheduler's SIGTERM reaches Ray's own processes too, and Ray fails in many ways then.
        if interruption.signal is None:
            raise


def _what_is_left(plan: Plan, record: Record, retry_failed: bool) -> tuple[Backlog, int]:
    missing, timed, failed = [], [], 0
    for study in plan.studies():
        entry = record.entries.get(study.id)
        if entry is None or (entry.failed and retry_failed):
            missing.append(study)
        elif entry.failed:
            failed += 1
        else:
            timed.append((study, entry.seconds))
    return Backlog(plan, missing, timed), failed


def _take_in(rows: list[Row], record: Record, backlog: Backlog, progress: GridProgress) -> None:
    if rows:
        record.append(rows)
    for row in rows:
        study = GridStudy._make(row[factor] for factor in GridStudy._fields)
        backlog.finish(study, None if row["status"] == "failed" else row["seconds"])
    failed = sum(row["status"] == "failed" for row in rows)
    progress.advance(len(rows), failed, sum(row["seconds"] for row in rows))
