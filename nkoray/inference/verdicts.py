"""Whether the answer meets its requirements and its targets."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.phrases import setting
from nkoray.study import Estimate, Goal, Limit, Target

DEFAULT_TOLERANCE = 0.01  # of a target's size, or of 1 for a target of 0
_WORST_FIRST = ("violated", "undecided", "confirmed")
_ROOM = 0.7  # An interval that reaches this share of the way to the limit clears it four times in five.
_GROWTH, _MOST_NEEDED = 1.25, 1_000_000


@dataclass(frozen=True)
class Requirement:
    """How the answer stands with a constraint on an output, or with a target.

    Attributes:
        constraint: Its text.
        output: The output that it is about.
        margin: An `Estimate` that is positive if it is met.
        verdict: "confirmed", "undecided" or "violated".
        needed: If it is undecided, how many more increments at the answer would probably decide it. None if a
            million would not, or if there is nothing to go by.
    """

    constraint: str
    output: str
    margin: Estimate
    verdict: str
    needed: int | None = None


Test = Limit | tuple[str, Target]


def verdicts(
    tests: Iterable[Test], outputs: Mapping[str, Estimate], *, fresh: bool
) -> tuple[Requirement, ...]:
    """Only `fresh` results decide: the place was picked for seeming to pass."""
    found = []
    for test in tests:
        text, output = (test.text, test.output) if isinstance(test, Limit) else (_target_text(*test), test[0])
        margin = _margin(test, outputs[output])
        low, high = margin.interval
        verdict = "confirmed" if low >= 0 else "violated" if high < 0 else "undecided"
        found.append(Requirement(text, output, margin, verdict if fresh else "undecided"))
    return tuple(found)


def with_needs(
    found: Iterable[Requirement], tests: Iterable[Test], estimator: Estimator, holdout: Holdout | None
) -> tuple[Requirement, ...]:
    """By the interval that ever more results like those so far would give."""

    def needed(test: Test, each: Requirement, holdout: Holdout) -> int | None:
        count, copies = holdout.tries_since(estimator.study), 1.0
        while (copies := copies * _GROWTH) * count < _MOST_NEEDED:
            if (estimate := estimator.measured(each.output, holdout, copies)) is None:
                break
            margin = _margin(test, estimate)
            if (
                margin.interval[0] > (1 - _ROOM) * margin.value > 0
                or margin.interval[1] < (1 - _ROOM) * margin.value < 0
            ):
                return int(float(f"{math.ceil((copies - 1) * count):.2g}"))
        return None

    return tuple(
        replace(each, needed=needed(test, each, holdout)) if holdout and each.verdict == "undecided" else each
        for test, each in zip(tests, found, strict=True)
    )


def feasibility(goal: Goal, outputs: Mapping[str, Estimate]) -> str | None:
    """By fresh results."""
    return overall(verdicts(goal.limits, outputs, fresh=True))


def overall(found: Iterable[Requirement]) -> str | None:
    return min((each.verdict for each in found), key=_WORST_FIRST.index, default=None)


def _tolerance(target: Target) -> float:
    return target.tolerance or DEFAULT_TOLERANCE * target.unit


def _target_text(output: str, target: Target) -> str:
    return f"{output} = {setting(target.value)} ± {setting(_tolerance(target))}"


def _margin(test: Test, mean: Estimate) -> Estimate:
    if isinstance(test, Limit):
        return test.margin(mean)
    target, tolerance = test[1].value, _tolerance(test[1])
    low, high = (end - target for end in mean.interval)
    ends = tolerance - max(-low, high), tolerance - max(low, -high, 0.0)
    return Estimate(tolerance - abs(mean.value - target), mean.sd, ends)
