"""A result's findings in words, the same on the terminal and in reports."""

import math

from nkoray.inference.verdicts import Requirement
from nkoray.phrases import counted, to_precision
from nkoray.results.result import Result
from nkoray.study import Estimate

FEASIBILITY = {
    "confirmed": "Feasibility is confirmed: the answer meets every requirement.",
    "undecided": "Feasibility is undecided: the results neither confirm nor refute it.",
    "violated": "The answer misses a requirement, and no setting that was measured is shown to come closer.",
}


def interval_words(estimate: Estimate) -> str:
    low, high = (to_precision(end, estimate.sd) for end in estimate.interval)
    match [math.isfinite(end) for end in estimate.interval]:
        case [True, True]:
            return f"{low} to {high}"
        case [True, False]:
            return f"{low} or more"
        case [False, True]:
            return f"{high} or less"
    return "unknown"


def estimate_words(estimate: Estimate) -> str:
    if not math.isfinite(estimate.sd):
        return f"{estimate.value:.4g} (95% interval {interval_words(estimate)})"
    value = to_precision(estimate.value, estimate.sd)
    return value if estimate.sd == 0 else f"{value} (95% interval {interval_words(estimate)})"


def requirement_words(requirement: Requirement) -> str:
    margin = requirement.margin
    if requirement.verdict != "violated":
        needed = (
            requirement.needed
            and f"; about {counted(requirement.needed, 'more increment')} there would probably decide it"
        )
        return f"{requirement.verdict}, with a margin of {estimate_words(margin)}{needed or ''}"
    low, high = margin.interval
    return f"violated by {estimate_words(Estimate(-margin.value, margin.sd, (-high, -low)))}"


def gain_words(result: Result) -> str | None:
    if result.gain is None:
        return None
    if result.params == result.baseline:
        return "The answer is the baseline itself: other settings are not shown to be better."
    gain, (low, high) = f"the gain is {estimate_words(result.gain)}", result.gain.interval
    if math.isnan(result.gain.value):
        gain = "the two could not be compared"
    if low > 0 and result.feasibility == "violated":
        return f"The answer is not better than the baseline, since it misses a requirement, although {gain}."
    if low > 0 and result.feasibility == "undecided":
        return f"The answer is better than the baseline only if it meets the requirements, which is not shown: {gain}."
    if low > 0:
        return f"The answer is better than the baseline: {gain}."
    if high < 0 and result.requirements:
        gain += ", which may be the price of meeting the requirements"
    return f"The answer is not shown to be better than the baseline: {gain}."


def dropped_words(result: Result) -> str | None:
    if not result.dropped:
        return None
    return f"`outliers: drop` set aside {counted(result.dropped, 'result')}; the history keeps every one."
