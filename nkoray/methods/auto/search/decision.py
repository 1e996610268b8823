"""One decision of the search: explore the whole space, or refine within the trust region."""

import math
from dataclasses import replace

import numpy as np

from nkoray.methods.auto.modelling.evidence import Evidence
from nkoray.methods.auto.modelling.outlook import outlook_at, outlook_awaiting
from nkoray.methods.auto.modelling.region import Region
from nkoray.methods.auto.modelling.trust_region import Regions
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.search.candidates import candidates, drawn_in, emptiest, poll
from nkoray.methods.auto.search.front import Hypervolume, balanced_first, best_trade_offs, search_front
from nkoray.methods.auto.search.incumbent import follow, rough_best, settle
from nkoray.methods.auto.search.infill import Infill
from nkoray.methods.auto.search.judge import LIKELY, Judge
from nkoray.methods.auto.search.limits import Limits, Margin, violation
from nkoray.methods.auto.search.losses import Calibration, Loss, Objective
from nkoray.methods.auto.search.preference import Preference
from nkoray.methods.initial_design import filler
from nkoray.methods.papers.modelling.failures import failure_penalty
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.study import Proposal, Study

_SAFE_SDS = 1.65
_SURVEYING_SHARE = 0.3  # of the later exploring decisions: a sure model would look no further
_IMPROVING_SHARE = 0.3  # of the decisions within the trust region; the others refine
_POINTS_PER_PICK = 60  # in a model, for each further place that one decision takes
_MOST_CHAINS = 150  # that one decision considers going on with
_REPLICATED_SHARE = 0.04  # of a region's points, to tell noise from roughness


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
        if measured:
            places = best_trade_offs(judge, x, self.margin())[0]
        else:
            places = search_front(space, judge, self.margin(), self.rng)
        return balanced_first(judge, places)

    def plan(self, allowed: int) -> tuple[list[Proposal], Judge]:
        """At most `allowed` increments, and the judge that chose them."""
        if self.rng.random() >= self.pacing.exploring_share:
            judge = self.trusted()
            # Where the limits cannot be met nearby, they may be elsewhere.
            if judge.found_feasible or self.rng.random() < 0.4:
                return self._refine(judge, allowed), judge
        judge = self.judge(self.regions.whole())
        return self._explore(judge, allowed), judge

    def _explore(self, judge: Judge, allowed: int) -> list[Proposal]:
        space = self.study.space
        leader = follow(space, judge, self._starts(judge), 0)
        if self.memory.get("local"):
            self._move_if_better(judge)
        else:
            self.memory["incumbent"] = leader.tolist()
        if not self.pacing.opening and self.rng.random() < _SURVEYING_SHARE:
            places = emptiest(space, judge.region, judge.log_chance, self.rng)
        else:
            places = self._candidates(judge, leader)
        step = self._step()
        return self._choose(judge, places, allowed, math.ceil(step / 4), step, refining=False)

    def _refine(self, judge: Judge, allowed: int) -> list[Proposal]:
        space, region, pacing = self.study.space, judge.region, self.pacing
        leader = follow(space, judge, self._starts(judge), 0 if self.has_front else 5)
        leader, rough = self._or_rough(judge, leader, 0.2)
        self.memory["incumbent"] = leader.tolist()
        if judge.limits:
            # A limit does not bind if a few results would prove it.
            roomy = Margin(3.0, self.margin().confirming / 30)
            self.memory["binding"] = bool(violation(judge.merit(leader[None], 0.0, roomy)[1])[0] > 0)
        if rough and self.rng.random() < 0.5:
            places = poll(space, region, leader, 1 + len(region.x) // _POINTS_PER_PICK, self.rng)
        else:
            places = self._candidates(judge, leader)
        mixed = bool(pacing.ample or region.radius or judge.limits)
        improving = self.has_front or (mixed and self.rng.random() < _IMPROVING_SHARE)
        step, most = self._step(), self.regions.most_points
        least = math.ceil(step / 4)
        if region.size > 0.7 * most and not self.evidence.repeats_itself:
            # The model is full: a new point must be precise enough to be worth the place of an old one.
            least = step = int(np.clip(round(2 * region.first.merged.weight.sum() / most), step, 8 * step))
        plan = self._replicate(region)
        chosen = self._choose(judge, places, allowed - len(plan), least, step, refining=not improving)
        # Limits and targets ask about the very places chosen, and an exact result needs no distance to tell.
        is_plain = isinstance(judge.loss, Objective) and not (judge.limits or self.evidence.repeats_itself)
        # Along one parameter, near points on a common stream trace that stream's own bends and not the mean's.
        echoes = bool(region.first.surface.data.common) and space.dimension == 1
        if pacing.ample and is_plain and not (improving or echoes):
            chosen = [self._drawn_in(each, leader) for each in chosen]
        return plan + chosen

    def _drawn_in(self, proposal: Proposal, leader: np.ndarray) -> Proposal:
        """A new point moves, unless it would land on one that was measured."""
        where, points = proposal.where, self.study.points
        if isinstance(where, int) or points.find(where) is not None:
            return proposal
        nearer = drawn_in(self.study.space, where, leader, self.rng)
        return replace(proposal, where=nearer) if points.find(nearer) is None else proposal

    def _step(self) -> int:
        return 1 if self.evidence.repeats_itself else self.pacing.step

    def _candidates(self, judge: Judge, leader: np.ndarray) -> np.ndarray:
        anchors = judge.anchors
        if self.has_front:
            anchors = self.rng.permutation(best_trade_offs(judge, judge.region.x, LIKELY)[0])
            leader = anchors[0]
        places = candidates(self.study.space, judge.region, leader, anchors, self.rng)
        if self.study.observations.has_chains and len(places) < self.study.space.size:
            return np.vstack([places, judge.anchors[:_MOST_CHAINS]])
        return places

    def _choose(
        self, judge: Judge, places: np.ndarray, allowed: int, least: int, step: int, *, refining: bool
    ) -> list[Proposal]:
        """Places with `least` to `step` increments each: more at once as models grow dear and workers many."""
        study, region = self.study, judge.region
        infill = Infill(judge, outlook_awaiting(study, region, places), study.law, step)
        size = 1 + len(region.x) // _POINTS_PER_PICK + min(study.outstanding // (50 * step), 8)
        preference = Preference(study, region, places)
        plan: dict[bytes, Proposal] = {}
        for row in infill.ranked(preference.logarithm, refining=refining) if allowed > 0 else ():
            if places[row].tobytes() in plan or not self.is_open(places[row]):
                continue
            count = min(max(infill.enough(row), least), allowed)
            plan[places[row].tobytes()] = Proposal(places[row], count)
            allowed -= count
            if allowed <= 0 or len(plan) >= size or study.space.size <= len(places):
                break
            infill.take(row, count)
            preference.take(row)
        if plan or allowed <= 0:
            return list(plan.values())
        return filler(
            study, len(study.points) + 1, min(step, allowed), replicate=not self.evidence.repeats_itself
        )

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
        if local is None or local.holds(best)[0] or not whole.found_feasible:
            return
        here = self.judge(local)
        away = whole.loss.unwarped(outlook_at(whole.region, best), 1.0)
        home = here.loss.unwarped(outlook_at(local, np.array([self.memory["incumbent"]])), 0.0)
        if away[0] < home[0] or not here.found_feasible:
            self.memory["incumbent"], self.memory["local"] = best[0].tolist(), None
