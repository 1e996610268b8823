"""Whether the answer meets its requirements."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nkoray.study import Estimate, Goal

_WORST_FIRST = ("violated", "undecided", "confirmed")


@dataclass(frozen=True)
class Requirement:
    """How the answer stands with a constraint on an output. The `margin` is positive if it is met."""

    constraint: str
    output: str
    margin: Estimate
    verdict: str


def requirements(goal: Goal, outputs: Mapping[str, Estimate], *, fresh: bool) -> tuple[Requirement, ...]:
    """Only `fresh` results can confirm: the place was picked for seeming to be within its limits."""
    found = []
    for limit in goal.limits:
        margin = limit.margin(outputs[limit.output])
        low, high = margin.interval
        verdict = "confirmed" if fresh and low >= 0 else "violated" if high < 0 else "undecided"
        found.append(Requirement(limit.text, limit.output, margin, verdict))
    return tuple(found)


def overall(verdicts: Iterable[str]) -> str | None:
    return min(verdicts, key=_WORST_FIRST.index, default=None)
