"""The end of a study: measuring a candidate for the answer in stages, beside the baseline.

After each stage the candidate goes on, or gives what is left to another: to a measured point that beats it, to a
place further inside a limit that it will probably not prove, or, if it has clearly passed, to the search.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from nkoray.inference.proofs import is_sampled, least_runs
from nkoray.inference.rivals import better_point
from nkoray.inference.verdicts import feasibility
from nkoray.methods.auto.binding import proving_shares
from nkoray.methods.auto.candidate import (
    chance_by_the_models,
    chance_of_passing,
    fixed,
    handed_out,
    has_misled,
    is_proved,
    slacks_so_far,
)
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.limits import Proof
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.state import Candidate, Confirmation
from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.scenarios import dealt
from nkoray.study import Proposal


class Confirming:
    """One decision. An `early` end takes its shares of what was spent, and then stops the study."""

    def __init__(self, search: Search, *, early: bool) -> None:
        self._search, self._study, self._state, self._early = search, search.study, search.state, early
        study = search.study
        budget = (
            min(max(study.effort, search.pacing.least_early_budget), study.budget) if early else study.budget
        )
        self._record = self._state.confirming or Confirmation(budget, study.planned)
        self._shares = search.pacing.reserve(search.dataset.repeats_itself, self._record.budget)
        self._new_place: np.ndarray | None = None
        if (
            (candidate := self._record.candidate)
            and self._record.ends_at not in (None, budget)
            and not study.closing
        ):
            # The budget has grown since its last look, so it is to have another.
            self._state.attempts += 1
            self._update(candidate=replace(candidate, attempt=self._state.attempts).at_look(None))
        self._update(ends_at=None if early else budget)

    def plan(self) -> list[Proposal] | None:
        """The next increments; None if the search should have them."""
        study, search = self._study, self._search
        if self._left > 0:
            self._review()
        if (candidate := self._record.candidate) is None:
            self._state.confirming = self._record
            return self._stop() if self._early else None
        place = study.points.units[candidate.answer.point] if self._new_place is None else self._new_place
        is_open = search.is_open(place)
        if self._early and (self._left <= 0 or not is_open):
            return self._stop()
        if not (is_open or (search.dataset.repeats_itself and study.closing)):
            return None
        self._state.confirming = self._record
        self._state.attempts = max(self._state.attempts, candidate.attempt)
        count = min(max(self._shares[0] // TUNING.confirming_stages, search.pacing.visit), self._left)
        where = candidate.answer.point if self._new_place is None else place
        plan = [*self._for_baseline(candidate, count), Proposal(where, count, stream=study.next_stream)]
        return (
            list(dealt(study, plan, proving_shares(search.estimator, self._state, candidate)))
            if study.goal.has("worst")
            else plan
        )

    @property
    def _left(self) -> int:
        study = self._study
        taken = study.planned - self._record.began
        return min(sum(self._shares) - taken, study.remaining) if self._early else study.remaining

    @property
    def _size(self) -> int:
        """Of what is left, the answer's part."""
        return max(round(self._left * self._shares[0] / max(sum(self._shares), 1)), 1)

    def _update(self, **changes: Any) -> None:
        self._record = replace(self._record, **changes)

    def _stop(self) -> list[Proposal] | None:
        """The search has converged only if fresh results bear its models out. Some may still be out."""
        study, state, estimator = self._study, self._state, self._search.estimator
        if study.outstanding:
            return []
        candidate = self._record.proven or self._record.candidate
        if self._search.dataset.repeats_itself or (
            candidate is not None
            and not self._record.was_revised
            and is_proved(estimator, candidate)
            and not has_misled(estimator, candidate)
            and not better_point(estimator, candidate.answer, candidate.baseline)
        ):
            study.stop_reason = "converged"
            return []
        state.stopping, state.confirming = replace(state.stopping, agreed=0), None
        return None

    def _review(self) -> None:
        study, candidate, proven = self._study, self._record.candidate, self._record.proven
        if candidate is None and proven is None:
            self._try_another()
        elif candidate is None and proven:
            if not is_proved(self._search.estimator, proven):  # by results that were still out
                self._update(candidate=proven.at_look(None), proven=None, retry_at=0)
            elif self._left <= self._record.retry_at and not self._early:
                self._try_a_bolder_one(proven)
        elif candidate and not self._search.dataset.repeats_itself:
            tries = candidate.answer.tries_since(study)
            if tries > candidate.reviewed:
                self._look(replace(candidate, reviewed=tries, looks=candidate.looks + 1))

    def _look(self, candidate: Candidate) -> None:
        study, estimator = self._study, self._search.estimator
        self._update(candidate=candidate)
        rival = better_point(estimator, candidate.answer, candidate.baseline)
        if rival or has_misled(estimator, candidate):
            if self._record.proven:
                self._update(candidate=None)
            else:
                self._try_another(study.points.units[[rival.point]] if rival else None)
            return
        early = candidate.at_look(candidate.looks)
        if not (study.goal.limits and (outputs := estimator.all_measured(early.answer))):
            return
        verdict = feasibility(study.goal, outputs)
        has_time = self._state.binding and self._size >= TUNING.least_retry_share * self._shares[0]
        # Another candidate is of no use if what is left could never prove it.
        limits = [each for each in study.goal.limits if not is_sampled(study, each)]
        has_time = has_time and all(
            least_runs(study, each, self._state.attempts + 1) <= TUNING.bolder_share * self._size
            for each in limits
        )
        if verdict == "confirmed":
            if has_time and study.goal.dimension == 1 and self._baseline_is_done(candidate):
                self._update(candidate=None, proven=early, retry_at=int(TUNING.bolder_share * self._left))
        elif has_time or verdict == "violated":
            chance = chance_of_passing(estimator, candidate, handed_out(study, candidate.answer) + self._size)
            if chance < TUNING.poor_chance:
                self._step_back(candidate, chance)

    def _try_another(self, places: np.ndarray | None = None) -> None:
        """If the models have misled once, the next choice is a point that was seen to be good."""
        search, merit, proof = self._search, self._search.trusted(fresh=True), self._search.proof(self._size)
        if places is None:
            places = search.best_places(merit, proof, measured=self._record.candidate is not None)
        self._fix(merit, places, proof)

    def _step_back(self, candidate: Candidate, chance: float) -> None:
        """Only to a place that is clearly likelier to be proved, or else to be within the limits."""
        search, merit = self._search, self._search.trusted(fresh=True)
        slacks, sds = slacks_so_far(search.estimator, candidate).T
        here = merit.region.posteriors(self._study.points.units[[candidate.answer.point]])
        offsets = np.minimum(slacks - merit.limits.moments(here)[0][0] * merit.limits.scales, 0.0)
        proof = replace(search.proof(self._size), offsets=tuple(offsets.tolist()))
        places, is_met = search.best_places(merit, proof), replace(proof, weight=math.inf, allowance=0.0)
        gain = max(
            chance_by_the_models(merit, places[0], proof) - chance,
            chance_by_the_models(merit, places[0], is_met) - ndtr(slacks / sds).prod(),
        )
        if gain > TUNING.worthwhile_chance and self._record.proven:
            self._update(candidate=None)
        elif gain > TUNING.worthwhile_chance:
            self._fix(merit, places, proof)

    def _try_a_bolder_one(self, proven: Candidate) -> None:
        """With a proven answer to fall back on, one that is better by the models need only have a fair chance."""
        search, merit = self._search, self._search.trusted(fresh=True)
        proof = search.proof(self._size, TUNING.bolder_power)
        places = np.vstack([search.best_places(merit, proof), self._study.points.units[proven.answer.point]])
        bolder, safe = merit(places, 0.0, proof)[0]
        self._update(retry_at=0)
        if bolder < safe and chance_by_the_models(merit, places[0], proof) > TUNING.poor_chance:
            self._fix(merit, places[:1], proof)

    def _fix(self, merit: Merit, places: np.ndarray, proof: Proof) -> None:
        last = self._record.candidate
        if last is None or self._study.points.find(places[0]) != last.answer.point:
            self._new_place = places[0]
            self._update(candidate=fixed(self._search, merit, places, proof), was_revised=last is not None)

    def _for_baseline(self, candidate: Candidate, count: int) -> list[Proposal]:
        """In step with the candidate's increments, and on their streams."""
        study, baseline = self._study, candidate.baseline
        if not baseline or study.room(baseline.point) <= 0 or self._gain_can_yield(candidate):
            return []
        share = math.ceil(
            self._shares[1] / max(self._shares[0], 1) * (handed_out(study, candidate.answer) + count)
        )
        due, visit = share - handed_out(study, baseline), self._search.pacing.visit
        due = min(max(due, visit * (due > 0)), count, self._left // 2)
        return [Proposal(baseline.point, due, stream=study.next_stream)] if due >= visit else []

    def _baseline_is_done(self, candidate: Candidate) -> bool:
        if not candidate.baseline or handed_out(self._study, candidate.baseline) >= self._shares[1]:
            return True
        return self._gain_can_yield(candidate)

    def _gain_can_yield(self, candidate: Candidate) -> bool:
        """Whether the gain is so far beyond doubt that the baseline's increments are better spent on a requirement."""
        study, baseline = self._study, candidate.baseline
        if not (study.goal.limits and baseline and baseline.tries_since(study) >= TUNING.least_baseline):
            return False
        if study.goal.has("baseline"):
            return False
        if (gain := self._search.estimator.gain(baseline, candidate.answer)) is None:
            return False
        return gain.interval[1] - gain.interval[0] < TUNING.settled_gain * abs(gain.value)
