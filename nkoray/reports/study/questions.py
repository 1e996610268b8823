"""What a manager would ask of a study, each with a short answer and its grounds."""

import math
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.analysis.prospects import prices, room_to_improve, unexplored_room
from nkoray.analysis.ranges import reach, tolerances_of
from nkoray.analysis.validation import finds_a_pattern
from nkoray.inference.verdicts import Requirement, overall
from nkoray.optimizer import Result
from nkoray.phrases import MOST_NAMED, counted, listed, setting, significant, to_precision
from nkoray.reports.study.facts import at_baseline
from nkoray.results.wording import FEASIBILITY, gain_words, precision, requirement_words, value_words
from nkoray.space import Space
from nkoray.store.stored import StoredStudy
from nkoray.study import Z95, Estimate

_AT_BOUND = 0.005  # of a real parameter's range
_IDLE = 0.5  # A parameter that is as good over this share of its range is not held back by a bound.
_VAGUE = 5  # times the difference that counts: an interval that reaches so far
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
        _bounds(result, study.space, analysis) if 0 in study.space.categories else None,
        Question("more", "Would more budget help?", *_more_budget(stored, analysis)),
    ]
    return [question for question in asked if question]


def _verdicts(result: Result, kind: str, found: tuple[Requirement, ...]) -> Question | None:
    if (verdict := overall(found)) is None:
        return None
    grounds = [FEASIBILITY[verdict]] * (kind == "requirement" and verdict == "violated")
    ranked = sorted(found, key=lambda each: ("violated", "undecided", "confirmed").index(each.verdict))
    for each in ranked[:MOST_NAMED]:
        value, claim = (
            value_words(result.outputs[each.output]),
            f"{each.constraint} is {requirement_words(each)}.",
        )
        if each.output not in result._goal.measures:
            grounds.append(f"{each.output} is estimated at {value}. The {kind} {claim}")
        else:  # Its text is long, and may be the difference of the two sides.
            grounds.append(claim + f" The estimate is {value}." * (each.output in each.constraint))
    if rest := Counter(each.verdict for each in ranked[MOST_NAMED:]):
        tally = listed([f"{count} {verdict}" for verdict, count in rest.items()])
        grounds.append(f"The table of outputs has the other {counted(rest.total(), kind)}: {tally}.")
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
    if (name := study.goal.value_output) and not (name in study.goal.measures and math.isinf(high)):
        before, shown = at_baseline(stored)[name]
        # Across zero a share means nothing, and a measure may be one already.
        if before * result.value > 0 and "baseline(" not in name:
            share = 100 * result.gain.value / abs(before)
            grounds.append(f"That is {significant(share, 2)}% of the baseline's {name}, which is {shown}.")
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
            words = listed([f"{name} ({share:.0%})" for name, share in leading.items()])
            grounds.append(f"Over the whole space, {output} varies most with {words}.")
            named += [name for name in leading.index if name not in named]
    doubts, grounds = analysis.global_doubts(*needed), grounds * (len(grounds) <= MOST_NAMED)
    verdict = ", ".join(named) if len(named) <= MOST_NAMED else f"{len(named)} of the parameters"
    if not named or not any(finds_a_pattern(analysis.model(output)) for output in needed):
        verdict, grounds = "Cannot tell", []
    return Question("matters", "What matters?", verdict, "unsure" if doubts else "plain", grounds + doubts)


def _bounds(result: Result, space: Space, analysis: Analysis | None) -> Question:
    place, grounds, idle = space.encode(result.params), list[str](), list[str]()
    for side, end in (("lower", 0.0), ("upper", 1.0)):
        edge = space.on_cells(np.full(space.dimension, end))
        near = (np.abs(place - edge) <= _AT_BOUND * space.continuous + 1e-12) & np.equal(space.categories, 0)
        for name in (space.free[axis] for axis in np.flatnonzero(near & space.active(place))):
            said = idle if analysis and _is_idle(analysis, name, end) else grounds
            said.append(f"{name} is at its {side} bound, {setting(space.values_at(edge)[name])}.")
    if (space.slack(place) < _AT_BOUND).any():
        grounds.append("It is at the edge of what the constraints on parameters allow.")
    asked, held_back = "Is it on a bound?", _prices(result, analysis) if analysis else []
    if grounds:
        grounds.append("If that limit can be moved, a better setting may lie beyond it.")
        return Question("bounds", asked, "Yes", "unsure", grounds + held_back)
    if idle:
        idle.append("By the model that makes no difference: values far from the bound are as good.")
    if held_back or idle:
        verdict = "Only that of a requirement" if held_back else "Not one that matters"
        return Question("bounds", asked, verdict, "plain", held_back + idle)
    return Question("bounds", asked, "No", "good", ["It lies inside the space searched."])


def _is_idle(analysis: Analysis, name: str, end: float) -> bool:
    """A model that sees no pattern at all cannot tell."""
    far = analysis.space.values_at(analysis.answer) | {
        name: reach(analysis, name, 1 - end, tolerances_of(analysis, None))
    }
    moved = np.abs(analysis.space.encode(far) - analysis.answer).max()
    return bool(moved > _IDLE) and finds_a_pattern(analysis.model(analysis.goal.first))


def _prices(result: Result, analysis: Analysis) -> list[str]:
    goal = analysis.goal
    if not goal.sole_output or not goal.limits or result.feasibility == "violated":
        return []
    return [
        f"{limit.text} holds the answer back. By the model, letting {limit.output} go to "
        f"{to_precision(level, abs(level - limit.bound))} would improve {goal.first} by about {significant(gain, 2)}."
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
    narrower = ["Four times the budget would about halve the intervals."]
    narrower *= (reached := precision(Estimate(result.value, result.sd, result.interval))) > 0
    if analysis is None:
        return "Only for precision", "plain", narrower
    if analysis.doubts(analysis.goal.first):
        return "Probably", "unsure", ["The results are too few or too noisy for a model to tell."]
    if not analysis.goal.sole_output:
        return "For precision, at least", "plain", narrower
    if signs := _signs_of_more(stored, analysis):
        return "Probably", "unsure", signs
    name = analysis.goal.first
    if reached > _VAGUE * analysis.default_tolerance(name):
        return (
            "For precision, at least",
            "unsure",
            ["The answer's interval is too wide to say more.", *narrower],
        )
    small = significant(analysis.default_tolerance(name), 6)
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
        signs.append(
            f"Where it knows the outputs, the model leaves room to improve {name} by {significant(room, 2)}."
        )
    if (far := unexplored_room(analysis)) > max(tolerance, 2 * room):
        signs.append(
            f"The search was local. Elsewhere {name} is better by up to {significant(far, 2)}, and the results "
            "there are too few to show that a requirement is missed."
        )
    if earlier := [
        each for each in stored.optimizer.trace if each["spent"] <= _LATE * stored.optimizer.spent
    ]:
        places = np.array([analysis.space.encode(earlier[-1]["params"]), analysis.answer])
        mean, sd = analysis.model(name).predict(places)
        if (gained := analysis.goal.sign * (mean[0] - mean[1])) > max(tolerance, Z95 * math.hypot(*sd)):
            signs.append(
                f"The last third of the budget still improved {name} by about {significant(gained, 2)}."
            )
    return signs
