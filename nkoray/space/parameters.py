"""The three kinds of parameter, each a map between its values and one coordinate in [0, 1]."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.errors import InputError, check_integer, check_number, check_word, closest

MAX_CHOICES = 256
_MAX_INTEGER = 10**15  # beyond it, a float coordinate cannot tell neighbours apart


@dataclass(frozen=True)
class Real:
    """A real number from `low` to `high`. With `log`, it is searched on a logarithmic scale."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            object.__setattr__(self, end, check_number(end, getattr(self, end), -1e300, 1e300))
        _check_range(self.low, self.high, self.log)

    @property
    def _count(self) -> float:
        return 1 if self.low == self.high else math.inf

    def _decode(self, unit: float) -> float:
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        return min(max(float(_stretch(unit, self.low, self.high, self.log)), self.low), self.high)

    def _encode(self, value: Any) -> float:
        value = check_number("the value", value, self.low, self.high)
        return 0.5 if self._count == 1 else float(_squeeze(value, self.low, self.high, self.log))

    def _describe(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "log": self.log}


@dataclass(frozen=True)
class Int:
    """A whole number from `low` to `high`, both included. With `log`, on a logarithmic scale."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            object.__setattr__(self, end, check_integer(end, getattr(self, end), -_MAX_INTEGER, _MAX_INTEGER))
        _check_range(self.low, self.high, self.log)

    @property
    def _count(self) -> float:
        return self.high - self.low + 1

    def _decode(self, unit: float) -> int:
        return int(self._nearest(unit))

    def _encode(self, value: Any) -> float:
        return float(self._centre(float(check_integer("the value", value, self.low, self.high))))

    def _snap(self, units: np.ndarray) -> np.ndarray:
        return self._centre(self._nearest(units))

    def _nearest(self, units: Any) -> Any:
        return np.clip(
            np.rint(_stretch(units, self.low - 0.5, self.high + 0.5, self.log)), self.low, self.high
        )

    def _centre(self, values: Any) -> Any:
        return _squeeze(values, self.low - 0.5, self.high + 0.5, self.log)

    def _describe(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "log": self.log, "type": "int"}


@dataclass(frozen=True)
class Choice:
    """One of a few values that have no order: text, numbers, booleans or None."""

    choices: Sequence[Any]

    def __post_init__(self) -> None:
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
        object.__setattr__(self, "choices", choices)

    @property
    def _count(self) -> float:
        return len(self.choices)

    def _decode(self, unit: float) -> Any:
        return self.choices[min(max(int(unit * len(self.choices)), 0), len(self.choices) - 1)]

    def _encode(self, value: Any) -> float:
        for index, item in enumerate(self.choices):
            if _same(item, value):
                return (index + 0.5) / len(self.choices)
        raise InputError(f"{value!r} is not a choice. {closest(value, map(str, self.choices))}")

    def _snap(self, units: np.ndarray) -> np.ndarray:
        count = len(self.choices)
        return (np.minimum(np.floor(units * count), count - 1) + 0.5) / count

    def _describe(self) -> dict[str, Any]:
        return {"choices": list(self.choices)}


Parameter = Real | Int | Choice


def as_parameter(spec: Any) -> Parameter:
    """A parameter from itself, a (low, high) pair, or a mapping as a config writes it."""
    if isinstance(spec, Parameter):
        return spec
    if isinstance(spec, Mapping):
        keys = ["choices"] if "choices" in spec else ["low", "high", "log", "type", "choices"]
        for key in spec:
            if key not in keys:
                cure = "Remove it: a choice takes only 'choices'." if len(keys) == 1 else closest(key, keys)
                raise InputError(f"{key!r} is not a key of this parameter. {cure}")
        if "choices" in spec:
            return Choice(spec["choices"])
        if "low" not in spec or "high" not in spec:
            raise InputError("give both low and high, or choices.")
        kind = check_word("type", spec.get("type", "real"), ["real", "float", "int", "integer"])
        return (Int if kind.startswith("int") else Real)(spec["low"], spec["high"], spec.get("log", False))
    if isinstance(spec, list | tuple | np.ndarray) and len(spec) == 2 and not isinstance(spec[0], str):
        return Real(*spec)
    raise InputError(
        f"{spec!r} is not a range. Give (low, high), or nkoray.Real, Int or Choice; "
        "in a config, [low, high] or {choices: [...]}."
    )


def _check_range(low: float, high: float, log: Any) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, not {log!r}.")
    if low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g}). Swap them.")
    if log and low <= 0:
        raise InputError(f"a log scale needs low above 0, not {low:g}. Raise low, or drop log.")


def _stretch(units: Any, low: float, high: float, log: bool) -> Any:
    if log:
        return np.exp(math.log(low) + units * (math.log(high) - math.log(low)))
    return low + units * (high - low)


def _squeeze(values: Any, low: float, high: float, log: bool) -> Any:
    if log:
        return (np.log(values) - math.log(low)) / (math.log(high) - math.log(low))
    return (values - low) / (high - low)


def _same(first: Any, second: Any) -> bool:
    """Equality that keeps True apart from 1."""
    return isinstance(first, bool | np.bool_) == isinstance(second, bool | np.bool_) and bool(first == second)
