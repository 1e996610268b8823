"""A study as its journal's records leave it."""

import dataclasses
import math
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from nkoray.optimizer import Increment, Result, StudyOptimizer
from nkoray.optimizer.ledger import Place, place_of
from nkoray.store.clock import RunClock
from nkoray.store.journal import Record
from nkoray.study import TRUTH

_PAUSES = ("timeout", "interrupted", "simulator_failed", "error")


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
        self.worked: set[Place] = set()
        self.failed: set[Place] = set()
        """The points, with their fidelity, at which an increment has succeeded, and has failed."""
        self.clock = RunClock()
        self._replicas, self._started, self._ended = array("q"), array("d"), array("d")
        for params, value, variance, increments, coarse in header["data"]:
            outcome = value if isinstance(value, dict) else (value, variance)
            optimizer.add_result(params, outcome, increments=increments, coarse=coarse)

    def has_ended(self, time_budget: float | None) -> bool:
        """Whether the journal holds the answer for these very budgets already."""
        answered = self.stop is not None and self.stop["reason"] not in _PAUSES and "answer" in self.stop
        is_same = (self._budget, self.clock.time_budget) == (self.budget, time_budget)
        return answered and is_same and self.optimizer.done

    @property
    def budget(self) -> int:
        """The count of this run, which is never less than was spent before it."""
        return max(self.optimizer.most_budget, math.ceil(self.optimizer.spent - 1e-9))

    def replay(self, records: Iterable[Record]) -> None:
        optimizer = self.optimizer
        for record in records:
            match record["kind"]:
                case "plan":
                    optimizer.replay_plan(record)
                case "increment":
                    self.apply(optimizer.replay_increment(record["id"]), record)
                    continue
                case "pace":
                    optimizer.pace(record["budget"], record["closing"], record["over"])
                case "start":
                    self.stop, self._budget, self.values = None, record["budget"], record.get("values", {})
                    goes_on = record.get("time_budget") == self.clock.time_budget
                    optimizer.pace(optimizer.most_budget, optimizer.study.closing if goes_on else None)
                case "stop":
                    self.stop = record
                case "tracking":
                    self.run_id = record["run_id"]
            self.clock.take_in(record)
        optimizer.cover_spent()

    def apply(self, increment: Increment, record: Record) -> None:
        if "error" in record:
            self.optimizer.replay_failure(increment, record["error"], record.get("outputs"))
            self.failures += 1
            self.failed.add(place_of(increment))
        else:
            outcome = record.get("outputs") or (record["value"], record.get("variance"))
            self.optimizer.tell(increment, outcome, chain=record.get("chain"))
            self.worked.add(place_of(increment))
        self.clock.take_in(record)
        self._replicas.append(record["replica"])
        self._started.append(record["started"])
        self._ended.append(record["ended"])

    def run_times(self, first: int) -> Iterator[tuple[int, float]]:
        """The point and the seconds of each fine increment, from that row of the history on."""
        history = self.optimizer.history
        for row in range(first, len(history)):
            if history.fidelities[row] == TRUTH:
                yield history.points[row], self._ended[row] - self._started[row]

    def result(self) -> Result:
        """The optimizer's result, with what only the journal holds."""
        import pandas as pd

        result = self.optimizer.result()
        runs = {"replica": self._replicas, "started": self._started, "ended": self._ended}
        journaled = pd.DataFrame({name: np.array(column) for name, column in runs.items()})
        history = pd.concat([result.history, journaled], axis=1)
        return dataclasses.replace(result, history=history, mlflow_run_id=self.run_id, folder=self.folder)

    def last_result(self) -> Result:
        """As the latest run ended, if it did."""
        return _as_it_ended(self.result(), self.stop) if self.stop else self.result()


def _as_it_ended(result: Result, stop: Record) -> Result:
    """The answer that the user was given, which their own code, or another release, may have shaped."""
    result = dataclasses.replace(result, stop_reason=stop["reason"])
    return result._with_answer(stop["answer"]) if stop.get("answer") else result
