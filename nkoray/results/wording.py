"""A result's findings in words, the same on the terminal and in reports."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from nkoray.phrases import ROUNDING, counted, to_precision
from nkoray.study import Estimate

if TYPE_CHECKING:  # `nkoray status` must start quickly.
    from nkoray.inference.verdicts import Requirement
    from nkoray.results.result import Result

FEASIBILITY = {
    "confirmed": "Feasibility is confirmed: the answer meets every requirement.",
    "undecided": "Feasibility is undecided: the results neither confirm nor refute it.",
    "violated": "The answer misses a requirement, and no setting that was measured is shown to come closer.",
}


def precision(estimate: Estimate) -> float:
    """To what its figures are rounded: its interval's mean reach, or else its SD. 0 if it is exact."""
    ends = [abs(end - estimate.value) for end in estimate.interval if math.isfinite(end)]
    sd = sum(ends) / 2 if len(ends) == 2 else sum(ends) or estimate.sd or math.nan
    return 0.0 if sd <= ROUNDING * abs(estimate.value) else sd


def value_words(estimate: Estimate) -> str:
    return to_precision(estimate.value, precision(estimate))


def interval_words(estimate: Estimate) -> str:
    if precision(estimate) == 0:
        return "exact"
    low, high = (to_precision(end, precision(estimate)) for end in estimate.interval)
    match [math.isfinite(end) for end in estimate.interval]:
        case [True, True]:
            return f"{low} to {high}"
        case [True, False]:
            return f"{low} or more"
        case [False, True]:
            return f"{high} or less"
    return "unknown"


def estimate_words(estimate: Estimate, label: str = "95% interval ") -> str:
    value = value_words(estimate)
    return value if precision(estimate) == 0 else f"{value} ({label}{interval_words(estimate)})"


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


def shown_gain(result: Result) -> Estimate:
    """A difference of exact results is exact, though it carries the rounding errors of both."""
    gain = result.gain
    assert gain is not None
    is_exact = result.sd <= ROUNDING * abs(result.value) and precision(gain) <= ROUNDING * abs(result.value)
    return Estimate(gain.value, 0.0, (gain.value, gain.value)) if is_exact else gain


def gain_words(result: Result) -> str | None:
    if result.gain is None:
        return None
    if result.params == result.baseline:
        return "The answer is the baseline itself: other settings are not shown to be better."
    gain, (low, high) = f"the gain is {estimate_words(shown_gain(result))}", result.gain.interval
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


def front_columns(result: Result, output: str) -> dict[str, Any]:
    """By place, since a column gives up its name where a parameter has it."""
    assert result.front is not None
    number, count = list(result.outputs).index(output), len(result.outputs)
    places = {"value": number, "low": count + 2 * number, "high": count + 2 * number + 1}
    return {key: result.front.iloc[:, place - 3 * count].to_numpy(float) for key, place in places.items()}


def front_settings(result: Result) -> tuple[list[str], list[dict[str, Any]]]:
    """The parameters, and each row's values of those that are active in it."""
    assert result.front is not None
    table = result.front.iloc[:, : -3 * len(result.outputs)]
    rows = table.to_dict("records")
    return list(table), [{name: value for name, value in row.items() if value == value} for row in rows]


def notes_of(result: Result) -> list[str]:
    dropped = f"`outliers: drop` set aside {counted(result.dropped, 'result')}; the history keeps every one."
    return list(dict.fromkeys([dropped] * bool(result.dropped) + [*result.notes]))
