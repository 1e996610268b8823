"""A few increments outside any study, run as `workers=0` would run them."""

import itertools
import math
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import typer

from nkoray.api.preparing import PreparedStudy
from nkoray.cluster.local_pool import LocalPool
from nkoray.cluster.worker import StartFailure, WorkerSpec
from nkoray.errors import SimulatorError
from nkoray.optimizer import Increment
from nkoray.processes.signals import Interruption
from nkoray.simulators import Finished, Runner, Simulator
from nkoray.space import Space
from nkoray.streams import simulator_seed
from nkoray.study import NO_SCENARIO, TRUTH, Study

_SEED = 0
_ELSEWHERE = 0.25  # in every coordinate
_NEARBY = 0.03
_MOST_PAIRS = 30
_QUICK_SECONDS = 2.0  # for more pairs than were asked for, which make a surer correlation


@dataclass(frozen=True)
class Attempt:
    increment: Increment
    finished: Finished
    notes: dict[str, str]


_Run = Callable[..., Attempt]


@dataclass
class CheckTrial(Simulator):
    """Stands in for the simulator, so as to see its runner and how long that takes to build."""

    simulator: Simulator
    level: int
    attempts: list[Attempt] = field(default_factory=list)
    again: Finished | None = None
    """The first attempt's point and stream, a second time."""
    pairs: list[tuple[Finished, Finished]] = field(default_factory=list)
    """At the centre and near it, each pair on a stream of its own."""
    start_seconds: float = 0.0
    runner: Runner | None = None

    def describe(self) -> dict[str, Any]:
        return self.simulator.describe()

    def start(self, workdir: Path | None = None) -> Runner:
        begun = time.monotonic()
        self.runner = self.simulator.start(workdir)
        self.start_seconds = time.monotonic() - begun
        return self.runner


def run_trial(prepared: PreparedStudy, level: int, count: int) -> CheckTrial:
    """It centres on the baseline if there is one, since there the user knows what the results should be."""
    study, simulators = prepared.optimizer.study, prepared.spec.simulators
    space, scenarios = study.space, len(study.scenarios)
    centre, other = space.repair(np.full((2, space.dimension), [[0.5], [_ELSEWHERE]]))
    if study.baseline is not None and not np.allclose(place := study.points.units[study.baseline], centre):
        centre, other = place, centre
    trial = CheckTrial(simulators[min(level, len(simulators) - 1)], level)
    with _bench(trial, study, prepared.options.increment_timeout) as run:
        for _ in range(count):
            trial.attempts.append(run(0, centre))
            if trial.attempts[-1].finished.error:
                break  # once is enough to see why
        at_centre = [attempt.finished for attempt in trial.attempts]
        if not np.array_equal(centre, other):
            trial.attempts.append(run(1, other, _stream_of_a_large_seed()))
        if level == TRUTH:
            for scenario in sorted({scenarios // 2, scenarios - 1} - {0, NO_SCENARIO}):
                trial.attempts.append(run(1 + scenario, centre, scenario=scenario))
            if count > 1 and not at_centre[-1].error:
                _try_streams(trial, run, space, centre, at_centre)
    return trial


def _stream_of_a_large_seed() -> int:
    """A program that takes only smaller seeds must not pass by luck, and then fail in half of a study."""
    return max(range(1000, 2000), key=lambda stream: simulator_seed(_SEED, stream))


def _try_streams(
    trial: CheckTrial, run: _Run, space: Space, centre: np.ndarray, known: list[Finished]
) -> None:
    """Run a stream twice at the centre, and then several both there and nearby."""
    points = itertools.count(
        trial.attempts[-1].increment.point + 1
    )  # A new one each time, so that no chain goes on.

    def on_stream(stream: int, place: np.ndarray) -> Finished:
        return run(next(points), place, stream).finished

    trial.again = on_stream(0, centre)
    if (near := _nearby(space, centre)) is None:
        return
    reusable, until = len(known) if known[0].chain is None else 1, time.monotonic() + _QUICK_SECONDS
    for stream in range(max(len(known), _MOST_PAIRS)):
        if stream >= len(known) and time.monotonic() > until:
            break
        trial.pairs.append(
            (known[stream] if stream < reusable else on_stream(stream, centre), on_stream(stream, near))
        )


def _nearby(space: Space, centre: np.ndarray) -> np.ndarray | None:
    """A small step in the ordered parameters, by turns up and down so that a mixture has room for it too."""
    is_ordered = np.array(space.categories) == 0
    step = np.maximum(space.cell, _NEARBY) * is_ordered * (-1) ** np.arange(space.dimension)
    places = space.repair(np.array([centre + step, centre - step, np.zeros_like(centre)]), centre)
    return next((place for place in places if not np.allclose(place, centre)), None)


@contextmanager
def _bench(trial: CheckTrial, study: Study, increment_timeout: float | None) -> Iterator[_Run]:
    folder, ids = Path(tempfile.mkdtemp(prefix="nkoray-check-")), itertools.count()

    def run(point: int, place: np.ndarray, stream: int = -1, scenario: int = 0) -> Attempt:
        number, name = next(ids), study.scenarios.names[scenario] if study.scenarios else None
        params = study.inputs(study.points.params_at(place), trial.level, scenario if name else NO_SCENARIO)
        increment = Increment(number, point, params, trial.level != TRUTH, stream, name)
        if sys.stderr.isatty():
            print(f"Increment {number + 1} ...", end="\r", file=sys.stderr)
        pool.submit(pool.slots[0], [increment])
        completions = pool.collect(0)
        if interruption.signal:
            raise typer.Exit(128 + interruption.signal)
        return Attempt(increment, completions.finished[0][1], trial.runner.last_run if trial.runner else {})

    spec = WorkerSpec([trial], _SEED, folder)
    try:
        with (
            Interruption() as interruption,
            closing(LocalPool(spec, interruption, increment_timeout, math.inf)) as pool,
        ):
            yield run
    except StartFailure as error:
        raise SimulatorError(f"the simulator cannot start:\n{error}") from None
    finally:
        if sys.stderr.isatty():
            print(" " * 30, end="\r", file=sys.stderr)
        if not any(path.is_file() for path in folder.rglob("*")):  # otherwise it holds a program's kept logs
            shutil.rmtree(folder, ignore_errors=True)
