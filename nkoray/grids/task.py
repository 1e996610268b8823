"""Run studies of a grid in this process, each to one row of the record."""

import dataclasses
import functools
import math
import signal
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from nkoray.cluster.pool import orders_of
from nkoray.cluster.timed_worker import TimedWorker
from nkoray.cluster.worker import StartFailure, WorkerSpec
from nkoray.errors import SimulatorError
from nkoray.grids.convergence import Convergence
from nkoray.grids.grid import Grid
from nkoray.grids.judging import known_outputs, true_outputs, violation
from nkoray.methods.registry import option_names
from nkoray.optimizer import StudyOptimizer
from nkoray.phrases import failure_cause
from nkoray.problems.problem import Params
from nkoray.processes.descendants import Reaper
from nkoray.simulators import Portable, as_simulator
from nkoray.store.grid.plan import GridStudy
from nkoray.store.grid.rows import Row, failed_row, finished_row, with_feasibility
from nkoray.store.recorder import reading_of
from nkoray.study import TRUTH

CAUSES = "causes"
"""Under this key a row has a message for each cause of its failed increments, until it is recorded."""

_HOPELESS_AFTER = 20  # failed increments, with none that succeeded


def run_studies(grid: Portable[Grid], studies: Sequence[GridStudy]) -> list[Row]:
    """The body of a Ray task."""
    # Ray turns SIGTERM into SystemExit, which would pass for a failure of the study.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _reaper()
    return [run_study(grid.open(), study, expendable=True) for study in studies]


@functools.cache
def _reaper() -> Reaper:
    """One for the life of this worker, so that no program outlasts it."""
    return Reaper(whole_group=True)


def run_study(grid: Grid, study: GridStudy, *, expendable: bool = False) -> Row:
    """Whatever the study raises becomes its row's `error`. An `expendable` process may be ended by it."""
    started, clock = time.time(), time.perf_counter()
    try:
        row = _outcome(grid, study, expendable)
    except (Exception, SystemExit) as error:
        is_worded = isinstance(error, SimulatorError | StartFailure)
        row = failed_row(grid.plan, study, str(error) if is_worded else f"{type(error).__name__}: {error}")
    return row | {"started": started, "seconds": round(time.perf_counter() - clock, 4)}


def _outcome(grid: Grid, study: GridStudy, expendable: bool) -> Row:
    problem, optimizer = grid.problems[study.problem], grid.optimizer(study)
    curve = Convergence(
        problem.minimum, has_design="initial_points" in option_names(grid.methods[study.method])
    )
    solved = False

    def feasible_value(params: Params) -> float:
        """NaN where the point is not known to be feasible: its value is then no progress."""
        goal = optimizer.study.goal
        known = known_outputs(problem, goal, params)
        return (
            known[goal.first] if known.keys() >= set(goal.needed) and not violation(goal, known) else math.nan
        )

    with _worker(grid, study, expendable) as worker:
        for plan in _drive(optimizer, worker):
            if problem.truth is not None:
                curve.follow(plan, optimizer.study.points.params, feasible_value)
            if solved := grid.plan.stop_at_s99 and curve.s99 is not None:
                break
        result = optimizer.result()
        if not result.params:
            raise SimulatorError("the method ended the study before any increment had succeeded")
        outputs = true_outputs(problem, optimizer, worker, result.params, grid.plan.judging_increments)
    goal = optimizer.study.goal
    true_value, missed = outputs[goal.first], violation(goal, outputs)
    if not math.isfinite(true_value + missed):
        raise SimulatorError(f"the true value at the answer {result.params} is {true_value + missed}")
    progress = math.nan if missed else true_value
    curve.add(optimizer.spent, progress)
    if solved:
        result = dataclasses.replace(result, stop_reason="solved")
    row = finished_row(
        grid.plan, study, optimizer, result, curve.steps, true_value, curve.gap_closed(progress), curve.s99
    )
    if result.failures:
        row[CAUSES] = {failure_cause(error): error for error in result.history.error.dropna()}
    return with_feasibility(row, result, missed) if goal.limits else row


def _drive(optimizer: StudyOptimizer, worker: TimedWorker) -> Iterator[dict[str, Any]]:
    """Ask, simulate and tell, one increment at a time. Each plan is yielded before any of it is run."""
    succeeded = False
    errors: list[str] = []
    while (succeeded or len(errors) < _HOPELESS_AFTER) and (increment := optimizer.ask()) is not None:
        yield from optimizer.take_plans()
        outcome = worker.run(*orders_of([increment]))
        if fault := reading_of(optimizer, increment, outcome).fault:
            optimizer.fail(increment, fault)
            errors.append(fault)
        else:
            optimizer.tell(increment, outcome.result, chain=outcome.chain)
            succeeded |= increment._condition.fidelity == TRUTH
    if errors and not succeeded:
        raise SimulatorError(f"every increment failed, the last with: {errors[-1]}")


@contextmanager
def _worker(grid: Grid, study: GridStudy, expendable: bool) -> Iterator[TimedWorker]:
    problem = grid.problems[study.problem]
    levels = problem.simulator(study.noise_sd), problem.coarse_simulator(study.noise_sd)
    simulators = [as_simulator(each) for each in levels if each is not None]
    with tempfile.TemporaryDirectory(prefix="nkoray-", ignore_cleanup_errors=True) as scratch:
        seed = grid.plan.seed_of(study)
        spec = WorkerSpec(simulators, seed, Path(scratch))
        with closing(TimedWorker(spec, grid.increment_timeout, expendable)) as worker:
            yield worker
