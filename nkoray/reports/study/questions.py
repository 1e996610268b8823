"""What a manager would ask of a study, each with a short answer and its grounds."""

import math
from typing import Literal, NamedTuple

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.analysis.prospects import prices, room_to_improve, unexplored_room
from nkoray.analysis.validation import finds_a_pattern
from nkoray.inference.verdicts import Requirement, overall
from nkoray.optimizer import Result
from nkoray.phrases import setting, to_precision
from nkoray.reports.study.facts import at_baseline
from nkoray.results.wording import FEASIBILITY, gain_words, requirement_words
from nkoray.space import Space
from nkoray.store.stored import StoredStudy
from nkoray.study import Z95

_AT_BOUND = 0.005  # of a real parameter's range
_MOST_NAMED = 5
_LATE = 2 / 3  # of the budget spent

Tone = Literal["good", "unsure", "bad", "plain"]
_VERDICTS: dict[str, tuple[str, Tone]] = {
    "confirmed": ("Yes", "good"),
    "undecided": ("Undecided", "unsure"),
    "violated": ("No", "bad"),
}


class Question(NamedTuple):
    id: str
    asked: str
    verdict: str
    tone: Tone
    grounds: list[str]


def questions(stored: StoredStudy, analysis: Analysis | None) -> list[Question]:
    result, study = stored.result, stored.optimizer.study
    if not result.params:
        return []
    asked = [
        _verdicts(result, "requirement", result.requirements),
        _verdicts(result, "target", result.targets),
        _gain(stored),
        _what_matters(analysis) if analysis else None,
        _bounds(result, study.space, analysis) if study.space.dimension else None,
        Question("more", "Would more budget help?", *_more_budget(stored, analysis)),
    ]
    return [question for question in asked if question]


def _verdicts(result: Result, kind: str, found: tuple[Requirement, ...]) -> Question | None:
    if (verdict := overall(found)) is None:
        return None
    grounds = [FEASIBILITY[verdict]] * (kind == "requirement" and verdict == "violated")
    for each in found:
        estimate = result.outputs[each.output]
        opening = f"{each.output} is estimated at {to_precision(estimate.value, estimate.sd)}"
        grounds.append(f"{opening}. The {kind} {each.constraint} is {requirement_words(each)}.")
    return Question(f"{kind}s", f"Are the {kind}s met?", *_VERDICTS[verdict], grounds)


def _gain(stored: StoredStudy) -> Question | None:
    result, study = stored.result, stored.optimizer.study
    if result.gain is None:
        return None
    asked, grounds = "Is it better than the baseline?", [str(gain_words(result))]
    low, high = result.gain.interval
    if not low > 0 or result.feasibility in ("violated", "undecided"):
        is_not = high <= 0 or result.feasibility == "violated"
        return Question("gain", asked, "No" if is_not else "Not shown", "unsure", grounds)
    if name := study.goal.value_output:
        before = at_baseline(stored)[name]
        if before * result.value > 0:  # Across zero, a share means nothing.
            share = 100 * result.gain.value / abs(before)
            grounds.append(
                f"That is {share:.{max(1 - math.floor(math.log10(share)), 0)}f}% of the baseline's "
                f"{name}, which is {to_precision(before, result.gain.sd)}."
            )
    return Question("gain", asked, "Yes", "good", grounds)


def _what_matters(analysis: Analysis) -> Question | None:
    if analysis.space.dimension < 2:
        return None
    grounds, named = [], list[str]()
    needed = [name for name in analysis.goal.needed if name in analysis.outputs]
    for output in needed:
        shares = analysis.importance(output)
        if np.ptp(analysis.snapshot.outputs[output].means):
            leading = shares[shares.cumsum() - shares < 0.85]
            words = ", ".join(f"{name} ({share:.0%})" for name, share in leading[:_MOST_NAMED].items())
            more = f", and {len(leading) - _MOST_NAMED} more" * (len(leading) > _MOST_NAMED)
            grounds.append(f"Over the whole space, {output} varies most with {words}{more}.")
            named += [name for name in leading.index if name not in named]
    doubts = [doubt for output in needed for doubt in analysis.global_doubts(output)]
    verdict = ", ".join(named) if len(named) <= _MOST_NAMED else f"{len(named)} of the parameters"
    if not named or not any(finds_a_pattern(analysis.model(output)) for output in needed):
        verdict, grounds = "Cannot tell", []
    return Question("matters", "What matters?", verdict, "unsure" if doubts else "plain", grounds + doubts)


def _bounds(result: Result, space: Space, analysis: Analysis | None) -> Question:
    place, grounds = space.encode(result.params), []
    for side, end in (("lower", 0.0), ("upper", 1.0)):
        edge = space.snap(np.full(space.dimension, end))
        near = (np.abs(place - edge) <= _AT_BOUND * space.continuous + 1e-12) & np.equal(space.categories, 0)
        for name in (space.free[axis] for axis in np.flatnonzero(near)):
            grounds.append(f"{name} is at its {side} bound, {setting(space.decode(edge)[name])}.")
    if (space.slack(place) < _AT_BOUND).any():
        grounds.append("It is at the edge of what the constraints on parameters allow.")
    asked, held_back = "Is it on a bound?", _prices(result, analysis) if analysis else []
    if grounds:
        grounds.append("If that limit can be moved, a better setting may lie beyond it.")
        return Question("bounds", asked, "Yes", "unsure", grounds + held_back)
    if held_back:
        return Question("bounds", asked, "Only that of a requirement", "plain", held_back)
    return Question("bounds", asked, "No", "good", ["It lies inside the space searched."])


def _prices(result: Result, analysis: Analysis) -> list[str]:
    goal = analysis.goal
    if not goal.sole_output or not goal.limits or result.feasibility == "violated":
        return []
    return [
        f"{limit.text} holds the answer back. By the model, letting {limit.output} go to "
        f"{to_precision(level, abs(level - limit.bound))} would improve {goal.first} by about {gain:.2g}."
        for limit, level, gain in prices(analysis)
    ]


def _more_budget(stored: StoredStudy, analysis: Analysis | None) -> tuple[str, Tone, list[str]]:
    result, reasons = stored.result, []
    if result.provisional:
        reasons.append("The study has not run to its end.")
    if result.feasibility == "undecided":
        reasons.append("More results could settle whether the requirements are met.")
    if overall(result.targets) == "undecided":
        reasons.append("More results could settle whether the targets are met.")
    if result.gain and result.gain.interval[0] < 0 < result.gain.interval[1]:
        reasons.append("More results could tell the answer from the baseline.")
    if not all(map(math.isfinite, result.interval)):
        reasons.append("The results cannot support an interval yet.")
    if reasons:
        return "Yes", "unsure", reasons
    if result.feasibility == "violated":
        return (
            "Perhaps",
            "unsure",
            ["It may find a feasible setting. First check that the requirements can be met."],
        )
    narrower = ["Four times the budget would about halve the intervals."] * (result.sd > 0)
    if analysis is None:
        return "Only for precision", "plain", narrower
    if analysis.doubts(analysis.goal.first):
        return "Probably", "unsure", ["The results are too few or too noisy for a model to tell."]
    if not analysis.goal.sole_output:
        return "For precision, at least", "plain", narrower
    if signs := _signs_of_more(stored, analysis):
        return "Probably", "unsure", signs
    name = analysis.goal.first
    small = f"{analysis.default_tolerance(name):g}"
    seen = f"The model sees no setting that is likely to improve {name} by more than {small}."
    return (
        "Probably little",
        "good",
        [f"{seen} It cannot rule out a narrow basin that was never sampled.", *narrower],
    )


def _signs_of_more(stored: StoredStudy, analysis: Analysis) -> list[str]:
    name, signs = analysis.goal.first, []
    tolerance = analysis.default_tolerance(name)
    if (room := room_to_improve(analysis)) > tolerance:
        signs.append(f"Where it knows the outputs, the model leaves room to improve {name} by {room:.2g}.")
    if (far := unexplored_room(analysis)) > max(tolerance, 2 * room):
        signs.append(
            f"The search was local. Elsewhere {name} is better by up to {far:.2g}, and the results there are too few "
            "to show that a requirement is missed."
        )
    if earlier := [
        each for each in stored.optimizer.trace if each["spent"] <= _LATE * stored.optimizer.spent
    ]:
        places = np.array([analysis.space.encode(earlier[-1]["params"]), analysis.answer])
        mean, sd = analysis.model(name).predict(places)
        if (gained := analysis.goal.sign * (mean[0] - mean[1])) > max(tolerance, Z95 * math.hypot(*sd)):
            signs.append(f"The last third of the budget still improved {name} by about {gained:.2g}.")
    return signs
