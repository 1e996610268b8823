"""From the time left and the workers at hand: how many increments to expect, when to confirm, when to stop."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.study import TRUTH
from nkoray.study.run_times import LogNormal

_LIKELY = 1.28  # nine increments in ten finish within this many SDs
_MEMORY = 0.15  # of the time budget: how far back the rate of work is judged
_RECONSIDER = 0.001  # of the time budget
_HEARTBEAT = 0.01  # of the time budget: the most that a kill can hide of the time used
_SPARE = 0.07  # of the time budget: what may be left unused, rather than begin what may not finish
_USUAL = 0.67  # and three in four within this many
_MOST_CLOSING = 0.5
_MOST_PREDICTED = 12
_RIVALS = 7
_FEWEST_CONFIRMING = 2
_RECENT_DECISIONS = 10
_CLOSING_DECISIONS = 6  # one may be under way, and fixing the answer refits the models and may choose a front
_FINISHING_EACH = 5e-5  # seconds that each increment adds to writing the history and the report


class Pace(NamedTuple):
    """The arguments of `StudyOptimizer.pace`."""

    budget: int
    closing: bool | None
    over: bool = False


class Planner:
    """It reads no clock: times are seconds of the study's own, and all work must end by `deadline`.

    Each decision goes to `publish`, which must journal it and bring it to the optimizer. Only the count of
    increments rests on an estimate. The end is decided by the time itself, so a poor estimate cannot make a
    study late or early.
    """

    def __init__(self, optimizer: StudyOptimizer, deadline: float, publish: Callable[[Pace], None]) -> None:
        optimizer.study.timed = True
        self.run_times = optimizer.study.run_times[TRUTH]
        self.decision_times: deque[float] = deque(maxlen=_RECENT_DECISIONS)
        """How long the method took over its latest plans."""
        self.deadline = deadline
        self._optimizer = optimizer
        self._study = optimizer.study
        self._publish = publish
        self._pace: Pace | None = None
        self._published = self._considered = -math.inf
        self._last: tuple[float, int, float] | None = None  # the time, workers and budget spent
        self._worker_seconds = self._work = 0.0  # both fade with time
        self._all_worker_seconds, self._spent_before = 0.0, optimizer.spent

    @property
    def smallest_design(self) -> int:
        return min(2 * (self._study.space.dimension + 1), self._optimizer.most_budget)

    def update(self, now: float, workers: int) -> None:
        """Call it before increments are handed out, and often enough while they run."""
        self._follow(now, workers)
        is_due = now - self._considered >= _RECONSIDER * self.deadline or self._study.remaining < max(
            workers, 1
        )
        if not is_due or self._study.stop_reason:
            return
        self._considered = now
        pace = self._decide(now, max(workers, 1))
        if self._is_news(pace, workers) or now - self._published >= _HEARTBEAT * self.deadline:
            self._pace, self._published = pace, now
            self._publish(pace)

    def finish(self) -> None:
        """End the study with what it has, unless it has ended by its count or its method's own rule."""
        if not self._optimizer.done or (self._pace and self._pace.over):
            self._optimizer.abandon()
            self._publish(Pace(max(math.ceil(self._optimizer.spent), 1), self._study.closing, over=True))

    def most_that_fit(self, now: float, workers: int) -> float:
        """The increments in all, if those that are running were to finish at once."""
        each = self._all_worker_seconds / (self._optimizer.spent - self._spent_before + max(workers, 1))
        if self.run_times.recent:
            each = max(each, self.run_times.lately().median)
        left = max(self.deadline - now, 0.0)
        return self._optimizer.spent + workers * (1 + left / each) if each and workers else math.inf

    def _follow(self, now: float, workers: int) -> None:
        spent = self._optimizer.spent
        if self._last is not None:
            then, had, was_spent = self._last
            kept = math.exp((then - now) / (_MEMORY * self.deadline))
            self._worker_seconds = kept * self._worker_seconds + had * (now - then)
            self._all_worker_seconds += had * (now - then)
            self._work = kept * self._work + spent - was_spent
        self._last = now, workers, spent

    def _decide(self, now: float, workers: int) -> Pace:
        optimizer, study = self._optimizer, self._study
        most, share = optimizer.most_budget, optimizer.confirming_share
        left = self.deadline - now - _FINISHING_EACH * optimizer.spent
        least = math.ceil(optimizer.spent) + study.outstanding + 2 * workers
        if not self.run_times.recent:
            guess = most if most < MAX_BUDGET else 10 * (study.space.dimension + 1)
            return Pace(min(max(guess, least), most), None if guess == most else False)
        # What an increment takes of a worker's time includes the waits for decisions and for other results.
        each = (self._worker_seconds + np.mean(self.run_times.recent)) / (self._work + 1)
        budget = min(max(int(optimizer.spent + workers * left / each), least), most)
        ahead = self._at_answer() if share else self.run_times.lately()
        closing: bool | None = False
        if share and (study.closing or self._must_close(left, budget, workers, each, ahead)):
            closing = True
        elif budget == most or (self._pace and study.closing is None and optimizer.phase == "confirm"):
            closing = None  # The count ends it first.
        may_end = optimizer.is_confirmed and study.planned_by_fidelity[TRUTH] < most
        return Pace(budget, closing, over=may_end and left < self._time_to_start(workers, ahead))

    def _at_answer(self) -> LogNormal:
        if not self._optimizer.trace:
            return self.run_times.lately()
        place = self._study.space.encode(self._optimizer.trace[-1]["params"])
        return self.run_times.at(place, self._study.points.units)

    def _must_close(self, left: float, budget: int, workers: int, each: float, at_answer: LogNormal) -> bool:
        """Time is needed for a worker to come free, for the method to fix its answer, and then to confirm."""
        if left > _MOST_CLOSING * self.deadline:
            return False
        share, recent = self._optimizer.confirming_share, np.array(self.run_times.recent)
        waits = max(each - recent.mean(), 0.0)
        wanted = min(share * budget * (at_answer.mean + waits) / workers, 2 * share * self.deadline)
        free = max(workers * (1 - self._share_held_up(left / 2)), 1.0)
        slower = max(at_answer, self._at_rivals())
        confirming = max(wanted, _FEWEST_CONFIRMING * slower.mean / free) + slower.quantile(_USUAL)
        deciding = _CLOSING_DECISIONS * max(self.decision_times, default=0.0)
        # A worker is more likely to be found in a long increment than in a short one.
        return left <= deciding + confirming + (each + (recent @ recent) / recent.sum()) / free

    def _at_rivals(self) -> LogNormal:
        """Typical of the newest points. The search is weighing them, so the answer may yet move there."""
        units = self._study.points.units
        times = sorted(self.run_times.at(place, units) for place in units[-_RIVALS:])
        return times[len(times) // 2]

    def _share_held_up(self, seconds: float) -> float:
        """Of the increments that are out, those at places where one usually takes longer than this."""
        pending, units = self._study.observations.pending.astype(int), self._study.points.units
        points = np.repeat(np.arange(len(pending)), pending)
        some = points[:: 1 + len(points) // _MOST_PREDICTED]
        return float(
            np.mean([self.run_times.at(units[each], units).median > seconds for each in some] or [False])
        )

    def _time_to_start(self, workers: int, time: LogNormal) -> float:
        """An increment that is cut off is wasted; and where slow runs give other results, cuts bias the mean."""
        # The last of those that are running will almost surely go on this long, so the time is used anyway.
        running_on = time.quantile(float(ndtri(workers / (workers + 1))) - _LIKELY)
        return min(time.quantile(_LIKELY), max(running_on, _SPARE * self.deadline))

    def _is_news(self, pace: Pace, workers: int) -> bool:
        if self._pace is None or pace[1:] != self._pace[1:]:
            return True
        change, remaining = abs(pace.budget - self._pace.budget), self._study.remaining
        return change > (0 if remaining < max(workers, 1) else 0.25 * remaining + workers)
