"""The default method: a design, a search of the whole space and of a trust region, and then measuring the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nkoray.errors import InputError, check_integer
from nkoray.methods.auto.answer.closing import close
from nkoray.methods.auto.answer.conclusion import conclude, confirmed_outputs, loss_of
from nkoray.methods.auto.answer.confirmation import Confirmation, forget
from nkoray.methods.auto.answer.estimates import Estimator
from nkoray.methods.auto.modelling.evidence import gather
from nkoray.methods.auto.modelling.region import Region
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.repeats import due_repeats
from nkoray.methods.auto.search.stopping import has_converged
from nkoray.methods.auto.streams import in_blocks
from nkoray.methods.base import Method
from nkoray.methods.initial_design import can_model, filler, initial_design
from nkoray.study import MAX_POINTS, Answer, Merged, Proposal, Study

_AROUND_START = 0.3  # the side of the box in which a start is searched at first


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    initial_points: int | None = None

    chooses_streams: ClassVar[bool] = True
    honours: ClassVar[frozenset[str]] = frozenset(
        {"constraints", "objectives", "targets", "baseline", "outliers", "tolerance"}
    )

    def __post_init__(self) -> None:
        if self.initial_points is not None:
            self._set("initial_points", check_integer("initial_points", self.initial_points, 1, MAX_POINTS))

    def kept(self, study: Study) -> dict[str, Merged]:
        if study.outliers != "drop" or not study.observations.time.any():
            return {}
        found = gather(study)
        return {
            name: each if found.signs[name] > 0 else each.negated() for name, each in found.merged.items()
        }

    def check(self, study: Study) -> None:
        if study.tolerance is not None and len(study.goal.objectives) > 1:
            raise InputError(
                "tolerance needs one objective, or targets: a front has no one best value. Remove it."
            )

    def propose(self, study: Study) -> Sequence[Proposal]:
        pacing, memory = Pacing(study, self.initial_points), study.memory
        study.cache["incumbent"] = None
        if design := _design(study, pacing.design_size):
            memory["phase"] = "design"
            return in_blocks(study, design)
        evidence = gather(study) if study.observations.time.any() else None
        reserve = sum(pacing.reserve(bool(evidence and evidence.repeats_itself)))
        ending = study.remaining <= reserve if study.closing is None else study.closing
        # With nearly as many workers as increments, the last few wait, or the answer would be fixed blindly.
        if ending and study.outstanding > max(study.observations.version, reserve):
            return []
        allowed = study.remaining - (0 if ending or study.closing is not None else reserve)
        if evidence is None or not can_model(study, pacing.design_size):
            return in_blocks(study, filler(study, pacing.design_size, min(pacing.step, allowed)))
        search = Search(study, memory, evidence, pacing)
        converged = has_converged(search)
        if not (ending or converged) and (repeats := due_repeats(search)):
            return in_blocks(study, repeats)
        if ending or converged:
            if (plan := close(search, early=not ending)) is not None:
                memory["phase"] = "confirm"
                study.cache["incumbent"] = _being_confirmed(
                    Search(study, dict(memory), evidence, pacing), plan
                )
                return plan
        else:
            forget(study)  # a larger budget takes up the search again
        if evidence.repeats_itself and len(study.points) >= study.space.size:
            study.stop_reason = "exhausted"
            return []
        memory["phase"] = "search"
        plan, judge = search.plan(allowed)
        # Within a trust region, the whole space's model is the coarser of the two.
        if judge.region.radius or not memory.get("local"):
            study.cache["incumbent"] = _modelled(search, judge.region, np.array(memory["incumbent"]))
        return in_blocks(study, plan)

    def answer(self, study: Study) -> Answer:
        return conclude(Search(study, dict(study.memory), gather(study), Pacing(study, self.initial_points)))

    def incumbent(self, study: Study) -> Answer | None:
        return study.cache.get("incumbent")

    def phase(self, study: Study) -> str:
        return study.memory.get("phase", "design")

    def confirming_share(self, study: Study) -> float:
        return sum(Pacing(study, self.initial_points).shares)


def _design(study: Study, size: int) -> list[Proposal]:
    """With starts, half of the design lies around them; and all of it, if the budget could never cover the space."""
    design = initial_design(study, size)
    if study.starts and design:
        space, every = study.space, 1 if study.budget < 10 * study.space.dimension else 2
        for turn, row in enumerate(range(0, len(design), every)):
            start, place = study.points.units[study.starts[turn % len(study.starts)]], design[row].where
            low = np.clip(start - _AROUND_START / 2, 0, 1 - _AROUND_START)
            near = np.where(np.array(space.categories) > 0, start, low + _AROUND_START * place)
            design[row] = replace(design[row], where=space.repair(near[None], start)[0])
    return design


def _being_confirmed(search: Search, plan: Sequence[Proposal]) -> Answer | None:
    """By the models until its first result is in."""
    if not plan:
        return None
    study, region, where = search.study, search.regions.latest(), plan[-1].where
    confirmation = Confirmation.of(study)
    if confirmation and confirmed_outputs(Estimator(study, search.evidence, region), confirmation):
        return conclude(search)
    return _modelled(search, region, study.points.units[where] if isinstance(where, int) else where)


def _modelled(search: Search, region: Region, place: np.ndarray) -> Answer:
    study, estimator = search.study, Estimator(search.study, search.evidence, region)
    outputs = {
        name: estimator.modelled(name, place[None])[0] for name in study.goal.targets or [study.goal.first]
    }
    loss = loss_of(study, outputs)
    return Answer(place, loss.value, loss.sd)
