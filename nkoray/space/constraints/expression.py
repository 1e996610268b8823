"""A parsed expression, and its value at many settings at once."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 1e-14  # relative to the terms compared: 0.1 + 0.2 is at most 0.3
ROUNDING_OF_EQUALITIES = 1e-13  # which must also be within reach on a logarithmic scale

Values = Mapping[str, Any]


def _of_many(combine: np.ufunc) -> Callable[..., Any]:
    return lambda *arguments: functools.reduce(combine, arguments)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log2", "log10", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("round", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan")},
    "ln": np.log,
    "min": _of_many(np.minimum),
    "max": _of_many(np.maximum),
    "hypot": _of_many(np.hypot),
}
TAKE_SEVERAL = ("min", "max", "hypot")
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": _of_many(np.add),
    "negative": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "**": np.power,
}
COMPARISONS = ("<=", "<", "==", "!=")
CALLS = {"mean": 1, "sd": 1, "prob": 1, "quantile": 2, "cvar": 2, "baseline": 1, "worst": 1}
"""What a measure may call besides, with how many arguments. They have no value at one setting alone."""


class Node(NamedTuple):
    """An operation on `parts`; or a "number", "text" or "name", given by `value`. `source` is its text."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None
    depth: int = 0
    source: str = ""

    @property
    def is_condition(self) -> bool:
        return self.kind in (*COMPARISONS, "and", "or", "not")

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.value for node in self.walk() if node.kind == "name"))

    def conjuncts(self) -> list["Node"]:
        """The conditions that must all hold for this one to hold."""
        return [each for part in self.parts for each in part.conjuncts()] if self.kind == "and" else [self]


def evaluate(node: Node, values: Values) -> Any:
    """A condition counts as 1 where it holds, and 0 elsewhere."""
    if node.kind == "name":
        return np.float64(value) if isinstance(value := values[node.value], int) else value
    if not node.parts:
        return node.value
    if node.is_condition:
        return np.asarray(judge(node, values)[0], dtype=float)
    return _ARITHMETIC[node.kind](*[evaluate(part, values) for part in node.parts])


def judge(node: Node, values: Values) -> tuple[Any, Any]:
    """Whether a condition holds, and its margin: how far it is from turning, negative where it does not hold."""
    if node.kind in ("and", "or"):
        verdicts, margins = zip(*[judge(part, values) for part in node.parts], strict=True)
        if node.kind == "and":
            return functools.reduce(np.logical_and, verdicts), functools.reduce(np.minimum, margins)
        return functools.reduce(np.logical_or, verdicts), functools.reduce(np.fmax, margins)
    if node.kind == "not":
        holds, margin = judge(node.parts[0], values)
        return ~(holds | np.isnan(margin)), -margin
    left, right = (np.asarray(evaluate(part, values)) for part in node.parts)
    if left.dtype != float or right.dtype != float:
        holds = np.asarray(left.astype(object) == right.astype(object)) == (node.kind == "==")
        return holds, np.where(holds, 1.0, -1.0)
    gap = right - left
    size = np.where(np.isinf(gap), 0.0, np.abs(left) + np.abs(right))
    if node.kind == "==":
        return np.abs(gap) <= ROUNDING_OF_EQUALITIES * size, -np.abs(gap)
    if node.kind == "!=":
        return np.abs(gap) > ROUNDING_OF_EQUALITIES * size, np.abs(gap)
    return (gap > ROUNDING * size if node.kind == "<" else gap >= -ROUNDING * size), gap


def linear_form(node: Node, fixed: Values) -> dict[str | None, float] | None:
    """The coefficient of each name, and the constant under None; or None if the expression is not linear."""
    if all(name in fixed for name in node.names()):
        constant = evaluate(node, fixed)
        return {None: float(constant)} if isinstance(constant, float | np.floating | np.ndarray) else None
    if node.kind == "name":
        return {node.value: 1.0}
    forms = [form for part in node.parts if (form := linear_form(part, fixed)) is not None]
    if len(forms) < len(node.parts):
        return None
    if node.kind == "+":
        return {key: math.fsum(form.get(key, 0.0) for form in forms) for each in forms for key in each}
    if node.kind == "negative":
        return _scaled(forms[0], -1.0)
    if node.kind == "*" and list(forms[0]) == [None]:
        return _scaled(forms[1], forms[0][None])
    if node.kind in ("*", "/") and list(forms[1]) == [None] and (factor := forms[1][None]):
        return _scaled(forms[0], factor if node.kind == "*" else 1 / factor)
    return None


def _scaled(form: dict[str | None, float], factor: float) -> dict[str | None, float]:
    return {key: factor * coefficient for key, coefficient in form.items()}
