"""The end of a study: fixing the answer, and spending what is left on measuring it and the baseline."""

import numpy as np

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.state import Confirmation
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Proposal, signed


def confirm(search: Search, *, early: bool) -> list[Proposal] | None:
    """The next confirming increments; None if the answer can take no more, so that the search should go on.

    An `early` end takes its shares of what was spent, and then stops the study.
    """
    study, repeats_itself = search.study, search.dataset.repeats_itself
    confirmation, place = search.state.confirming, None
    if confirmation is None or is_refuted(search.estimator, confirmation):
        confirmation, place = _fix(search, wary=confirmation is not None, early=early)
        if not (search.is_open(place) or repeats_itself):
            return None
    shares = search.pacing.reserve(repeats_itself, confirmation.budget)
    point, taken = confirmation.answer.point, study.planned - confirmation.began
    is_new = point >= len(study.points)
    has_room = is_new or search.is_open(study.points.units[point])
    if early and (taken >= sum(shares) or not has_room):
        # Results still out may yet refute the answer.
        study.stop_reason = None if study.outstanding else "converged"
        return []
    if not has_room and not (repeats_itself and study.closing):
        return None
    search.state.confirming, count = confirmation, max(shares[0] // TUNING.confirming_plans, 1)
    plan = [Proposal(place if is_new and place is not None else point, count, stream=study.next_stream)]
    if (baseline := confirmation.baseline) and shares[1] and not _gain_can_yield(search, confirmation):
        tried = baseline.tries_since(study) + study.observations.pending[baseline.point]
        due = min(round(shares[1] / sum(shares) * (taken + 2 * count) - tried), count, study.remaining // 2)
        if due > 0 and study.room(baseline.point) > 0:
            plan.insert(0, Proposal(baseline.point, due, stream=study.next_stream))
    return plan


def is_refuted(estimator: Estimator, confirmation: Confirmation) -> bool:
    """Whether the place has turned out to fail, or to be far worse than the models thought."""
    study = estimator.study
    if (outputs := estimator.all_measured(confirmation.answer)) is None:
        return confirmation.answer.tries_since(study) >= (2 if study.remaining > 1 else 1)
    for name, ceiling in confirmation.ceilings.items():
        found = signed(outputs[name], study.goal.orientation[name])
        if min(found.value - TUNING.surprising_sds * found.sd, found.interval[0]) > ceiling:
            return True
    return False


def _gain_can_yield(search: Search, confirmation: Confirmation) -> bool:
    """Whether the gain is so far beyond doubt that the baseline's increments are better spent on a requirement."""
    study, baseline = search.study, confirmation.baseline
    if not (study.goal.limits and baseline and baseline.tries_since(study) >= TUNING.least_baseline):
        return False
    gain = search.estimator.gain(baseline, confirmation.answer)
    return gain is not None and gain.interval[1] - gain.interval[0] < TUNING.settled_gain * abs(gain.value)


def _fix(search: Search, *, wary: bool, early: bool) -> tuple[Confirmation, np.ndarray]:
    """If the models have misled once, the second choice is a point that was seen to be good."""
    study, merit = search.study, search.trusted(fresh=True)
    places = search.best_places(merit, measured=wary)
    point = study.points.find(places[0])
    point = len(study.points) if point is None else point
    baseline = None if study.baseline in (None, point) else Holdout.from_now(study, study.baseline)
    budget = min(max(study.planned, TUNING.least_early_budget), study.budget) if early else study.budget
    answer, ceilings = Holdout.from_now(study, point), _ceilings(merit, places[0])
    return Confirmation(answer, baseline, ceilings, places[1:].tolist(), budget, study.planned), places[0]


def _ceilings(merit: Merit, place: np.ndarray) -> dict[str, float]:
    """For each output, a value that would surprise the models, and that a measured point or a limit shows is bad."""
    goal, posteriors = (
        merit.goal,
        merit.region.posteriors(np.vstack([place, merit.anchors[: TUNING.anchors]])),
    )
    signs, ceilings = goal.orientation, {}
    if name := goal.sole_output:
        ceilings[name] = (signs[name] * posteriors[name].quantile(TUNING.rival_sds))[1:].min()
    ceilings |= {
        each.output: each.sign * each.bound for each in goal.limits if each.sign == signs[each.output]
    }
    return {
        name: float(max(ceiling, signs[name] * posteriors[name].quantile(TUNING.surprising_sds)[0]))
        for name, ceiling in ceilings.items()
    }
