"""Tell a simulator that is broken from one that fails in a region, or now and then."""

import logging

from nkoray.optimizer import Increment
from nkoray.optimizer.ledger import Place, place_of
from nkoray.simulators.hints import whole_number_hint
from nkoray.space import Space

log = logging.getLogger("nkoray")

# Points of a design are tried first. If half of the space fails, ten in a row do less than once
# in 1,000 studies; if a fifth of all increments fail, once in ten million.
_POINTS_TRIED = 10
_INCREMENTS_TRIED = 30
# A simulator that worked has broken (a licence ran out, a disk filled) when a long run of
# failures reaches into places where it used to work.
_RUN_OF_FAILURES = 50
_RELAPSES = 10


class Health:
    """The record of one simulator. Each ``attempt`` at the same study doubles the patience."""

    def __init__(self, name: str, attempt: int, worked: set[Place], failed: set[Place]) -> None:
        self._name = name
        self._patience = 2 ** (attempt - 1)
        self._worked = worked
        self.failed = failed
        self._run: list[Place] = []
        self._relapses = 0
        self._example = ""

    @property
    def has_worked(self) -> bool:
        return bool(self._worked)

    def succeeded(self, increment: Increment) -> None:
        self._worked.add(place_of(increment))
        self._run, self._relapses = [], 0

    def failed_with(self, increment: Increment, reason: str, trace: str, space: Space) -> None:
        place = place_of(increment)
        self.failed.add(place)
        self._run.append(place)
        self._relapses += place in self._worked
        if not self._example:
            log.warning(
                "An increment failed at %s: %s\nFailures cost budget, and are listed in history.csv.",
                increment.params,
                reason.splitlines()[0][:300],
            )
        self._example = f"\nAt {increment.params}:\n{trace or reason}"
        if not self.has_worked:
            self._example += whole_number_hint(space, increment.params, trace or reason)

    def verdict(self, *, final: bool = False) -> str | None:
        """Why the study should stop, if it should. ``final``: there is nothing more to try."""
        failures = len(self._run)
        if self.has_worked:
            if failures < _RUN_OF_FAILURES or self._relapses < _RELAPSES:
                return None
            return (
                f"The {self._name} has failed {failures} times in a row, also where it used to work. "
                f"Mend the cause and run again to resume.{self._example}"
            )
        points = len(set(self._run))
        enough = points >= _POINTS_TRIED * self._patience or failures >= _INCREMENTS_TRIED * self._patience
        if not (enough or (final and failures)):
            return None
        return (
            f"The {self._name} failed every time: {failures} increments at {points} points. If it works in "
            "only a small part of the space, narrow the space, or run again to try twice as many."
            + self._example
        )
