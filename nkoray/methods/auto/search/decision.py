"""One decision of the search: explore the whole space, or refine within the trust region."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from nkoray.inference.estimator import Estimator
from nkoray.inference.failures import censoring_bias, sporadic_rate
from nkoray.inference.holdout import spent_tail
from nkoray.methods.auto.levels import best_level, cost_of, due_level
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.regions import Regions
from nkoray.methods.auto.search.batch import BatchChooser
from nkoray.methods.auto.search.candidates import beside, candidates, drawn_in, emptiest, poll
from nkoray.methods.auto.search.front import best_trade_offs, front_merit, search_front
from nkoray.methods.auto.search.incumbent import follow, rough_best, settle
from nkoray.methods.auto.search.limits import LIKELY, Proof, violation
from nkoray.methods.auto.search.losses import OutputLoss, SampledLoss, quantiles
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.state import State
from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.initial_design import filler
from nkoray.study import TRUTH, Proposal, Study
from nkoray.surrogate.cost import CostModel
from nkoray.surrogate.dataset import Dataset
from nkoray.surrogate.region import Region
from nkoray.surrogate.success import SuccessModel


class Search:
    def __init__(self, study: Study, state: State, dataset: Dataset) -> None:
        self.study, self.state, self.dataset, self.pacing = (
            study,
            state,
            dataset,
            Pacing(study, state, best_level(study, dataset)),
        )
        self._level = TRUTH  # that the decision at hand is for
        self.regions, self.rng = Regions(study, state, dataset), study.rng()
        self._is_single = study.goal.dimension == 1  # A front has no one leader, and no one neighbourhood.

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.study, self.regions.latest(), self.dataset)

    def merit(self, region: Region) -> Merit:
        goal = self.study.goal
        merit = Merit(region, OutputLoss(goal) if goal.sole_output else SampledLoss(goal), self._success)
        return merit if self._is_single else front_merit(merit)

    def trusted(self, *, fresh: bool = False) -> Merit:
        """By the models that are best near the incumbent."""
        is_local = self._is_single and (fresh or not self.pacing.opening)
        return self.merit(self.regions.local(fresh=fresh) if is_local else self.regions.whole(fresh=fresh))

    def proof(self, size: int | None = None, power: float | None = None) -> Proof:
        """For the next candidate: by `size` increments, or all that are kept for the answer, of which some may fail."""
        study, rate = self.study, sporadic_rate(self.study)
        size = size or self.pacing.reserve(self.dataset.repeats_itself)[0]
        weight = study.law.weight(max(round((1 - rate) * min(size, study.max_time)), 1))
        return Proof(
            float(ndtri(power or TUNING.power)),
            (),
            weight,
            spent_tail(self.state.attempts + 1),
            censoring_bias(rate),
        )

    def best_places(self, merit: Merit, proof: Proof, *, measured: bool = False) -> np.ndarray:
        """The place for the answer, which may have to be a `measured` one; then the other trade-offs, if any."""
        space, x, margins = self.study.space, merit.region.x, [LIKELY]
        if merit.limits:
            margins = merit.limits.fallbacks(
                merit.limits.for_all(merit.region.posteriors(self._starts(merit)[:1]), proof)
            )
        if self._is_single and not measured:
            place = settle(space, merit, self._starts(merit), margins, self.rng)
            return self._or_rough(merit, place, TUNING.answer_caution)[0][None]
        posteriors = merit.region.posteriors(x)
        margin = next(
            (each for each in margins if violation(merit.limits.slack(posteriors, each)).min() == 0),
            margins[-1],
        )
        if self._is_single:
            place = x[merit.ranking(x, TUNING.measured_caution, margin)[0]]
            return self._or_rough(merit, place, TUNING.answer_caution)[0][None]
        return (
            best_trade_offs(merit, x, margin)[0] if measured else search_front(space, merit, margin, self.rng)
        )

    def plan(self, allowed: int) -> tuple[list[Proposal], Region]:
        """At most `allowed` increments, and the region whose models chose them."""
        self._level = level = due_level(self.study, self.pacing.level)
        plan, region = self._explore_or_refine(int(allowed / cost_of(self.study, level)))
        self._level = TRUTH
        return [replace(each, fidelity=level) for each in plan], region

    def _explore_or_refine(self, allowed: int) -> tuple[list[Proposal], Region]:
        if not self.state.stopping.flat and self.rng.random() >= self.pacing.exploring_share:
            merit = self.trusted()
            # Where the limits cannot be met nearby, they may be elsewhere.
            if merit.found_feasible or self.rng.random() < TUNING.infeasible_refining_share:
                return self._refine(merit, allowed), merit.region
        merit = self.merit(self.regions.whole())
        return self._explore(merit, allowed), merit.region

    def is_open(self, place: np.ndarray) -> bool:
        """Whether another increment at this place is allowed, and could tell something."""
        study = self.study
        if (point := study.points.find(place)) is None:
            return True
        tried = study.observations.time[point] + study.observations.pending[point]
        if self._level != TRUTH:  # The truth's row would hide its result.
            return not (
                tried or self.dataset.repeats_itself or study.by_fidelity[self._level].failures[point]
            )
        if point in self.dataset.valueless:
            return False
        return bool(
            study.room(point) > study.observations.failures[point]
            and not (self.dataset.repeats_itself and tried)
        )

    @cached_property
    def _success(self) -> SuccessModel | None:
        return self.regions.success()

    @property
    def _step(self) -> int:
        return self.pacing.visit if self.dataset.repeats_itself else self.pacing.step(self._level)

    def _explore(self, merit: Merit, allowed: int) -> list[Proposal]:
        space = self.study.space
        leader = follow(space, merit, self._starts(merit), 0)
        if self.state.trust_region is None:
            self.state.incumbent = leader.tolist()
        elif TUNING.move_basin:
            self._move_if_better(merit)
        if (overlooked := self._overlooked(merit)) is not None and self.rng.random() < TUNING.groping_share:
            places = beside(space, overlooked, self.rng)
        elif self.state.stopping.flat or (
            not self.pacing.opening and self.rng.random() < TUNING.surveying_share
        ):
            places = emptiest(space, merit, self.rng)
        else:
            places = self._candidates(merit, leader)
        return self._choose(merit, places, allowed, refining=False)

    def _refine(self, merit: Merit, allowed: int) -> list[Proposal]:
        space, region, pacing = self.study.space, merit.region, self.pacing
        solves = self._is_single and self.rng.random() < TUNING.following_share * space.dimension
        leader = follow(space, merit, self._starts(merit), TUNING.leader_steps * solves)
        leader, rough = self._or_rough(merit, leader, TUNING.leader_caution)
        self.state.incumbent = leader.tolist()
        if merit.limits:
            roomy = self.proof(math.ceil(TUNING.roomy_share * self.study.budget), power=TUNING.roomy_power)
            self.state.binding = bool(violation(merit(leader[None], 0.0, roomy)[1])[0] > 0)
        if rough and self.rng.random() < TUNING.polling_share:
            places = poll(space, region, leader, 1 + len(region.x) // TUNING.points_per_pick, self.rng)
        else:
            places = self._candidates(merit, leader)
        mixed = bool(pacing.ample or region.radius or merit.limits)
        improving = not self._is_single or (mixed and self.rng.random() < TUNING.improving_share)
        plan, most, size = self._replicate(region), self.regions.fitter.most_points, None
        if region.size > TUNING.full_share * most and not self.dataset.repeats_itself:
            usual = round(2 * region.first.merged.weight.sum() / most)
            size = int(np.clip(usual, self._step, TUNING.largest_step * self._step))
        chosen = self._choose(merit, places, allowed - len(plan), size, refining=not improving)
        # An output with a level to meet is asked about at the very places chosen, and exact results need no distance.
        has_levels = any(map(self.study.goal.levels, self.study.goal.needed))
        if pacing.ample and not (improving or has_levels or self.dataset.repeats_itself):
            chosen = [self._drawn_in(each, leader) for each in chosen]
        return plan + chosen

    def _drawn_in(self, proposal: Proposal, leader: np.ndarray) -> Proposal:
        """A new point moves, unless it would land on one that was measured."""
        where, points = proposal.where, self.study.points
        if isinstance(where, int) or points.find(where) is not None:
            return proposal
        nearer = drawn_in(self.study.space, where, leader, self.rng)
        return replace(proposal, where=nearer) if points.find(nearer) is None else proposal

    def _candidates(self, merit: Merit, leader: np.ndarray) -> np.ndarray:
        anchors = merit.anchors
        if not self._is_single:
            anchors = self.rng.permutation(best_trade_offs(merit, merit.region.x, LIKELY)[0])
            leader = anchors[0]
        places = candidates(self.study.space, merit.region, leader, anchors, self.rng)
        if self.study.by_fidelity[self._level].has_chains and len(places) < self.study.space.size:
            return np.vstack([places, merit.anchors[: TUNING.most_chains]])
        return places

    def _choose(
        self, merit: Merit, places: np.ndarray, allowed: int, size: int | None = None, *, refining: bool
    ) -> list[Proposal]:
        """Places with `size` increments each, or up to a step: more at once as models grow dear and workers many."""
        study, region, step = self.study, merit.region, size or self._step
        visit, thrift = self.pacing.visit, TUNING.refining_thrift if refining else TUNING.exploring_thrift
        least = size or math.ceil(TUNING.least_step_share * step)
        cost = CostModel.of(study)
        preference = -thrift * cost.log_seconds(places) if cost else 0.0
        chooser = BatchChooser(study, merit, places, step, preference)
        for_workers = min(study.outstanding // (TUNING.awaited_per_pick * step), TUNING.most_further_picks)
        picks = 1 + len(region.x) // TUNING.points_per_pick + for_workers
        if (
            self._level != self.pacing.level
        ):  # The truth is dear, and each of its results is worth waiting for.
            picks = 1 + for_workers
        plan: dict[bytes, Proposal] = {}
        for row in chooser.ranked(refining=refining) if allowed >= visit else ():
            if places[row].tobytes() in plan or not self.is_open(places[row]):
                continue
            count = min(math.ceil(max(chooser.enough(row), least) / visit), allowed // visit) * visit
            plan[places[row].tobytes()] = Proposal(places[row], count)
            allowed -= count
            if allowed < visit or len(plan) >= picks or study.space.size <= len(places):
                break
            chooser.take(row, count)
        if plan or allowed < visit:
            return list(plan.values())
        return filler(
            study, len(study.points) + 1, min(step, allowed), replicate=not self.dataset.repeats_itself
        )

    def _or_rough(self, merit: Merit, place: np.ndarray, caution: float) -> tuple[np.ndarray, bool]:
        """A simulator that ignores its seed looks rough too, but that is luck."""
        is_luck = self.dataset.repeats_itself and not self.dataset.is_exact
        return (place, False) if is_luck or not TUNING.rough_best else rough_best(merit, place, caution)

    def _overlooked(self, merit: Merit) -> np.ndarray | None:
        """The least violating point, if the models see nothing feasible and put its results down to luck.

        That is what they make of one good point among many dead ones.
        """
        if merit.found_feasible:
            return None
        goal, means = self.study.goal, {name: data.means for name, data in self.dataset.outputs.items()}
        place = self.dataset.first.x[row := goal.ranking(means)[0]]
        modelled = goal.slacks(quantiles(merit.region.posteriors(place[None])))[0]
        return place if (modelled < 2 * np.minimum(goal.slacks(means)[row], 0.0)).any() else None

    def _starts(self, merit: Merit) -> np.ndarray:
        last = [self.state.incumbent] if self.state.incumbent else []
        return np.vstack([*last, merit.anchors[: TUNING.starts]])

    def _replicate(self, region: Region) -> list[Proposal]:
        """A second result at the best point that has only one, while few points have two."""
        study, merged = self.study, region.first.merged
        if (
            not self.pacing.ample
            or self.dataset.repeats_itself
            or self.pacing.visit > 1
            or self.pacing.level != TRUTH
        ):
            return []
        if np.count_nonzero(merged.dof) >= TUNING.replicated_share * len(merged.dof):
            return []
        point = int(merged.points[np.argmin(np.where(merged.dof > 0, np.inf, merged.mean))])
        return [Proposal(point)] if study.room(point) > 0 and not study.observations.pending[point] else []

    def _move_if_better(self, whole: Merit) -> None:
        """Give up the trust region for a measured point outside it that is clearly better than the incumbent."""
        best, local = whole.anchors[:1], self.regions.last_local()
        if local is None or local.holds(best)[0] or not whole.found_feasible:
            return
        here = self.merit(local)
        away = whole.loss.bound(whole.region.posteriors(best), TUNING.measured_caution)
        home = here.loss.bound(local.posteriors(np.array([self.state.incumbent])), 0.0)
        if away[0] < home[0] or not here.found_feasible:
            self.state.incumbent, self.state.trust_region = best[0].tolist(), None
