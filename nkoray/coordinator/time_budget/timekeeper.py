"""The planner on the real clock, with its decisions in the journal."""

import logging
import math
import time

from nkoray.coordinator.time_budget.finishing import machine_slowdown, working_time
from nkoray.coordinator.time_budget.planner import Planner
from nkoray.phrases import counted, duration
from nkoray.store.recorder import Recorder

log = logging.getLogger("nkoray")


class Timekeeper:
    """For a run whose start is journaled. It does nothing in a study without a time budget."""

    def __init__(self, recorder: Recorder) -> None:
        self._state = state = recorder.state
        self._planner: Planner | None = None
        self._has_warned = False
        self.deadline = math.inf
        """On the monotonic clock."""
        if (total := state.clock.time_budget) is None:
            return
        study = state.optimizer.study
        self._planner = Planner(
            state.optimizer,
            working_time(total, study.space.dimension, len(study.goal.needed), machine_slowdown()),
            lambda pace: recorder.note("pace", **pace._asdict()),
        )
        self._origin = time.monotonic() - state.clock.seconds_at(time.time())
        self.deadline = self._origin + self._planner.deadline

    def update(self, workers: int) -> None:
        if (planner := self._planner) is None:
            return
        now = time.monotonic() - self._origin
        planner.update(now, workers)
        if not self._has_warned and len(self._state.optimizer.history) < planner.smallest_design:
            self._warn_if_short(planner, now, workers)

    def note_decision(self, seconds: float) -> None:
        if self._planner is not None:
            self._planner.decision_times.append(seconds)

    def ending(self, reason: str | None) -> str | None:
        """Why the run stopped early, given the loop's reason: the end of the time budget is no pause."""
        if self._planner is None or (reason is not None and time.monotonic() < self.deadline):
            return reason
        self._planner.finish()
        return None

    def _warn_if_short(self, planner: Planner, now: float, workers: int) -> None:
        if (fit := planner.most_that_fit(now, workers)) < planner.smallest_design:
            self._has_warned = True
            log.warning(
                "The time_budget of %s is too short: by the times so far, %s can run about %s, and even a first "
                "design takes %d. The answer will be little better than a guess. Give more time or workers, or "
                "make an increment shorter.",
                duration(self._state.clock.time_budget or 0.0),
                counted(workers, "replica"),
                counted(int(fit), "increment"),
                planner.smallest_design,
            )
