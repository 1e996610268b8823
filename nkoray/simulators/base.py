"""What a worker knows of a simulator: its description, and the runner that it starts."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.readers.samples import Samples
from nkoray.space import Space

MAX_OPEN_CHAINS = 128

log = logging.getLogger(__name__)


class IncrementFailure(Exception):
    """An increment gave no usable estimate. The message is the whole reason."""


class Reported(NamedTuple):
    value: float
    variance: float | None


Outputs = dict[str, Reported | Samples | str]
"""Named outputs. Text says why one has no estimate, which matters only if the study depends on it."""


class Outcome(NamedTuple):
    """One finished increment."""

    value: float | Outputs
    variance: float | None
    chain: int | None

    @classmethod
    def of(cls, result: Reported | Outputs, chain: int | None) -> "Outcome":
        return cls(result, None, chain) if isinstance(result, dict) else cls(*result, chain)


class Finished(NamedTuple):
    """What came of an increment. ``trace`` is the simulator's traceback, if it raised."""

    started: float
    ended: float
    value: float | Outputs = math.nan
    variance: float | None = None
    chain: int | None = None
    error: str | None = None
    trace: str = ""

    @property
    def result(self) -> Any:
        """As `Optimizer.tell` takes it."""
        return self.value if isinstance(self.value, dict) else (self.value, self.variance)


def checked_estimate(value: float, variance: float | None) -> Reported:
    """Refuse a value that is not finite. A variance that is not finite counts as not reported."""
    if not math.isfinite(value):
        raise IncrementFailure(f"the simulator's value is {value}")
    if variance is not None and variance < 0:
        raise IncrementFailure(f"the simulator's variance is negative ({variance})")
    return Reported(value, variance if variance is not None and math.isfinite(variance) else None)


class Chain(ABC):
    """The live state of one continuing simulation."""

    @abstractmethod
    def advance(self, stream: int) -> Reported | Outputs | None:
        """Spend one increment and return the estimate so far, or None if the chain has ended."""

    @abstractmethod
    def close(self) -> None:
        """Free what the chain holds."""


class Runner(ABC):
    """One instance of a simulator, with the chains that it began."""

    def __init__(self) -> None:
        self._open: dict[int, Chain] = {}  # the least recently advanced comes first
        self.last_run: dict[str, str] = {}  # what a user should see of it when checking a config

    @abstractmethod
    def begin(
        self, params: dict[str, Any], seed: int, increment_id: int, stream: int
    ) -> Reported | Outputs | Chain:
        """Run an independent increment, or set up a chain without advancing it."""

    def run(
        self,
        params: Mapping[str, Any],
        seed: int,
        increment_id: int,
        chain: int | None = None,
        stream: int | None = None,
    ) -> Outcome:
        """Continue `chain` if it is still open; otherwise begin anew under `increment_id`."""
        stream = increment_id if stream is None else stream
        if chain in self._open and (estimate := self._advance(chain, stream)) is not None:
            return Outcome.of(estimate, chain)

        # An increment that was given up for lost may come back to the runner that began it.
        self._drop(increment_id)
        begun = self.begin(dict(params), seed, increment_id, stream)
        if not isinstance(begun, Chain):
            return Outcome.of(begun, None)

        self._open[increment_id] = begun
        estimate = self._advance(increment_id, stream)
        if estimate is None:
            raise IncrementFailure("the simulator's generator ended before its first yield")
        while len(self._open) > MAX_OPEN_CHAINS:
            self._drop(next(iter(self._open)))
        return Outcome.of(estimate, increment_id)

    def take_over(self, chain: int, params: dict[str, Any], seed: int) -> bool:
        """Open a chain that an earlier run saved, unless another runner has."""
        return False

    def close(self) -> None:
        for chain in list(self._open):
            self._drop(chain)

    def _advance(self, chain: int, stream: int) -> Reported | Outputs | None:
        self._open[chain] = self._open.pop(chain)
        estimate = None
        try:
            estimate = self._open[chain].advance(stream)
        finally:
            if estimate is None:
                self._drop(chain)
        return estimate

    def _drop(self, chain: int) -> None:
        if (state := self._open.pop(chain, None)) is None:
            return
        try:
            state.close()
        except Exception as error:  # Its clean-up must not cost another chain's increment.
            log.warning("Chain %d raised while it was being closed: %r", chain, error)


class Simulator(ABC):
    """A factory of runners. Its pickle holds all that a node without the driver's disk needs."""

    saves_chains = False

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What identifies the simulator in a journal, the same in any run and any folder."""

    @abstractmethod
    def start(self, workdir: Path | None = None) -> Runner:
        """Build a runner. An external program runs in folders under `workdir`."""

    def output_names(self) -> tuple[str, ...] | None:
        """The names of its outputs, if they are known without running it."""
        return None

    def run_time_values(self) -> dict[str, str]:
        """Digests, by name, of values that may or may not make it another simulator."""
        return {}

    def check(self, space: Space, rows: Sequence[Mapping[str, Any]] = ({},)) -> list[str]:
        """Raise `InputError` if the simulator cannot serve `space` with `rows` of further inputs; return warnings."""
        return []
