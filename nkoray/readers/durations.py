"""Lengths of time as people and schedulers write them."""

import re
from datetime import timedelta
from typing import Any

from nkoray.errors import InputError, check_number

Duration = float | str | timedelta

_SECONDS = {
    word: seconds
    for words, seconds in {
        "ms": 0.001,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "w week weeks": 604800,
    }.items()
    for word in words.split()
}
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_TERM = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_LONGEST_TEXT = 100


def check_duration(name: str, value: Any) -> float:
    """Seconds, from a number of them, a timedelta, or text such as `90s`, `1h30m`, `08:00:00` or `2-00:00:00`."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    elif isinstance(value, str):
        value = _read(name, value)
    return check_number(name, value, 0, strict=True)


def _read(name: str, given: str) -> float:
    text = given.strip().lower() if len(given) <= _LONGEST_TEXT else ""
    if re.fullmatch(rf"{_NUMBER}(e[+-]?\d+)?", text):
        return float(text)
    if clock := _CLOCK.fullmatch(text):
        return sum(
            float(part or 0) * _SECONDS[unit] for part, unit in zip(clock.groups(), "dhms", strict=True)
        )
    if halves := re.fullmatch(r"(\d+):(\d\d)", text):
        first, second = halves.groups()
        raise InputError(
            f"{name} is {given!r}, which may be hours or minutes. Write {first}h{second}m or {first}m{second}s."
        )
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text) or any(unit not in _SECONDS for _, unit in terms):
        raise InputError(
            f"{name} must be seconds, or text such as 90s, 1h30m, 2d or 08:00:00, not {given!r}."
        )
    return sum(float(number) * _SECONDS[unit] for number, unit in terms)
