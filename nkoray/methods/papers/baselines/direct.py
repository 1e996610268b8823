"""SciPy's DIRECT, in the locally biased form (Gablonsky and Kelley 2001) that Huang et al. 2006 use."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import direct

from nkoray.errors import InputError, check_integer, check_number
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.papers.sample_means import best_measured, has_failed, increments_due
from nkoray.study import MAX_BUDGET, Proposal, Study

MAX_PLACES = 10_000  # every plan runs the search again, so its cost grows with the square of this


@dataclass(frozen=True, kw_only=True)
class Direct(Method):
    """Divide the cube into boxes, and divide again each that could hold the minimum.

    A box must promise a relative improvement of `epsilon`. SciPy's search cannot be paused, so each plan runs
    it from the start on the values known so far, and holds the places of the first iteration that lacks some.
    """

    works_in_rounds = True

    increments: int = 1
    epsilon: float = 1e-4
    locally_biased: bool = True

    def __post_init__(self) -> None:
        self._set("increments", check_integer("increments", self.increments, 1))
        self._set("epsilon", check_number("epsilon", self.epsilon, 0, 1))
        if not isinstance(self.locally_biased, bool):
            raise InputError(f"locally_biased must be true or false, not {self.locally_biased!r}.")

    def check(self, study: Study) -> None:
        places = min(study.budget / min(self.increments, study.max_time), study.space.size)
        if places > MAX_PLACES and study.budget < MAX_BUDGET:
            raise InputError(
                f"direct measures at most {MAX_PLACES:,} points, and this budget is for {places:,.0f}. "
                f"Give it `increments: {math.ceil(study.budget / MAX_PLACES)}` a point, or change the method."
            )

    def propose(self, study: Study) -> list[Proposal]:
        if study.outstanding:
            return []
        calls = max(len(study.cache.setdefault("values", {})), len(study.points)) + 1
        while True:
            # Boxes inside one cell of integers or choices need no new increment, so look further on.
            rerun = _Rerun(study, self.increments)
            direct(
                rerun.value_at,
                [(0.0, 1.0)] * study.space.dimension,
                eps=self.epsilon,
                locally_biased=self.locally_biased,
                maxfun=calls,
                maxiter=calls,
                vol_tol=0.0,
                len_tol=0.0,
                callback=rerun.end_iteration,
            )
            if rerun.plan or len(study.points) >= study.space.size or calls == 2 * MAX_PLACES:
                return list(rerun.plan.values())
            calls = min(2 * calls, 2 * MAX_PLACES)

    def answer(self, study: Study) -> Answer:
        return Answer(self.incumbent(study).unit)

    def incumbent(self, study: Study) -> Answer:
        return best_measured(study, self.increments)


class _Rerun:
    """Feeds SciPy the values that are known, and notes the places whose values are not."""

    def __init__(self, study: Study, increments: int) -> None:
        self.plan: dict[bytes, Proposal] = {}
        self._study, self._increments = study, increments
        self._known: dict[bytes, float] = study.cache["values"]
        self._calls = 0
        self._plan_is_whole = False
        self._first: float | None = None
        self._worst = 0.0

    def value_at(self, place: np.ndarray) -> float:
        # SciPy reports no end to its opening: the centre, and two places along each axis.
        if self._calls == 2 * len(place) + 1:
            self.end_iteration(place)
        self._calls += 1
        if self._plan_is_whole:
            return float(self._calls)
        value = self._known.get(place.tobytes())
        if value is None:
            value = self._look_up(place)
        if math.isnan(value):
            return self._worst  # a box that fails waits its turn behind all that work
        if self._first is None:
            self._first = value
        # Measured from the first value, so that `epsilon` does not depend on the responses' offset.
        self._worst = max(self._worst, value - self._first)
        return value - self._first

    def end_iteration(self, _: np.ndarray) -> None:
        self._plan_is_whole = bool(self.plan)

    def _look_up(self, place: np.ndarray) -> float:
        study = self._study
        setting = study.space.repair(place)
        point = study.points.find(setting)
        count = increments_due(study, point, self._increments)
        if count or point is None:
            self.plan[setting.tobytes()] = Proposal(setting, count)
            return math.nan
        value = math.nan if has_failed(study, point) else study.observations.mean(point)
        self._known[place.tobytes()] = value
        return value
