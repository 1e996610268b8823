"""`optimize`: check the user's arguments, run the study, and write what it found."""

import dataclasses
import logging
import os
import pickle
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nkoray.cluster.worker import WorkerSpec
from nkoray.config.data import read_data
from nkoray.coordinator.options import RunOptions
from nkoray.coordinator.session import run_increments
from nkoray.errors import InputError, SimulatorError
from nkoray.files import write_csv, write_json
from nkoray.optimizer import Result, StudyOptimizer
from nkoray.optimizer.settings import Settings
from nkoray.processes.signals import Interruption
from nkoray.simulators import Simulator, as_simulator
from nkoray.store.header import make_header, optimizer_of
from nkoray.store.journal import JOURNAL, Record
from nkoray.store.paths import durable_path, folder_name, given_folder
from nkoray.store.recorder import Recorder
from nkoray.store.state import StudyState
from nkoray.store.study_folder import open_study
from nkoray.tracking.store import resolve_uri
from nkoray.tracking.tracker import Tracker

log = logging.getLogger("nkoray")

_MAX_NAME_LENGTH = 200


def optimize(
    simulator: Any,
    space: Mapping[str, Any],
    *,
    budget: int,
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
    increment_timeout: float | None = None,
    timeout: float | None = None,
    data: Any = None,
    coarse_simulator: Any = None,
    coarse_cost: float | None = None,
    resources: Mapping[str, float | str] | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Result:
    """Find the best inputs of a noisy simulator within a budget of increments.

    The same call again resumes the study in `out`; a larger budget extends it. Ctrl-C or SIGTERM
    returns the answer so far, with `stop_reason` "interrupted".

    Args:
        simulator: A function of `(params, rng)` that returns a value or `(mean, variance of that mean)`;
            a generator function that yields its estimate so far; a class of either kind; or a `Command`.
        space: For each parameter, `(low, high)`, a `Real`, an `Int` or a `Choice`.
        budget: How many increments to spend. Failed ones count.
        direction: "minimize" or "maximize".
        method: A name, a mapping of `name` and options, or a method object.
        workers: How many replicas to run. By default, as many as the cluster has room for; 0 runs in
            this process, without Ray.
        seed: Decides the design and the random stream of every increment.
        out: The study's folder. By default `runs/<name>`, or a new folder under `runs/` if there is no name.
        name: The study's name in its report and in MLflow.
        noise_variance: The variance of one increment, if it is known.
        variance_law: The variance after t increments: a function of t, or the power p of C/tᵖ.
        max_increments_per_point: The largest time to spend at one point.
        tracking: An MLflow URI; True for `MLFLOW_TRACKING_URI`, or else `runs/mlflow.db`; False for none.
        increment_timeout: Seconds after which an increment is killed and counts as failed.
        timeout: Seconds after which this run of the study stops.
        data: Earlier results to start from: a CSV file or a DataFrame.
        coarse_simulator: A cheaper, rougher simulator for co-kriging.
        coarse_cost: What one of its increments costs, as a share of a fine one.
        resources: What each replica needs: `cpus` (1), `gpus`, `memory`, or a cluster's own resources.
        address: A Ray cluster to attach to. By default the caller's own `ray.init`, then `RAY_ADDRESS`,
            then a private cluster on this machine.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: An argument is wrong, or `out` holds another study.
        SimulatorError: The simulator cannot start, or fails everywhere.
    """
    options = RunOptions(
        name=name,
        out=out,
        tracking=tracking,
        workers=workers,
        resources=resources,
        address=address,
        increment_timeout=increment_timeout,
        timeout=timeout,
        progress=progress,
    )
    settings = Settings(
        space=space,
        budget=budget,
        direction=direction,
        method=method,
        seed=seed,
        noise_variance=noise_variance,
        variance_law=variance_law,
        max_increments_per_point=max_increments_per_point,
        coarse_cost=coarse_cost,
    )
    return _run(_prepare(options, settings, simulator, coarse_simulator, data))


def check_arguments(simulator: Any, coarse_simulator: Any = None, data: Any = None, **given: Any) -> None:
    """Raise the InputError that `optimize` would raise for these arguments, and start nothing."""
    _prepare(RunOptions.from_mapping(given), Settings.from_mapping(given), simulator, coarse_simulator, data)


@dataclass(frozen=True)
class _Study:
    header: Record
    optimizer: StudyOptimizer
    spec: WorkerSpec
    options: RunOptions
    tracking_uri: str | None
    warnings: list[str]


def _prepare(
    options: RunOptions, settings: Settings, simulator: Any, coarse_simulator: Any, data: Any
) -> _Study:
    if coarse_simulator is not None and settings.coarse_cost is None:
        raise InputError(
            "coarse_cost is needed with coarse_simulator: its cost as a share of a fine increment."
        )
    if coarse_simulator is None and settings.coarse_cost is not None:
        raise InputError("coarse_cost is given without a coarse_simulator. Add one, or remove it.")
    optimizer = StudyOptimizer.of(settings)

    fine = as_simulator(simulator)
    coarse = None if coarse_simulator is None else as_simulator(coarse_simulator)
    warnings = [warning for each in filter(None, (fine, coarse)) for warning in each.check(settings.space)]
    if options.workers != 0:
        pickle.dumps((fine, coarse))  # Packs them, or says why they cannot travel.

    name, folder = _name_and_folder(options.name, options.out, fine)
    earlier = [] if data is None else read_data(data, settings.space)
    header = make_header(name, settings, fine.describe(), coarse.describe() if coarse else None, earlier)
    if header["data"] or not (folder / JOURNAL).exists():  # A resume may rely on the journal's data.
        StudyState(folder, header, optimizer_of(header, optimizer.budget)).optimizer.check_start()
    spec = WorkerSpec(fine, coarse, settings.seed, folder)
    return _Study(header, optimizer, spec, options, resolve_uri(options.tracking), warnings)


def _name_and_folder(name: Any, out: Any, simulator: Simulator) -> tuple[str, Path]:
    if name is not None and not (isinstance(name, str) and 0 < len(name.strip()) <= _MAX_NAME_LENGTH):
        raise InputError(f"name must be text of 1 to {_MAX_NAME_LENGTH} characters, not {name!r}.")
    if out is not None:
        folder = given_folder(out)
        return name or folder.name, folder
    if name is not None:
        return name, durable_path(Path("runs", folder_name(name, "study")))
    # Nothing says that this call and an earlier one are the same study, so it gets a folder of its own.
    name = folder_name(str(simulator.describe().get("python", "")), "study")
    return name, durable_path(Path("runs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"))


def _run(study: _Study) -> Result:
    folder, uri = study.spec.folder, study.tracking_uri
    with Interruption() as interruption, open_study(folder, study.header, study.optimizer) as recorder:
        values = study.spec.simulator.run_time_values()
        for warning in study.warnings + _changed_values(recorder.state, values):
            log.warning("%s", warning)
        if not recorder.state.has_ended:
            recorder.note(
                "start", budget=study.optimizer.budget, workers=study.options.workers, values=values
            )
        with Tracker(folder, uri) if uri else nullcontext() as tracker:
            try:
                reason = run_increments(recorder, study.spec, study.options, interruption)
            except SimulatorError:
                _conclude(recorder, tracker, "simulator_failed")
                raise
            except Exception:
                with suppress(OSError):
                    recorder.note("stop", reason="error", spent=study.optimizer.spent)
                raise
            result = _conclude(recorder, tracker, reason)
        return _with_run_id(result, recorder, tracker)


def _changed_values(state: StudyState, values: dict[str, str]) -> list[str]:
    return [
        f"The simulator's `{name}` has changed since the last run of the study in {state.folder}. If that "
        "changes its results, the old and the new do not belong together: give another `out`."
        for name, digest in values.items()
        if state.values.get(name, digest) != digest
    ]


def _conclude(recorder: Recorder, tracker: Tracker | None, reason: str | None) -> Result:
    """Journal the answer, and write the files that follow from the journal."""
    state = recorder.state
    recorder.commit()
    result = state.last_result() if state.has_ended else state.result()
    result = dataclasses.replace(result, stop_reason=reason or result.stop_reason)
    plain = result.to_dict()
    answer = {key: plain[key] for key in ("params", "value", "sd", "interval", "provisional")}
    if not state.has_ended:
        recorder.note("stop", reason=result.stop_reason, spent=state.optimizer.spent, answer=answer)
    write_json(state.folder / "result.json", plain)
    write_csv(state.folder / "history.csv", result.history)
    result = _with_run_id(result, recorder, tracker)
    _write_report(state.folder)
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


def _write_report(folder: Path) -> None:
    try:
        from nkoray.reports import write_report

        write_report(folder)
    except Exception as error:  # A figure must not cost the user their answer.
        log.warning("The report could not be written (%r). Try `nkoray report %s`.", error, folder)
