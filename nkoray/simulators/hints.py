"""A likely cause of a simulator's failure that its own message would not lead a user to."""

import re
from collections.abc import Mapping
from typing import Any

from nkoray.space import Real, Space
from nkoray.streams import MAX_SEED

_ABOUT_INTEGERS = re.compile(
    r"\bint(?:32|64)?\b|integer|whole number|NumberFormat|\b[as]toi\b|illegal number|invalid digit|arithmetic",
    re.IGNORECASE,
)
_SILENT_EXIT = re.compile(r"the program [^\n]*(?:status|signal|SIG)(?![\s\S]*standard error ends)")
_COMPLAINT = r"invalid|illegal|\bbad\b|out of range|too (?:large|big)|must be|exceed|overflow"
_ABOUT_THE_SEED = re.compile(rf"^(?=.*\bi?seed\b)(?=.*(?:{_COMPLAINT}))", re.IGNORECASE | re.MULTILINE)


def seed_hint(failure: str) -> str:
    """A line to add to a failure in which a program complains of its seed; otherwise nothing."""
    hint = f"\nSeeds go up to {MAX_SEED:,}. If the program takes only smaller ones, give its largest as `max_seed`."
    return hint if _ABOUT_THE_SEED.search(failure) else ""


def whole_number_hint(space: Space, params: Mapping[str, Any], failure: str) -> str:
    """A line to add to a failure if `[1, 5]` may have been meant as whole numbers; otherwise nothing."""
    ranges = {
        name: (int(parameter.low), int(parameter.high))
        for name, parameter in space.parameters.items()
        if name in params and isinstance(parameter, Real) and parameter.low % 1 == parameter.high % 1 == 0
    }
    suspects = [
        name for name in ranges if re.search(rf"(?<![\d.]){re.escape(repr(params[name]))}(?!\d)", failure)
    ]
    if not suspects and (_ABOUT_INTEGERS.search(failure) or _SILENT_EXIT.match(failure)):
        suspects = list(ranges)
    if not suspects:
        return ""
    name = min(suspects, key=lambda each: ranges[each] == (0, 1))
    low, high = ranges[name]
    return (
        f"\nA range such as that of {name} gives real numbers, here {params[name]!r}. If the simulator needs whole "
        f"ones, write `{name}: {{low: {low}, high: {high}, type: int}}`, or from Python nkoray.Int({low}, {high})."
    )
