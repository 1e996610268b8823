"""Run increments on one instance of the simulator, in a replica or in this process."""

import logging
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nkoray.simulators import Finished, IncrementFailure, Runner, Simulator
from nkoray.simulators.command.folders import WORK
from nkoray.study import Condition

log = logging.getLogger("nkoray")

BATCH_SECONDS = 0.05
"""No increment of a batch begins later than this after the first."""

_MAX_ERROR_LENGTH = 2000
_PACKAGE = str(Path(__file__).parents[1])

Order = tuple[int, int, dict[str, Any], Condition]
"""An increment as it travels: id, point, parameters, condition."""


@dataclass(frozen=True)
class WorkerSpec:
    """All that a worker needs."""

    simulators: Sequence[Simulator]
    """By fidelity. The last serves all the rougher levels too."""
    seed: int
    folder: Path
    saved_chains: Mapping[Any, Sequence[int]] = field(default_factory=dict)
    """By place, those of earlier runs that a replica may take over."""


class StartFailure(Exception):
    """The simulator could not be built. The message holds its own error."""


class Worker:
    """Continues its chain at a point whenever it has one open there."""

    def __init__(self, spec: WorkerSpec) -> None:
        self._seed, self._saved = spec.seed, dict(spec.saved_chains)
        self._runners: list[Runner] = []
        self._chains: dict[tuple[int, ...], int] = {}
        try:
            for simulator in spec.simulators:
                self._runners.append(simulator.start(spec.folder / WORK))
        except Exception as error:
            self.close()
            raise StartFailure(_trace(error) or _reason(error)) from error

    def run(self, orders: Sequence[Order]) -> Iterator[Finished]:
        """Run the first order, and the next ones for as long as they prove to be quick."""
        begun = time.monotonic()
        for order in orders:
            yield self._run_one(*order)
            if time.monotonic() - begun > BATCH_SECONDS:
                break

    def close(self) -> None:
        while self._runners:
            try:
                self._runners.pop().close()
            except Exception as error:
                log.warning("The simulator raised while it was being closed: %s", _reason(error))

    def _run_one(self, increment: int, point: int, params: dict[str, Any], condition: Condition) -> Finished:
        place = point, *condition[1:]
        chain = self._chains.pop(place, None)
        started = time.time()
        try:
            runner = self._runners[min(condition.fidelity, len(self._runners) - 1)]
            if saved := self._saved.pop(place, None):
                chain = next((each for each in saved if runner.take_over(each, params, self._seed)), None)
            outcome = runner.run(params, self._seed, increment, chain, condition.stream)
        except Exception as error:
            return Finished(started, time.time(), error=_reason(error), trace=_trace(error))
        if outcome.chain is not None:
            self._chains[place] = outcome.chain
        return Finished(started, time.time(), outcome.value, outcome.variance, outcome.chain)


def _reason(error: Exception) -> str:
    if isinstance(error, IncrementFailure):
        text = str(error)
    else:
        text = "".join(traceback.format_exception_only(error)).strip()
    return _shortened(text or "failed", _MAX_ERROR_LENGTH)


def _trace(error: Exception) -> str:
    """The traceback from the user's own code on."""
    if isinstance(error, IncrementFailure):
        return ""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_PACKAGE):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames)
    return _shortened("".join(lines).strip(), 3 * _MAX_ERROR_LENGTH)


def _shortened(text: str, length: int) -> str:
    text = text.encode(errors="replace").decode()
    return text if len(text) <= length else f"{text[: length // 2]} [...] {text[-length // 2 :]}"
