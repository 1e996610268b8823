"""Check all that a study is given, and build its parts, before anything is started or written."""

import os
import pickle
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nkoray.cluster.worker import WorkerSpec
from nkoray.config.data import earlier_results
from nkoray.coordinator.options import RunOptions
from nkoray.errors import InputError
from nkoray.inference.notes import notes_on_measures
from nkoray.methods.registry import describe_method, runs_coarse
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.optimizer.conditions import further_inputs
from nkoray.optimizer.goal_settings import check_goal
from nkoray.optimizer.settings import Settings
from nkoray.simulators import Simulator, as_simulator
from nkoray.store.header import make_header, optimizer_of
from nkoray.store.journal import JOURNAL, Record, Records
from nkoray.store.paths import durable_path, earlier_output, folder_name, given_folder
from nkoray.store.requests import as_steered
from nkoray.store.state import StudyState
from nkoray.study.designs import NO_EARLIER_RESULTS, Listed
from nkoray.tracking.store import resolve_uri

_MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class PreparedStudy:
    settings: Settings
    header: Record
    optimizer: StudyOptimizer
    spec: WorkerSpec
    options: RunOptions
    tracking_uri: str | None
    warnings: list[str]
    asked: dict[str, Any]
    """What this call gave of the settings that can be steered."""
    added_starts: dict[str, Any]


def prepare(simulator: Any, coarse_simulator: Any = None, data: Any = None, **given: Any) -> PreparedStudy:
    """It takes the arguments of `optimize`, and raises any InputError about them."""
    options, budget = RunOptions.from_mapping(given), given.get("budget")
    if budget is None and options.time_budget is None:
        raise InputError("budget is missing. Give a count, as in budget=200, or time_budget='8h', or both.")
    settings = Settings.from_mapping(given | {"budget": MAX_BUDGET if budget is None else budget})
    if coarse_simulator is not None and settings.coarse_cost is None:
        raise InputError(
            "coarse_cost is needed with coarse_simulator: its cost as a share of a fine increment."
        )
    if coarse_simulator is None and settings.coarse_cost is not None:
        raise InputError("coarse_cost is given without a coarse_simulator. Add one, or remove it.")
    optimizer = StudyOptimizer.of(settings)
    check_goal(optimizer.study)

    fine = as_simulator(simulator)
    coarse = None if coarse_simulator is None else as_simulator(coarse_simulator)
    simulators = (fine,) if coarse is None else (fine, coarse)
    warnings = [
        warning
        for each in simulators
        for warning in each.check(settings.space, further_inputs(optimizer.study))
    ]
    if names := fine.output_names():
        optimizer.check_outputs(names)
    if options.workers != 0:
        pickle.dumps(simulators)  # Packs them, or says why they cannot travel.

    warnings += notes_on_measures(optimizer.study, {})
    name, folder = _name_and_folder(options.name, options.out, fine)
    asked = {"budget": settings.budget, "time_budget": options.time_budget, "workers": options.workers}
    steered, starts, added = as_steered(folder, asked, settings.start)
    if steered != asked or (added and optimizer.takes_hints):
        settings = replace(
            settings, budget=steered["budget"], start=starts if optimizer.takes_hints else settings.start
        )
        options = replace(options, time_budget=steered["time_budget"], workers=steered["workers"])
        optimizer = StudyOptimizer.of(settings)
        warnings += [
            f"{key} stays at {steered[key]:,.10g}, as the last run left it. Give a new value to change it."
            for key in asked
            if steered[key] != asked[key]
        ]
    if data is not None and isinstance(settings.space, Listed):
        raise InputError(NO_EARLIER_RESULTS)
    if coarse is not None:
        warnings += _unused_coarse_simulator(settings.method, folder)
    earlier = [] if data is None else earlier_results(data, optimizer)
    warnings += _reused_streams(data, settings.seed, folder)
    header = make_header(name, settings, fine.describe(), coarse.describe() if coarse else None, earlier)
    if header["data"] or not (folder / JOURNAL).exists():  # A resume may rely on the journal's data.
        StudyState(folder, header, optimizer_of(header, optimizer.budget)).optimizer.check_start()
    spec = WorkerSpec(simulators, settings.seed, folder)
    return PreparedStudy(
        settings, header, optimizer, spec, options, resolve_uri(options.tracking), warnings, asked, added
    )


def _unused_coarse_simulator(method: Any, folder: Path) -> list[str]:
    """A new study is refused. One that began with it can resume only with it, and so is warned."""
    if runs_coarse(method):
        return []
    described = describe_method(method)
    model = f" with the model {described['model']}" if "model" in described else ""
    cause = f"coarse_simulator: the method {described.get('class', described['name'])}{model} never runs it."
    cure = "the method auto, or spo with the model cokriging, or remove coarse_simulator and coarse_cost."
    if not (folder / JOURNAL).exists():
        raise InputError(f"{cause} Use {cure}")
    return [f"{cause} The study goes on without it. In a new study, use {cure}"]


def _reused_streams(data: Any, seed: int, folder: Path) -> list[str]:
    if not isinstance(data, str | os.PathLike) or (folder / JOURNAL).exists():
        return []
    path = earlier_output(Path(data).expanduser())
    journal = (path.parent if path.name == "history.csv" else path) / JOURNAL
    with suppress(OSError, ValueError):
        if any(header.get("seed") == seed for header in Records(journal, 1)):
            return [
                f"data: those results were made with this study's seed, {seed}, so the new ones will draw the same "
                "random numbers and share their luck. Begin again with another `seed`."
            ]
    return []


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
