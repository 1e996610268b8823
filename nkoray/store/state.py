"""A study as its journal's records leave it."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from nkoray.optimizer import Increment, Result, StudyOptimizer
from nkoray.store.journal import Record


class Placement(NamedTuple):
    """Where and when an increment ran."""

    replica: int
    started: float
    ended: float


class StudyState:
    """All that follows from a journal's records, live or replayed."""

    def __init__(self, folder: Path, header: Record, optimizer: StudyOptimizer) -> None:
        self.folder = folder
        self.header = header
        self.optimizer = optimizer
        self.run_id: str | None = None
        self.stop: Record | None = None
        """The record that ended the latest run; None while it runs, or if it was killed."""
        self._budget = header["budget"]
        self.values: dict[str, str] = {}
        """The simulator's run-time values in the latest run."""
        self.failures = 0
        self.worked: set[tuple[int, bool]] = set()
        self.failed: set[tuple[int, bool]] = set()
        """The points, with their fidelity, at which an increment has succeeded, and has failed."""
        self._placements: list[Placement] = []
        for params, value, variance, increments, coarse in header["data"]:
            optimizer.add_result(params, (value, variance), increments=increments, coarse=coarse)

    @property
    def has_ended(self) -> bool:
        """Whether the journal holds the answer for this very budget already."""
        answered = self.stop is not None and "answer" in self.stop and not self.stop["answer"]["provisional"]
        return answered and self._budget == self.optimizer.budget and self.optimizer.done

    def replay(self, records: Iterable[Record]) -> None:
        for record in records:
            match record["kind"]:
                case "plan":
                    self.optimizer.replay_plan(record)
                case "increment":
                    self.apply(self.optimizer.replay_increment(record["id"]), record)
                case "start":
                    self.stop, self._budget, self.values = None, record["budget"], record.get("values", {})
                case "stop":
                    self.stop = record
                case "tracking":
                    self.run_id = record["run_id"]

    def apply(self, increment: Increment, record: Record) -> None:
        if "error" in record:
            self.optimizer.fail(increment, record["error"])
            self.failures += 1
            self.failed.add((increment.point, increment.coarse))
        else:
            outcome = (record["value"], record.get("variance"))
            self.optimizer.tell(increment, outcome, chain=record.get("chain"))
            self.worked.add((increment.point, increment.coarse))
        self._placements.append(Placement(record["replica"], record["started"], record["ended"]))

    def result(self) -> Result:
        """The optimizer's result, with what only the journal holds."""
        result = self.optimizer.result()
        for column, name in enumerate(Placement._fields):
            result.history[name] = [placement[column] for placement in self._placements]
        return dataclasses.replace(result, mlflow_run_id=self.run_id, folder=self.folder)

    def last_result(self) -> Result:
        """As the latest run ended, if it did."""
        return _as_it_ended(self.result(), self.stop) if self.stop else self.result()


def _as_it_ended(result: Result, stop: Record) -> Result:
    """The answer that the user was given, which their own code, or another release, may have shaped."""
    result = dataclasses.replace(result, stop_reason=stop["reason"])
    if not (answer := stop.get("answer")):
        return result
    value, sd, low, high = (
        math.nan if x is None else x for x in (answer["value"], answer["sd"], *answer["interval"])
    )
    return dataclasses.replace(
        result,
        params=answer["params"],
        value=value,
        sd=sd,
        interval=(low, high),
        provisional=answer["provisional"],
    )
