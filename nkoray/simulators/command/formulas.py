"""Numbers that follow from others by arithmetic: derived placeholders, and outputs with a formula."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.errors import InputError, closest
from nkoray.space.constraints.expression import Node, evaluate
from nkoray.space.constraints.parser import parse

_ROUNDS = ("round", "floor", "ceil")
_KEEPS_WHOLE = ("+", "negative", "*", "//", "%", "abs", "min", "max")


class Undefined(InputError):
    """A formula has no finite value at one setting, though it may have at others."""


@dataclass(frozen=True)
class CommandFormula:
    """In the language of constraints. `label` is its key in the config."""

    text: str
    label: str

    @classmethod
    def of(cls, text: Any, label: str) -> "CommandFormula":
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f"{label} must be a formula such as 'cycle - green', not {text!r}.")
        return cls(str(text), label)

    def uses(self, values: Mapping[str, Any]) -> list[str]:
        return self._parsed(values).names()

    def value(self, values: Mapping[str, Any]) -> int | float:
        """An int if it is bound to be whole, since programs refuse 12.0 for a count."""
        node = self._parsed(values)
        used = {name: values[name] for name in node.names()}
        numbers = {name: float(each) if isinstance(each, int) else each for name, each in used.items()}
        try:
            if any(_does_sums_on_text(part, numbers) for part in node.walk()):
                raise TypeError
            with np.errstate(all="ignore"):
                number = evaluate(node, numbers) + 0.0
        except TypeError:
            raise InputError(
                f"{self.label}: {self.text!r} takes text for a number. A choice can only be compared, as in "
                "2 * (alloy == 'steel')."
            ) from None
        if not math.isfinite(number):
            where = ", ".join(f"{name} = {each!r}" for name, each in used.items())
            raise Undefined(f"{self.label}: {self.text!r} is {number}{f' where {where}' * bool(used)}.")
        return int(number) if _is_whole(node, used) else float(number)

    def _parsed(self, values: Mapping[str, Any]) -> Node:
        try:
            node = _parse(self.text, tuple(values))
        except InputError as error:
            raise InputError(f"{self.label}: in {self.text[:120]!r}, {error}") from None
        for name in node.names():
            if name not in values:
                raise InputError(
                    f"{self.label}: {name!r} is not known there. A formula may use the formulas above it, but not "
                    f"those below. {closest(name, values)}"
                )
        return node


def derived_formulas(specs: Any) -> dict[str, CommandFormula]:
    specs = {} if specs is None else specs
    if not isinstance(specs, Mapping) or not all(isinstance(name, str) and name.strip() for name in specs):
        raise InputError(f"derived must map names to formulas, as in {{red: cycle - green}}, not {specs!r}.")
    return {name: CommandFormula.of(text, f"derived.{name}") for name, text in specs.items()}


_parse = functools.lru_cache(maxsize=1024)(parse)


def _does_sums_on_text(node: Node, values: Mapping[str, Any]) -> bool:
    return node.kind not in ("==", "!=") and any(
        part.kind == "text" or (part.kind == "name" and not isinstance(values[part.value], float))
        for part in node.parts
    )


def _is_whole(node: Node, values: Mapping[str, Any]) -> bool:
    if node.kind == "name":
        return isinstance(values[node.value], int)
    if node.kind == "number":
        return node.value.is_integer()
    if node.kind == "**":
        power = node.parts[1]
        return power.kind == "number" and all(_is_whole(part, values) for part in node.parts)
    if node.is_condition or node.kind in _ROUNDS:
        return True
    return node.kind in _KEEPS_WHOLE and all(_is_whole(part, values) for part in node.parts)
