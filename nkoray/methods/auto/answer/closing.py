"""The end of a study: fixing the answer, and spending what is left on measuring it and the baseline."""

import numpy as np

from nkoray.methods.auto.answer.conclusion import is_refuted
from nkoray.methods.auto.answer.confirmation import Confirmation, Mark
from nkoray.methods.auto.answer.estimates import Estimator, difference
from nkoray.methods.auto.modelling.outlook import outlook_at
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.judge import Judge
from nkoray.study import Proposal

_PLANS = 4  # over which the confirming increments are spread, so that a wrong answer is noticed in time
_LEAST_EARLY_BUDGET = 100  # whose shares a study takes if it stops early
_LEAST_BASELINE = 8
_SETTLED_GAIN = 0.2  # the width of its interval, as a share of it


def close(search: Search, *, early: bool) -> list[Proposal] | None:
    """The next confirming increments; None if the answer can take no more, so that the search should go on.

    An `early` end takes its shares of what was spent, and then stops the study.
    """
    study, evidence = search.study, search.evidence
    confirmation = Confirmation.of(study)
    place = None
    if confirmation is None or is_refuted(Estimator(study, evidence, search.regions.latest()), confirmation):
        confirmation, place = _fix(search, wary=confirmation is not None, early=early)
        if place is not None and not search.is_open(place) and not evidence.repeats_itself:
            return None
    shares = search.pacing.reserve(evidence.repeats_itself, confirmation.budget)
    point = confirmation.answer.point
    is_new = point >= len(study.points)
    has_room = is_new or search.is_open(study.points.units[point])
    if early and (study.planned - confirmation.began >= sum(shares) or not has_room):
        # Results still out may yet refute the answer.
        study.stop_reason = None if study.outstanding else "converged"
        return []
    if not has_room and not (evidence.repeats_itself and study.closing):
        return None
    if place is not None:
        confirmation.keep(study)
    count = max(shares[0] // _PLANS, 1)
    plan = [Proposal(place if is_new and place is not None else point, count, stream=study.next_stream)]
    if (baseline := confirmation.baseline) and shares[1] and not _gain_can_yield(search, confirmation):
        tried = baseline.tries_since(study) + study.observations.pending[baseline.point]
        due = min(
            round(shares[1] / sum(shares) * (study.planned - confirmation.began + 2 * count) - tried), count
        )
        if due > 0 and study.room(baseline.point) > 0 and study.remaining > 1:
            due = min(due, study.remaining // 2)
            plan.insert(0, Proposal(baseline.point, due, stream=study.next_stream))
    return plan


def _gain_can_yield(search: Search, confirmation: Confirmation) -> bool:
    """Whether the gain is so far beyond doubt that the baseline's increments are better spent on a requirement."""
    study, baseline = search.study, confirmation.baseline
    if not (study.goal.limits and baseline and baseline.tries_since(study) >= _LEAST_BASELINE):
        return False
    estimator, name = Estimator(study, search.evidence, search.regions.latest()), study.goal.first
    today, answer = (estimator.measured(name, mark) for mark in (baseline, confirmation.answer))
    if not (today and answer):
        return False
    gain = estimator.paired_difference(name, baseline, confirmation.answer) or difference(today, answer)
    return gain.interval[1] - gain.interval[0] < _SETTLED_GAIN * abs(gain.value)


def _fix(search: Search, *, wary: bool, early: bool) -> tuple[Confirmation, np.ndarray]:
    """If the models have misled once, the second choice is a point that was seen to be good."""
    study = search.study
    judge = search.trusted(fresh=True)
    places = search.best_places(judge, measured=wary)
    point = study.points.find(places[0])
    point = len(study.points) if point is None else point
    baseline = None if study.baseline in (None, point) else Mark.now(study, study.baseline)
    budget = min(max(study.planned, _LEAST_EARLY_BUDGET), study.budget) if early else study.budget
    ceilings = _ceilings(search, judge, places[0])
    return Confirmation(
        Mark.now(study, point), baseline, ceilings, places[1:].tolist(), budget, study.planned
    ), places[0]


def _ceilings(search: Search, judge: Judge, place: np.ndarray) -> dict[str, float]:
    """For each output, a value that would surprise the models, and that a measured point or a limit shows is bad."""
    goal, signs = search.study.goal, search.evidence.signs
    outlook, ceilings = outlook_at(judge.region, np.vstack([place, judge.anchors[:10]])), {}
    if len(goal.objectives) == 1:
        ceilings[goal.first] = outlook[goal.first].unwarped(2.0)[1:].min()
    for limit in goal.limits:
        if limit.sign == signs[limit.output]:
            ceilings[limit.output] = limit.sign * limit.bound
    return {name: float(max(ceiling, outlook[name].unwarped(3.0)[0])) for name, ceiling in ceilings.items()}
