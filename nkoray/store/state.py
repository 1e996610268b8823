"""A study as its journal's records leave it."""

import dataclasses
import math
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nkoray.optimizer import Increment, Result, StudyOptimizer
from nkoray.optimizer.ledger import Place, place_of
from nkoray.store.journal import Record
from nkoray.store.records import Charged, RecordReader, Start


class StudyState(RecordReader):
    """All that follows from a journal's records, live or replayed."""

    def __init__(self, folder: Path, header: Record, optimizer: StudyOptimizer) -> None:
        super().__init__()
        self.folder = folder
        self.optimizer = optimizer
        self.worked: set[Place] = set()
        self.failed: set[Place] = set()
        """The points, with their fidelity, at which an increment has succeeded, and has failed."""
        self.requests: set[str] = set()
        """The names of those to steer it that were taken."""
        self.chains: dict[int, tuple[Place, int]] = {}
        """Each one's place, and its increments so far."""
        self._budgets: tuple[int, float | None] | None = None
        self._replicas, self._started, self._ended = array("q"), array("d"), array("d")
        self.take_in(header)
        for params, value, variance, increments, coarse, *under in header["data"]:
            outcome = value if isinstance(value, dict) else (value, variance)
            optimizer.add_result(params, outcome, increments=increments, coarse=coarse, **(under or [{}])[0])

    def has_ended(self, time_budget: float | None) -> bool:
        """Whether the journal holds the answer for these very budgets already."""
        answered = self.stop is not None and self.stop.is_final and bool(self.stop.answer)
        is_same = (self.start.budget, self.clock.time_budget) == (self.budget, time_budget)
        return answered and is_same and self.optimizer.done

    @property
    def budget(self) -> int:
        """The count of this run, which is never less than was spent before it."""
        return max(self.optimizer.most_budget, math.ceil(self.optimizer.spent - 1e-9))

    def replay(self, records: Iterable[Record]) -> None:
        for record in records:
            self.take_in(record)
        self.optimizer.cover_spent()

    def apply(self, increment: Increment, record: Record) -> None:
        """Take in the record of an increment that is out."""
        self._tell(increment, self._counted(record))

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
        result, stop = self.result(), self.stop
        if stop is None:
            return result
        result = dataclasses.replace(result, stop_reason=stop.reason)
        # The answer that the user was given, which their own code, or another release, may have shaped.
        return result._with_answer(stop.answer) if stop.answer else result

    def _on_increment(self, charged: Charged) -> None:
        self._tell(self.optimizer.replay_increment(charged.id), charged)

    def _on_plan(self, plan: Record, phase: str, estimate: Record | None) -> None:
        self.optimizer.replay_plan(plan)

    def _on_steer(self, request: str, changes: Record) -> None:
        self.requests.add(request)
        self.optimizer.hint(changes.get("try", []))
        if changes.keys() & {"budget", "time_budget"}:
            self._on_start(self.start)

    def _on_start(self, start: Start) -> None:
        self.optimizer.study.extensions += self._budgets not in (None, (start.budget, start.time_budget))
        self._budgets = start.budget, start.time_budget
        goes_on = start.time_budget == self.clock.time_budget
        self.optimizer.pace(self.optimizer.most_budget, self.optimizer.study.closing if goes_on else None)

    def _on_pace(self, budget: int, closing: bool | None, over: bool) -> None:
        self.optimizer.pace(budget, closing, over)

    def _tell(self, increment: Increment, charged: Charged) -> None:
        if charged.error is None:
            self.optimizer.tell(increment, charged.outcome, chain=charged.chain)
            self.worked.add(place_of(increment))
            if charged.chain is not None:
                self.chains[charged.chain] = (
                    place_of(increment),
                    self.chains.get(charged.chain, (0, 0))[1] + 1,
                )
        else:
            self.optimizer.replay_failure(increment, charged.error, charged.outcome)
            self.failed.add(place_of(increment))
        times = self.optimizer.study.run_times[increment._condition.fidelity]
        times.add(increment.point, charged.ended - charged.started)
        self._replicas.append(charged.replica)
        self._started.append(charged.started)
        self._ended.append(charged.ended)
