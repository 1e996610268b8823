"""The default method: a design, a search of the whole space and of a trust region, and then measuring the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from nkoray.errors import InputError, check_integer
from nkoray.inference.answer import Answer
from nkoray.methods.auto.binding import scenario_shares
from nkoray.methods.auto.choice import being_confirmed, choose, modelled
from nkoray.methods.auto.confirmation import Confirming
from nkoray.methods.auto.levels import pairs
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.repeats import due_repeats, going_on
from nkoray.methods.auto.search.stopping import has_converged
from nkoray.methods.auto.state import State
from nkoray.methods.auto.streams import in_blocks
from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.base import Method
from nkoray.methods.initial_design import can_model, filler, initial_design
from nkoray.methods.scenarios import dealt
from nkoray.study import MAX_POINTS, Proposal, Study
from nkoray.surrogate.dataset import gather

_NO_VALUE = (
    "No setting has a value for all that was asked, so this one is no answer. Each needs results in every "
    "scenario, more than one for a spread, and a baseline that works if a measure refers to it."
)


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    initial_points: int | None = None

    chooses_streams: ClassVar[bool] = True
    honours: ClassVar[frozenset[str]] = frozenset(
        {
            "constraints",
            "objectives",
            "targets",
            "baseline",
            "outliers",
            "tolerance",
            "hints",
            "measures",
            "scenarios",
            "fidelities",
        }
    )

    def __post_init__(self) -> None:
        if self.initial_points is not None:
            self._set("initial_points", check_integer("initial_points", self.initial_points, 1, MAX_POINTS))

    def check(self, study: Study) -> None:
        if study.tolerance is not None and study.goal.dimension > 1:
            raise InputError(
                "tolerance needs one objective, or targets: a front has no one best value. Remove it."
            )

    def propose(self, study: Study) -> Sequence[Proposal]:
        state, study.cache["incumbent"] = State.of(study), None
        if (plan := self._decide(study, state)) or study.stop_reason:
            state.save(study)
        return dealt(study, plan, scenario_shares(study, state)) if plan else plan

    def answer(self, study: Study) -> Answer:
        if not len((dataset := gather(study)).first):
            return Answer(study.points.units[np.argmax(study.observations.time)], notes=(_NO_VALUE,))
        return choose(Search(study, State.of(study), dataset))

    def incumbent(self, study: Study) -> Answer | None:
        find = study.cache.get("incumbent")
        return find and find()

    def phase(self, study: Study) -> str:
        return State.of(study).phase

    def confirming_share(self, study: Study) -> float:
        return sum(Pacing(study, State.of(study)).shares(study.budget))

    def _decide(self, study: Study, state: State) -> Sequence[Proposal]:
        pacing = Pacing(study, state)
        size = self.initial_points or pacing.design_size
        if design := _design(study, size, pacing.visit):
            state.phase = "design"
            return [
                *in_blocks(study, state, design),
                *pairs(study, design, size),
                *_reference(study, pacing.visit),
            ]
        dataset = gather(study) if study.observations.time.any() else None
        reserve = sum(pacing.reserve(bool(dataset and dataset.repeats_itself)))
        # A confirmation that has begun goes on, even if its results shrink the reserve.
        has_begun = state.confirming is not None and state.confirming.ends_at == study.budget
        ending = (
            (study.remaining < reserve + pacing.visit or has_begun)
            if study.closing is None
            else study.closing
        )
        # With nearly as many workers as increments, the last few wait, or the answer would be fixed blindly.
        if ending and study.outstanding > max(study.observations.version, reserve):
            return []
        allowed = study.remaining - (0 if ending or study.closing is not None else reserve)
        if not ending and (repeats := going_on(study, state)):
            return in_blocks(study, state, repeats)
        if dataset is None or not can_model(study, size, len(dataset.first)):
            # However many workers there are, the first round spreads over the space.
            most = max(size, TUNING.wide_design(study.space.dimension) // 2)
            more = filler(study, most, min(pacing.step(), allowed), draws=TUNING.spread_draws)
            return [*in_blocks(study, state, more), *pairs(study, more, size)]
        search = Search(study, state, dataset)
        if has_converged(search) or ending:
            if (plan := _closing(search, early=not ending)) is not None:
                state.phase, study.cache["incumbent"] = "confirm", partial(being_confirmed, search)
                return plan
        elif repeats := due_repeats(search):
            return in_blocks(study, state, repeats)
        else:
            state.confirming = None  # a larger budget takes up the search again
        if dataset.repeats_itself and len(study.points) >= study.space.size:
            study.stop_reason = "exhausted"
            return []
        state.phase = "search"
        plan, region = search.plan(allowed)
        # Within a trust region, the whole space's model is the coarser of the two.
        if region.radius or not state.trust_region:
            study.cache["incumbent"] = partial(modelled, search, region, np.array(state.incumbent))
        return [*in_blocks(study, state, plan), *pairs(study, plan, size, search.pacing.level)]


def _closing(search: Search, *, early: bool) -> Sequence[Proposal] | None:
    """The confirmation's next plan. What it does not need goes to the search, and its answer stands meanwhile."""
    study, state = search.study, search.state
    if (plan := Confirming(search, early=early).plan()) is not None or state.confirming is None:
        return plan
    return in_blocks(study, state, search.plan(study.remaining - state.confirming.retry_at)[0]) or None


def _reference(study: Study, visit: int) -> list[Proposal]:
    """A baseline that a measure refers to sets the level that the search aims at, so it is measured early."""
    if study.baseline is None or not study.goal.has("baseline"):
        return []
    count = min(int(TUNING.reference_share / 2 * study.budget), TUNING.opening(study.space.dimension) * visit)
    return [Proposal(study.baseline, count)] * (count >= visit)


def _design(study: Study, size: int, visit: int) -> list[Proposal]:
    """With starts, half of the design lies around them; and all of it, if the budget could never cover the space."""
    design, space, side = initial_design(study, size, visit), study.space, TUNING.around_start
    every = 1 if study.budget / visit < TUNING.covering_budget(space.dimension) else 2
    for turn, row in enumerate(range(0, len(design), every) if study.starts else ()):
        start, place = study.points.units[study.starts[turn % len(study.starts)]], design[row].where
        low = np.clip(start - side / 2, 0, 1 - side)
        near = np.where(np.array(space.categories) > 0, start, low + side * place)
        design[row] = replace(design[row], where=space.repair(near[None], start)[0])
    return design
