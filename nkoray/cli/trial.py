"""A few increments outside any study, run as `workers=0` would run them."""

import math
import shutil
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import typer

from nkoray.cluster.local_pool import LocalPool
from nkoray.cluster.worker import StartFailure, WorkerSpec
from nkoray.errors import SimulatorError
from nkoray.optimizer import Increment
from nkoray.processes.signals import Interruption
from nkoray.simulators import Finished, Runner, Simulator
from nkoray.space import Space

_SEED = 0
_ELSEWHERE = 0.25  # in every coordinate


@dataclass(frozen=True)
class Attempt:
    increment: Increment
    finished: Finished
    notes: dict[str, str]


@dataclass
class Trial(Simulator):
    """Stands in for the simulator, so as to see its runner and how long that takes to build."""

    simulator: Simulator
    attempts: list[Attempt] = field(default_factory=list)
    start_seconds: float = 0.0
    runner: Runner | None = None

    def describe(self) -> dict[str, Any]:
        return self.simulator.describe()

    def start(self, workdir: Path | None = None) -> Runner:
        begun = time.monotonic()
        self.runner = self.simulator.start(workdir)
        self.start_seconds = time.monotonic() - begun
        return self.runner


def run_trial(simulator: Simulator, space: Space, count: int, increment_timeout: float | None) -> Trial:
    centre, other = (space.decode(np.full(space.dimension, unit)) for unit in (0.5, _ELSEWHERE))
    plan = [(0, centre)] * count + [(1, other)] * (other != centre)

    trial, folder = Trial(simulator), Path(tempfile.mkdtemp(prefix="nkoray-check-"))
    try:
        with (
            Interruption() as interruption,
            closing(
                LocalPool(WorkerSpec(trial, None, _SEED, folder), interruption, increment_timeout, math.inf)
            ) as pool,
        ):
            for point, params in plan:
                increment = Increment(len(trial.attempts), point, params, False)
                if point == 0 and trial.attempts and trial.attempts[-1].finished.error:
                    continue  # once is enough to see why
                if sys.stderr.isatty():
                    print(f"Increment {increment.id + 1} of {len(plan)} ...", end="\r", file=sys.stderr)
                pool.submit(pool.slots[0], [increment])
                completions = pool.collect(0)
                if interruption.signal:
                    raise typer.Exit(128 + interruption.signal)
                notes = trial.runner.last_run if trial.runner else {}
                trial.attempts.append(Attempt(increment, completions.finished[0][1], notes))
    except StartFailure as error:
        raise SimulatorError(f"the simulator cannot start:\n{error}") from None
    finally:
        if sys.stderr.isatty():
            print(" " * 30, end="\r", file=sys.stderr)
        if not any(path.is_file() for path in folder.rglob("*")):  # otherwise it holds a program's kept logs
            shutil.rmtree(folder, ignore_errors=True)
    return trial
