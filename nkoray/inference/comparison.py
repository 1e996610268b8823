"""Listed designs against each other, under bounds that all hold together (Hsu 1984).

Only the comparisons with the design that is truly best need to hold, whichever that is. So their number grows with
the designs, and not with their pairs.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkoray.inference.paired import Estimates, InTurn, Paired
from nkoray.inference.sequences import Spending
from nkoray.study import Study


class Chances(NamedTuple):
    """That any bound is wrong, by what it bounds. They sum to 5%. Of each, `ends` is the share for a budget's end."""

    behind: float
    all_pairs: float
    means: float
    ends: float


_TO_STOP_EARLY, _TO_SPEND = Chances(0.04, 0.005, 0.005, 0.02), Chances(0.015, 0.028, 0.007, 0.8)
_NEXT_END = 0.15  # An end that was moved gets this much of the last one's chance.
_TO_THE_END = 0.9  # of the most runs that a design has
_CLEAR_SDS = 1.645
_MOST_PAIRED = 5e6  # results times contenders. Beyond that, all go by way of the leader.
FIRST_TRIES = 10


class Comparison:
    """With `at_end`, a budget has ended the study. `slacks` has the `Estimates` of what is left inside each limit."""

    @np.errstate(all="ignore")
    def __init__(self, study: Study, at_end: bool = False) -> None:
        self.study, self.estimator, goal = study, InTurn(study), study.goal
        self.tries = study.observations.time + study.observations.failures
        self._failing = study.observations.failures / np.maximum(self.tries, 1)
        self._chances = chances = _TO_SPEND if study.tolerance is None else _TO_STOP_EARLY
        last = at_end * chances.ends * (1 - _NEXT_END) * _NEXT_END**study.extensions
        self._spending = Spending(1 - chances.ends, last, self.tries >= _TO_THE_END * self.tries.max() - 1)
        self._differences: dict[tuple[int, bool], Estimates] = {}
        paired = {name: self.paired(name) for name in goal.needed}
        self.objective, self.means = paired[goal.first], {name: each.means for name, each in paired.items()}
        self.losses = self.objective.means.signed(study.sign)
        self.slacks = np.empty((len(goal.limits), 4, len(self.tries)))
        for slack, limit in zip(self.slacks, goal.limits, strict=True):
            value, sd, *ends = self.means[limit.output]
            slack[:] = limit.slack(value), sd, *np.sort(limit.slack(np.array(ends)), axis=0)
        self.is_confirmed = np.asarray((self.slacks[:, 2] >= 0).all(0))
        self.is_violated = np.asarray((self.slacks[:, 3] < 0).any(0))
        self.is_broken = np.isnan(self.losses.value) & (study.observations.failures >= FIRST_TRIES)

    @np.errstate(all="ignore")
    def paired(self, name: str, only: Iterable[int] = ()) -> Paired:
        tail = self._chances.means / (2 * len(self.tries) * len(self.study.goal.needed))
        return Paired(self.estimator, name, self._spending, tail, only)

    @np.errstate(all="ignore")
    def less(self, other: int, *, to_show: bool = False) -> Estimates:
        """Each design's loss less that one's.

        What must hold is that no design is further behind the best than these say. Those `to_show` hold for all pairs.
        """
        if (other, to_show) not in self._differences:
            chance = self._chances.all_pairs / len(self.tries) if to_show else self._chances.behind
            if len(self.tries) == 2:  # Then the two kinds are the same two bounds.
                chance = (self._chances.all_pairs + self._chances.behind) / 2
            tail = chance / max(len(self.tries) - 1, 1)
            self._differences[other, to_show] = self.objective.less(other, tail).signed(self.study.sign)
        return self._differences[other, to_show]

    @cached_property
    def ranking(self) -> np.ndarray:
        """Best first. A design that clearly meets the requirements goes before one that only seems to."""
        slack, sd, loss = self.slacks[:, 0], self.slacks[:, 1], self.losses.value
        violation = np.maximum(-slack, 0.0) / (np.ptp(np.nan_to_num(slack), axis=1, keepdims=True) + 1e-300)
        is_clear = ((slack >= _CLEAR_SDS * sd) & np.isfinite(self.slacks[:, 2])).all(0) | self.is_confirmed
        tiers = ~is_clear, violation.sum(0), self.is_violated, self._failing > 0.5, np.isnan(loss)
        # Plain means would compare the luck of the streams that only some designs have run.
        reference = np.lexsort((loss, -self.tries, *tiers))[0]
        return np.lexsort((self.less(reference).value, *tiers))

    @cached_property
    def contenders(self) -> np.ndarray:
        """Whether each may yet be the best of those that meet the requirements."""
        is_left = ~(self.is_violated | self.is_broken)
        for rival in self.ranking[self.is_confirmed[self.ranking]][:1]:
            is_left &= ~(self.less(rival).low > 0)
        return is_left

    @property
    def lead_at_risk(self) -> np.ndarray:
        """By how much each contender may be better than the leader."""
        return np.where(self.contenders, -self.less(self.ranking[0]).low, -np.inf)

    def standings(self) -> tuple[Estimates, np.ndarray]:
        """Each design's loss less the leader's, and the most that it is behind the best feasible one."""
        rivals, gaps = self.ranking[self.contenders[self.ranking]], self.less(self.ranking[0], to_show=True)
        if not len(rivals):
            return gaps, np.full(len(self.tries), np.nan)
        at_risk = self.lead_at_risk.max()
        behind = gaps.high + at_risk
        if len(rivals) * self.tries.sum() < _MOST_PAIRED:
            behind = np.fmin(behind, np.max([self.less(rival).high for rival in rivals], axis=0))
        behind[self.ranking[0]] = at_risk
        low = np.where(self.is_confirmed, np.maximum(gaps.low, 0.0 - max(at_risk, 0.0)), gaps.low)
        return gaps._replace(low=low), np.maximum(behind, 0.0)
