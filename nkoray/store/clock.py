"""The time that a study has run and the budget that it has, from its journal's records alone."""

import math

from nkoray.store.journal import Record


class RunClock:
    """Pauses between runs are left out. A run that was killed ends with the last record that it wrote."""

    def __init__(self) -> None:
        self.runs: list[tuple[float, float]] = []
        """When each run began and ended, or how far it has come."""
        self.budget = 0
        """That of the latest run, never below what was spent. With a time budget it is the planner's estimate."""
        self.time_budget: float | None = None
        self._spent = 0.0
        self._is_running = False

    @property
    def seconds(self) -> float:
        return sum(end - start for start, end in self.runs)

    def seconds_at(self, now: float) -> float:
        """For a study that is known to be running."""
        return self.seconds + max(now - self.runs[-1][1], 0.0)

    def take_in(self, record: Record) -> None:
        match record["kind"]:
            case "study":
                self.budget = record["budget"]
            case "start":
                self.runs.append((record.get("began") or record["time"], record["time"]))
                self.budget, self.time_budget = record["budget"], record.get("time_budget")
                self._is_running = True
            case "increment" if self.time_budget is None:
                # Another node's clock may be off, which must not eat a time budget: "pace" records tell the time.
                self._reach(record["ended"])
                return
            case "pace":
                self._reach(record["time"])
                self.budget = record["budget"]
            case "stop":
                if self._is_running:
                    self.runs[-1] = self.runs[-1][0], max(record["time"], self.runs[-1][0])
                self._spent, self._is_running = record["spent"], False
        self.budget = max(self.budget, math.ceil(self._spent - 1e-9))

    def _reach(self, moment: float) -> None:
        if self._is_running and moment > self.runs[-1][1]:
            self.runs[-1] = self.runs[-1][0], moment
