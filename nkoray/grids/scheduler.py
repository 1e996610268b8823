"""Run the studies that a grid's record lacks, as Ray tasks or in this process, and append each as it ends."""

from collections.abc import Generator
from contextlib import ExitStack, closing

from nkoray.cluster.connection import connect
from nkoray.cluster.resources import Resources
from nkoray.grids.backlog import GridBacklog
from nkoray.grids.grid import Grid
from nkoray.grids.progress import GridProgress
from nkoray.grids.second_opinion import SecondOpinions
from nkoray.grids.task import CAUSES, run_studies, run_study
from nkoray.processes.signals import Interrupted, Interruption
from nkoray.simulators import Portable
from nkoray.store.grid.plan import GridPlan, GridStudy
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.rows import Row, failed_row


def run_missing(
    grid: Grid,
    record: GridRecord,
    interruption: Interruption,
    workers: int | None,
    address: str | None,
    retry_failed: bool,
    progress: bool,
    resources: Resources,
) -> None:
    """Returns early on a signal. Ray is not started for a grid that is complete."""
    backlog, failed = _what_is_left(grid.plan, record, retry_failed)
    if not backlog:
        return
    try:
        with ExitStack() as stack:
            if workers == 0:
                stream = _run_here(grid, backlog, interruption)
            else:
                embedded = stack.enter_context(connect(address, cpus=(workers or 0) * resources.cpus or None))
                stream = _run_on_ray(grid, backlog, workers, resources, embedded)
            stack.enter_context(closing(stream))
            shown = stack.enter_context(GridProgress(backlog, len(grid.plan), failed, progress))
            for rows in stream:
                _take_in(rows, record, backlog, shown)
                if interruption.signal is not None:
                    return
    except (Interrupted, SystemExit, Exception):
        # A scheduler's SIGTERM reaches Ray's own processes too, and Ray fails in many ways then.
        if interruption.signal is None:
            raise


def _what_is_left(plan: GridPlan, record: GridRecord, retry_failed: bool) -> tuple[GridBacklog, int]:
    missing, timed, failed = [], [], 0
    for study in plan.studies():
        entry = record.entries.get(study.id)
        if entry is None or (entry.failed and retry_failed):
            missing.append(study)
        elif entry.failed:
            failed += 1
        else:
            timed.append((study, entry.seconds))
    return GridBacklog(plan, missing, timed), failed


def _take_in(rows: list[Row], record: GridRecord, backlog: GridBacklog, progress: GridProgress) -> None:
    if rows:
        record.append([{key: row[key] for key in row if key != CAUSES} for row in rows])
    for row in rows:
        study = GridStudy._make(row[factor] for factor in GridStudy._fields)
        backlog.finish(study, None if row["status"] == "failed" else row["seconds"])
    failed = sum(row["status"] == "failed" for row in rows)
    progress.advance(len(rows), failed, sum(row["seconds"] for row in rows))


def _run_here(
    grid: Grid, backlog: GridBacklog, interruption: Interruption
) -> Generator[list[Row], None, None]:
    while backlog:
        for study in backlog.take(slots=1):
            with interruption.breakable():
                row = run_study(grid, study)
            yield [row]


def _run_on_ray(
    grid: Grid, backlog: GridBacklog, workers: int | None, resources: Resources, embedded: bool
) -> Generator[list[Row], None, None]:
    """Yields an empty list when nothing has ended, so that the caller can redraw or stop.

    At most `workers` tasks are out, or else twice as many as there is room for. The queued ones tell an autoscaler.
    A lost node is nobody's fault: a study fails only if it keeps killing a worker that it has alone.
    """
    from nkoray.cluster.tasks import Tasks

    hung = ", hung in compiled code" if grid.increment_timeout else ""
    cause = f"its process crashed{hung} or ran out of memory, repeatedly"
    with closing(Tasks(run_studies, Portable(grid), resources, embedded)) as tasks:
        opinions = SecondOpinions(tasks.nodes)
        while backlog or tasks:
            room = max(tasks.count_room(), 1)
            while backlog and len(tasks) < (workers or 2 * room) and tasks.can_submit():
                studies = backlog.take(slots=workers or room)
                tasks.submit(studies, shunned=opinions.doubted(studies[0].id))
            rows: list[Row] = []
            for studies, results, node, crashed in tasks.collect():
                if results is not None:
                    verdicts = [opinions.weigh(row, node) for row in results]
                elif crashed and len(studies) == 1:
                    verdicts = [opinions.weigh_crash(failed_row(grid.plan, studies[0], cause), node)]
                else:
                    verdicts = [None] * len(studies)
                rows += filter(None, verdicts)
                backlog.retry_alone(s for s, row in zip(studies, verdicts, strict=True) if row is None)
            yield rows
