"""Numbers, settings and endings in words, the same on the terminal and in reports."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

ENDINGS = {
    "budget": "The budget is spent; a larger one extends the study.",
    "time_budget": "The time budget is spent; a larger one extends the study.",
    "converged": "The method stopped by its own rule.",
    "exhausted": "The method had nothing left to measure.",
    "timeout": "The study reached its time limit. The same command resumes it.",
    "interrupted": "The study was interrupted. The same command resumes it.",
    "simulator_failed": "The study stopped because the simulator kept failing.",
    "error": "The study stopped on an error. The same command resumes it.",
    None: "The study has not ended: it is still running, or it was killed and the same command resumes it.",
}
"""By stop reason."""

PHASES = {
    "design": "first design",
    "search": "searching",
    "confirm": "confirming the answer",
    "compare": "comparing",
}

ROUNDING = 1e-11
"""An SD below this share of its number is only that of floating-point arithmetic."""
MOST_NAMED = 5


def setting(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def settings(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {setting(value)}" for name, value in params.items())


def significant(number: float, digits: int) -> str:
    rounded = float(f"{number:.{digits}g}")
    return (
        f"{rounded:,.0f}"
        if 10 ** min(digits, 4) <= abs(rounded) < 1e12 and rounded.is_integer()
        else f"{rounded:z.{digits}g}"
    )


def to_precision(number: float, sd: float) -> str:
    """`number` down to the second digit of its SD, beyond which digits mean nothing.

    It gets four digits if its SD is unknown, and if it is exact, six or all before the point.
    """
    if not math.isfinite(number):
        return "–"
    if not math.isfinite(sd):
        return significant(number, 4)
    first = math.floor(math.log10(max(abs(number), sd) or 1.0))
    if sd <= ROUNDING * abs(number):
        return significant(number, first + 1 if 6 <= first < 12 else 6)
    last = int(f"{sd:.1e}".partition("e")[2]) - 1
    style = f"{',' * (first > 3)}.{max(-last, 0)}f" if -5 < first < 12 else f".{max(first - last, 0)}e"
    return format(round(float(number), -last), f"z{style}")


def with_margin(number: float, margin: float) -> str:
    shown = to_precision(number, margin)
    return shown if margin <= ROUNDING * abs(number) else f"{shown} ± {to_precision(margin, margin)}"


def with_sd(number: float, sd: float | None) -> str:
    return significant(number, 4) if sd is None else f"{to_precision(number, sd)} (SD {to_precision(sd, sd)})"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= (1.5 * size if size > 1 else 0.1):
            return f"{seconds / size:.2g} {unit}" if seconds < 10 * size else f"{seconds / size:,.0f} {unit}"
    return f"{float(f'{seconds * 1000:.2g}'):g} ms"


def evenly(rows: int, most: int) -> list[int]:
    """The numbers of up to `most` of a table's rows, spread from its first to its last."""
    count = min(rows, most)
    return [round(k * (rows - 1) / max(count - 1, 1)) for k in range(count)]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    rest = len(names) - MOST_NAMED
    *first, last = [*names[:MOST_NAMED], f"{rest:,} more"] if rest > 1 else names
    return f"{', '.join(first)} and {last}" if first else last


def failure_cause(message: str) -> str:
    """What messages have in common that differ only in their numbers, or after their first line."""
    return re.sub(r"[-+]?\d[\d.e+-]*", "", message[:200]).partition("\n")[0]


def free_name(wanted: str, taken: Collection[str]) -> str:
    """For a derived column, which gives way to the user's own names."""
    return free_name(wanted + "_", taken) if wanted in taken else wanted
