"""The time that a study has run and the budget that it has, from its journal's records alone."""

import math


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

    def begin(self, began: float, now: float, time_budget: float | None) -> None:
        self.runs.append((began, now))
        self.time_budget, self._is_running = time_budget, True

    def expect(self, budget: int) -> None:
        self.budget = max(budget, math.ceil(self._spent - 1e-9))

    def reach(self, moment: float) -> None:
        if self._is_running and moment > self.runs[-1][1]:
            self.runs[-1] = self.runs[-1][0], moment

    def reach_result(self, moment: float) -> None:
        # Another node's clock may be off, which must not eat a time budget: the pacing tells the time then.
        if self.time_budget is None:
            self.reach(moment)

    def end(self, moment: float, spent: float) -> None:
        if self._is_running:
            self.runs[-1] = self.runs[-1][0], max(moment, self.runs[-1][0])
        self._spent, self._is_running = spent, False
        self.expect(self.budget)
