"""`optimize`: run a study, and write what it found."""

import dataclasses
import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

from nkoray.api.preparing import PreparedStudy, prepare
from nkoray.coordinator.session import run_increments
from nkoray.coordinator.time_budget.finishing import outputs_in_time
from nkoray.errors import SimulatorError
from nkoray.files import write_csv, write_json
from nkoray.optimizer import Result
from nkoray.processes.signals import Interruption
from nkoray.readers.durations import Duration
from nkoray.reports.interim import keeping_current, write_brief
from nkoray.results.result import ANSWER
from nkoray.store.recorder import Recorder
from nkoray.store.requests import pending, submit
from nkoray.store.state import StudyState
from nkoray.store.stored import StoredStudy
from nkoray.store.study_folder import open_study
from nkoray.study.designs import Designs
from nkoray.tracking.tracker import Tracker

log = logging.getLogger("nkoray")

_ONLY_PAUSED = (
    "`timeout` only pauses a study, so this answer is provisional. To finish within a given time, with a "
    "confirmed answer, use `time_budget`."
)

_began: ContextVar[float | None] = ContextVar("began", default=None)


def optimize(
    simulator: Any,
    space: Mapping[str, Any] | Designs,
    *,
    budget: int | None = None,
    direction: str = "minimize",
    method: Any = "auto",
    workers: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    name: str | None = None,
    noise_variance: float | None = None,
    variance_law: float | Callable[[int], float] | None = None,
    max_increments_per_point: int | None = None,
    tracking: bool | str = True,
    increment_timeout: Duration | None = None,
    timeout: Duration | None = None,
    data: Any = None,
    coarse_simulator: Any = None,
    coarse_cost: float | None = None,
    resources: Mapping[str, float | str] | None = None,
    address: str | None = None,
    progress: bool = True,
    objective: str | Mapping[str, str] | None = None,
    targets: Mapping[str, Any] | None = None,
    constraints: Any = None,
    baseline: Mapping[str, Any] | str | None = None,
    start: Any = None,
    common_random_numbers: bool | None = None,
    outliers: str = "keep",
    tolerance: float | None = None,
    time_budget: Duration | None = None,
    scenarios: Any = None,
    fidelities: Any = None,
) -> Result:
    """Find the best inputs of a noisy simulator within a budget of increments, of time, or both.

    The same call again resumes the study in `out`; a larger budget extends it. Ctrl-C or SIGTERM
    returns the answer so far, with `stop_reason` "interrupted". A time is seconds, or text such as "1h30m".

    Args:
        simulator: A function of `(params, rng)` that returns a value, `(mean, variance of that mean)`, or a
            mapping of named outputs to those; a generator function that yields its estimate so far; a class
            of either kind; or a `Command`.
        space: For each parameter, `(low, high)`, a `Real`, an `Int` or a `Choice`; or `Designs`.
        budget: How many increments to spend. Failed ones count.
        direction: "minimize" or "maximize".
        method: A name, a mapping of `name` and options, or a method object.
        workers: How many copies of the simulator run at once; by default, all that fit. 0 runs here, without Ray.
        seed: Decides the design and the random stream of every increment.
        out: The study's folder. By default `runs/<name>`, or a new folder under `runs/` if there is no name.
        name: The study's name in its report and in MLflow.
        noise_variance: The variance of one increment, if it is known.
        variance_law: The variance after t increments: a function of t, or the power p of C/tᵖ.
        max_increments_per_point: The most increments to spend at one point.
        tracking: An MLflow URI; True for `MLFLOW_TRACKING_URI`, or else `runs/mlflow.db`; False for none.
        increment_timeout: The time after which an increment is killed and counts as failed.
        timeout: The time after which this run pauses the study.
        data: Earlier results to start from: a CSV file, a study's folder or a DataFrame.
        coarse_simulator: A cheaper, rougher simulator: two `fidelities` that are separate programs.
        coarse_cost: What one of its increments costs, as a share of a fine one.
        resources: What each replica needs: `cpus` (1), `gpus`, `memory`, or a cluster's own resources.
        address: The Ray cluster to use. By default your own `ray.init`, then `RAY_ADDRESS`, then a private one.
        progress: Whether to show progress on standard error.
        objective: The output to optimize, or a measure such as "cvar(cost, 0.9)"; or, for trade-offs, two to
            four mapped to "minimize" or "maximize".
        targets: In place of `objective`, outputs whose means to bring to a value or `(value, tolerance)`.
        constraints: Texts such as "service >= 0.95" on an output's mean or on a measure, or "a + b <= 1"
            on parameters; or functions of `params` that say whether a setting is allowed.
        baseline: Today's setting, or a design's name. It is tried first, and the answer's `gain` over it is measured.
        start: Good guesses, which are tried first.
        common_random_numbers: Whether increments at different points share random streams. By default, only
            those of `Designs` do.
        outliers: "keep" counts every result in the mean; "drop" sets wild ones aside as glitches.
        tolerance: Stop early once the answer is, with 95% probability, within this much of the best.
        time_budget: The time, summed over resumes, within which the study finishes.
        scenarios: Conditions that nobody chooses, as named rows of inputs: a mapping, a list of mappings, a
            DataFrame or a CSV file. Statistics are over their mixture, by `scenario_weight`.
        fidelities: Levels of precision as named rows, each with its `relative_cost` if you know it. The last is
            the truth, and `budget` is in its increments.

    Raises:
        InputError: An argument is wrong, or `out` holds another study.
        SimulatorError: The simulator cannot start, or fails everywhere.
    """
    arguments = dict(locals())  # First, while there are no other names.
    began = _began.get() or time.time()
    return _run(prepare(**arguments), began)


@contextmanager
def counting_from(moment: float) -> Iterator[None]:
    """Have a study's time begin earlier than the call, as it does for a command that loads a config first."""
    token = _began.set(moment)
    try:
        yield
    finally:
        _began.reset(token)


def _run(study: PreparedStudy, began: float) -> Result:
    folder, uri = study.spec.folder, study.tracking_uri
    with Interruption() as interruption, open_study(folder, study.header, study.optimizer) as recorder:
        values = study.spec.simulators[0].run_time_values()
        for warning in study.warnings + _changed_values(recorder.state, values):
            log.warning("%s", warning)
        for name in study.added_starts.keys() - recorder.state.requests:
            submit(folder, name, {"try": [study.added_starts[name]]})
        if pending(folder) or not recorder.state.has_ended(study.options.time_budget):
            recorder.note(
                "start",
                began=began,
                budget=recorder.state.budget,
                time_budget=study.options.time_budget,
                tolerance=study.optimizer.study.tolerance,
                workers=study.options.workers,
                values=values,
                asked=study.asked,
            )
            write_brief(recorder.state, if_stale=True)
        if study.options.time_budget:  # Loaded now, so that less of the time to finish is left to guess.
            with suppress(ImportError):
                import_module("nkoray.reports.study.report")
        with Tracker(folder, uri) if uri else nullcontext() as tracker:
            try:
                with keeping_current(recorder.state):
                    reason = run_increments(recorder, study.spec, study.options, interruption)
            except SimulatorError:
                _conclude(recorder, tracker, "simulator_failed")
                raise
            except Exception:
                with suppress(OSError):
                    recorder.note("stop", reason="error", spent=study.optimizer.spent)
                    write_brief(recorder.state, if_stale=True)
                raise
            result = _conclude(recorder, tracker, reason)
        if _ONLY_PAUSED in result.notes and _began.get() is None:  # The command line prints every note.
            log.warning("%s", _ONLY_PAUSED)
        return _with_run_id(result, recorder, tracker)


def _changed_values(state: StudyState, values: dict[str, str]) -> list[str]:
    return [
        f"The simulator's `{name}` has changed since the last run of the study in {state.folder}. If that "
        "changes its results, the old and the new do not belong together: give another `out`."
        for name, digest in values.items()
        if state.start.values.get(name, digest) != digest
    ]


def _conclude(recorder: Recorder, tracker: Tracker | None, reason: str | None) -> Result:
    """Journal the answer, and write the files that follow from the journal."""
    state = recorder.state
    recorder.commit()
    has_ended = state.has_ended(state.clock.time_budget)
    result = state.last_result() if has_ended else state.result()
    result = dataclasses.replace(result, stop_reason=reason or result.stop_reason)
    if reason == "timeout" and state.clock.time_budget is None:
        result = dataclasses.replace(result, notes=(*result.notes, _ONLY_PAUSED))
    plain = result.to_dict()
    answer = {key: plain[key] for key in ANSWER}
    if not has_ended:
        recorder.note("stop", reason=result.stop_reason, spent=state.optimizer.spent, answer=answer)
        write_brief(state, if_stale=True)  # A job that was stopped may have no time for the whole one.
    write_json(state.folder / "result.json", plain)
    write_csv(state.folder / "history.csv", result.history)
    result = _with_run_id(result, recorder, tracker)
    most_outputs = None if has_ended else outputs_in_time(state.clock, state.optimizer.study.space.dimension)
    _write_report(StoredStudy.of(state, result), most_outputs)
    if tracker:
        tracker.wait_for_run()
    return _with_run_id(result, recorder, tracker)


def _with_run_id(result: Result, recorder: Recorder, tracker: Tracker | None) -> Result:
    """Take in the run's id if it is news. It comes late to a short study, or if MLflow was down."""
    if tracker is None or tracker.run_id in (None, result.mlflow_run_id):
        return result
    recorder.note("tracking", run_id=tracker.run_id)
    result = dataclasses.replace(result, mlflow_run_id=tracker.run_id)
    write_json(recorder.state.folder / "result.json", result.to_dict())
    return result


def _write_report(stored: StoredStudy, most_outputs: int | None) -> None:
    """From the study at hand, since replaying a long journal would take much of a time budget's last seconds."""
    folder = stored.result.folder
    assert folder is not None
    try:
        from nkoray.reports.study.report import write_study_report

        write_study_report(folder, stored, most_outputs)
    except Exception as error:  # A figure must not cost the user their answer.
        log.warning("The report could not be written (%r). Try `nkoray report %s`.", error, folder)
