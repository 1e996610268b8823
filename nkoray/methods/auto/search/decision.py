"""One decision of the search: explore the whole space, or refine within the trust region."""

from dataclasses import replace

import numpy as np

from nkoray.acquisition.initial_design import filler
from nkoray.methods.auto.modelling.evidence import Evidence
from nkoray.methods.auto.modelling.outlook import outlook_at, outlook_awaiting
from nkoray.methods.auto.modelling.region import Region
from nkoray.methods.auto.modelling.trust_region import Regions
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.search.candidates import candidates, emptiest, poll
from nkoray.methods.auto.search.front import Hypervolume, best_trade_offs, search_front
from nkoray.methods.auto.search.incumbent import follow, rough_best, settle
from nkoray.methods.auto.search.infill import Infill
from nkoray.methods.auto.search.judge import LIKELY, Judge
from nkoray.methods.auto.search.limits import Limits, Margin, violation
from nkoray.methods.auto.search.losses import Calibration, Loss, Objective
from nkoray.study import Proposal, Study
from nkoray.surrogates.failures import failure_penalty
from nkoray.surrogates.surrogate import Memory

_SAFE_SDS = 1.65
_SURVEYING_SHARE = (
    0.3  # of the later exploring decisions: a model that is sure of itself would look no further
)
_IMPROVING_SHARE = 0.3  # of the decisions within the trust region; the others refine
_REPLICATED_SHARE = 0.04  # of its points, to tell noise from roughness


class Search:
    """`memory` is the study's own when deciding, and a copy when only looking."""

    def __init__(self, study: Study, memory: Memory, evidence: Evidence, pacing: Pacing) -> None:
        self.study, self.memory, self.evidence, self.pacing = study, memory, evidence, pacing
        self.regions, self.rng = Regions(study, memory, evidence), study.rng()
        self.has_front = len(study.goal.objectives) > 1

    def judge(self, region: Region) -> Judge:
        study, goal = self.study, self.study.goal
        loss: Loss = Calibration(goal.targets) if goal.targets else Objective(goal.first)
        failing = failure_penalty(study, self.memory, self.evidence.avoided)
        judge = Judge(region, loss, Limits(goal, self.evidence.signs, region), failing)
        if not self.has_front:
            return judge
        outputs = tuple(goal.objectives)
        provisional = replace(judge, loss=Hypervolume(outputs, np.zeros((1, len(outputs)))))
        return replace(judge, loss=Hypervolume(outputs, best_trade_offs(provisional, region.x, LIKELY)[1]))

    def trusted(self, *, fresh: bool = False) -> Judge:
        """By the models that are best near the incumbent. A front has no one neighbourhood."""
        whole = self.has_front or (self.pacing.opening and not fresh)
        return self.judge(self.regions.whole(fresh=fresh) if whole else self.regions.local(fresh=fresh))

    def margin(self) -> Margin:
        confirming = self.pacing.reserve(self.evidence.repeats_itself)[0]
        return Margin(_SAFE_SDS, self.study.law.weight(max(confirming, 1)))

    def best_places(self, judge: Judge, *, measured: bool = False) -> np.ndarray:
        """The place for the answer, which may have to be a `measured` one; then the other trade-offs, if any."""
        space, x = self.study.space, judge.region.x
        if not self.has_front:
            if measured:
                place = x[judge.ranking(x, 1.0, self.margin())[0]]
            else:
                place = settle(space, judge, self._starts(judge), self.margin(), self.rng)
            return self._or_rough(judge, place, 0.5)[0][None]
        places = x if measured else search_front(space, judge, self.margin(), self.rng)
        places, values = best_trade_offs(judge, places, self.margin())
        balance = Hypervolume(judge.loss.outputs, values).of_values(
            dict(zip(judge.loss.outputs, values.T, strict=True))
        )
        return places[np.argsort(balance)]

    def plan(self, allowed: int) -> tuple[list[Proposal], Judge]:
        """At most `allowed` increments, and the judge that chose them."""
        space, memory, rng = self.study.space, self.memory, self.rng
        exploring = rng.random() < self.pacing.exploring_share
        judge = self.judge(self.regions.whole()) if exploring else self.trusted()
        # Where the limits cannot be met nearby, they may be elsewhere.
        if not (exploring or judge.found_feasible) and rng.random() < 0.6:
            exploring, judge = True, self.judge(self.regions.whole())
        leader, rough = (
            follow(space, judge, self._starts(judge), 0 if exploring or self.has_front else 5),
            False,
        )
        if exploring and memory.get("local"):
            self._move_if_better(judge)
        else:
            leader, rough = (leader, False) if exploring else self._or_rough(judge, leader, 0.2)
            memory["incumbent"] = leader.tolist()
            if judge.limits and not exploring:
                roomy = Margin(3.0, self.margin().confirming / 30)
                memory["binding"] = bool(violation(judge.merit(leader[None], 0.0, roomy)[1])[0] > 0)
        anchors = judge.anchors
        if self.has_front:
            anchors = rng.permutation(best_trade_offs(judge, judge.region.x, LIKELY)[0])
            leader = anchors[0]
        polling = rough and rng.random() < 0.5
        if exploring and not self.pacing.opening and rng.random() < _SURVEYING_SHARE:
            places = emptiest(space, judge.region, judge.log_chance, rng)
        elif polling:
            places = poll(space, judge.region, leader, 1 + len(judge.region.x) // 60, rng)
        else:
            places = candidates(space, judge.region, leader, anchors, rng)
        improving = exploring or (
            rng.random() < _IMPROVING_SHARE and bool(self.pacing.ample or memory.get("local") or judge.limits)
        )
        improving = improving or self.has_front
        plan = [] if exploring else self._replicate(judge.region)
        return plan + self._choose(judge, places, exploring, improving, allowed - len(plan)), judge

    def _choose(
        self, judge: Judge, places: np.ndarray, exploring: bool, improving: bool, allowed: int
    ) -> list[Proposal]:
        study, region, exact = self.study, judge.region, self.evidence.repeats_itself
        step = 1 if exact else self.pacing.step
        least = -(-step // 4)
        if not (exploring or exact) and region.size > 0.7 * self.regions.most_points:
            # The model is full: a new point must be precise enough to be worth the place of an old one.
            least = step = max(step, round(2 * region.first.merged.weight.sum() / self.regions.most_points))
            least = step = min(step, 8 * self.pacing.step)
        infill, plan = Infill(judge, outlook_awaiting(study, region, places), study.law, step), []
        size, seen = 1 + len(region.x) // 60 + min(study.outstanding // (50 * step), 8), set()
        for row in infill.ranked(refining=not improving) if allowed > 0 else ():
            if places[row].tobytes() in seen or not self.is_open(places[row]):
                continue
            count = min(max(infill.enough(row), least), allowed)
            plan.append(Proposal(places[row], count))
            seen.add(places[row].tobytes())
            allowed -= count
            if allowed <= 0 or len(plan) >= size or study.space.size <= len(places):
                break
            infill.take(row, count)
        if plan or allowed <= 0:
            return plan
        return filler(study, len(study.points) + 1, min(step, allowed), replicate=not exact)

    def is_open(self, place: np.ndarray) -> bool:
        """Whether another increment at this place is allowed, and could tell something."""
        study = self.study
        if (point := study.points.find(place)) is None:
            return True
        tried = study.observations.time[point] + study.observations.pending[point]
        return bool(study.room(point) > 0 and not (self.evidence.repeats_itself and tried))

    def _or_rough(self, judge: Judge, place: np.ndarray, caution: float) -> tuple[np.ndarray, bool]:
        """A simulator that ignores its seed looks rough too, but that is luck."""
        is_luck = self.evidence.repeats_itself and not self.evidence.is_exact
        return (place, False) if is_luck else rough_best(judge, place, caution)

    def _starts(self, judge: Judge) -> np.ndarray:
        last = [self.memory["incumbent"]] if self.memory.get("incumbent") else []
        return np.vstack([*last, judge.anchors[:3]])

    def _replicate(self, region: Region) -> list[Proposal]:
        """A second result at the best point that has only one, while few points have two."""
        merged = region.first.merged
        if not self.pacing.ample or self.evidence.repeats_itself:
            return []
        if np.count_nonzero(merged.dof) >= _REPLICATED_SHARE * len(merged.dof):
            return []
        row = np.argmin(np.where(merged.dof > 0, np.inf, merged.mean))
        point = int(merged.points[row])
        return (
            [Proposal(point)]
            if self.study.room(point) > 0 and not self.study.observations.pending[point]
            else []
        )

    def _move_if_better(self, whole: Judge) -> None:
        """Give up the trust region for a measured point outside it that is clearly better than the incumbent."""
        best, local = whole.anchors[:1], self.regions.last_local()
        if local is None or local.holds(best)[0]:
            return
        here, incumbent = self.judge(local), np.array([self.memory["incumbent"]])
        there = outlook_at(whole.region, best)
        away = whole.loss.of_values(
            {name: each.unwarped(0.0 if self.study.goal.targets else 1.0) for name, each in there.items()}
        )
        home = here.loss.of_values(
            {name: each.unwarped() for name, each in outlook_at(local, incumbent).items()}
        )
        if self.study.goal.targets:
            away = whole.loss.moments(there)[0] ** 2
        if whole.found_feasible and (away[0] < home[0] or not here.found_feasible):
            self.memory["incumbent"], self.memory["local"] = best[0].tolist(), None
