"""The three kinds of parameter, each a map between its values and one coordinate in [0, 1]."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nkoray.errors import InputError, check_integer, check_number, closest
from nkoray.space.scales import MAX_STEPS, Interval, Ladder, Ranks

MAX_CHOICES = 256


@dataclass(frozen=True)
class Real:
    """A parameter that is a real number. A pair `(low, high)` is short for one.

    Args:
        low: The least value.
        high: The greatest value. If it equals `low`, the parameter is a constant.
        log: Whether to search on a logarithmic scale, which needs `low` above 0.
        step: If given, the only values are low, low + step and so on, as far as `high`.
        when: A condition on other parameters, such as "rule == 'threshold'". Where it does not hold, this one is
            inactive: it is not searched, and is absent from `params`.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self.when)
        for end in ("low", "high"):
            object.__setattr__(self, end, check_number(end, getattr(self, end), -1e300, 1e300))
        if self.step is not None:
            object.__setattr__(self, "step", check_number("step", self.step, 0, strict=True))
        _check_range(self.low, self.high, self.log, self.step)

    @cached_property
    def _scale(self) -> Interval | Ladder:
        if self.step is None:
            return Interval(self.low, self.high, self.log)
        return Ladder(self.low, self.high, self.log, self.step)

    def _encode(self, value: Any) -> float:
        return self._scale.encode(check_number("the value", value, self.low, self.high))

    def _describe(self) -> dict[str, Any]:
        steps = {} if self.step is None else {"step": self.step}
        return {"low": self.low, "high": self.high, "log": self.log, **steps}


@dataclass(frozen=True)
class Int:
    """A parameter that is a whole number.

    Args:
        low: The least value.
        high: The greatest value, which is included. If it equals `low`, the parameter is a constant.
        log: Whether to search on a logarithmic scale, which needs `low` above 0.
        step: The only values are low, low + step and so on, as far as `high`.
        when: The condition under which it is active, as for `Real`.
    """

    low: int
    high: int
    log: bool = False
    step: int = 1
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self.when)
        for end in ("low", "high"):
            object.__setattr__(self, end, check_integer(end, getattr(self, end), -MAX_STEPS, MAX_STEPS))
        object.__setattr__(self, "step", 1 if self.step is None else check_integer("step", self.step, 1))
        _check_range(self.low, self.high, self.log, None if self.step == 1 else self.step)

    @cached_property
    def _scale(self) -> Ladder:
        return Ladder(self.low, self.high, self.log, self.step)

    def _encode(self, value: Any) -> float:
        return self._scale.encode(check_integer("the value", value, self.low, self.high))

    def _describe(self) -> dict[str, Any]:
        steps = {} if self.step == 1 else {"step": self.step}
        return {"low": self.low, "high": self.high, "log": self.log, "type": "int", **steps}


@dataclass(frozen=True)
class Choice:
    """A parameter that is one of a few values.

    Args:
        choices: Up to 256 distinct values, each text, a number, a boolean or None.
        ordered: Whether neighbours in the list give similar results, as sizes of pipe do.
        when: The condition under which it is active, as for `Real`.
    """

    choices: Sequence[Any]
    ordered: bool = False
    when: str | None = None

    def __post_init__(self) -> None:
        _check_when(self.when)
        if isinstance(self.choices, str | bytes | Mapping | set) or not isinstance(self.choices, Iterable):
            raise InputError(f"choices must be a list, such as ['fifo', 'lifo'], not {self.choices!r}.")
        choices = tuple(item.item() if isinstance(item, np.generic) else item for item in self.choices)
        if not 1 <= len(choices) <= MAX_CHOICES:
            raise InputError(f"choices must list from 1 to {MAX_CHOICES} values, not {len(choices)}.")
        for index, item in enumerate(choices):
            if not (isinstance(item, str | int | None) or (isinstance(item, float) and math.isfinite(item))):
                raise InputError(
                    f"the choice {item!r} cannot be stored. Use text, finite numbers, booleans or None, "
                    "and look other objects up by name in the simulator."
                )
            if any(_same(item, earlier) for earlier in choices[:index]):
                raise InputError(f"the choice {item!r} is listed twice. Remove one.")
        if not isinstance(self.ordered, bool):
            raise InputError(f"ordered must be true or false, not {self.ordered!r}.")
        object.__setattr__(self, "choices", choices)

    @cached_property
    def _scale(self) -> Ranks:
        return Ranks(tuple(self.choices))

    def _encode(self, value: Any) -> float:
        for index, item in enumerate(self.choices):
            if _same(item, value):
                return float(self._scale.centre(index))
        raise InputError(f"{value!r} is not a choice. {closest(value, map(str, self.choices))}")

    def _describe(self) -> dict[str, Any]:
        return {"choices": list(self.choices)} | ({"ordered": True} if self.ordered else {})


Parameter = Real | Int | Choice


def _check_when(when: Any) -> None:
    if not (when is None or (isinstance(when, str) and when.strip())):
        raise InputError(
            f"when must be a condition in quotes, such as \"rule == 'threshold'\", not {when!r}."
        )


def _check_range(low: float, high: float, log: Any, step: float | None) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, not {log!r}.")
    if low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g}). Swap them.")
    if log and low <= 0:
        raise InputError(f"a log scale needs low above 0, not {low:g}. Raise low, or drop log.")
    if step is None or low == high:
        return
    if step > (high - low) * (1 + 1e-9):
        raise InputError(f"step ({step:g}) is wider than the range from {low:g} to {high:g}. Lower it.")
    if step * MAX_STEPS < max(-low, high):
        raise InputError(f"step ({step:g}) is too small to tell such values apart. Raise it, or drop it.")


def _same(first: Any, second: Any) -> bool:
    """Equality that keeps True apart from 1."""
    return isinstance(first, bool | np.bool_) == isinstance(second, bool | np.bool_) and bool(first == second)
