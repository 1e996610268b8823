"""The standard test functions, each on its usual domain and scale.

They use `math` rather than NumPy, which is several times slower on a single short vector.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from nkoray.problems.problem import Problem

Vector = Sequence[float]

_HARTMAN_DEPTHS = (1.0, 1.2, 3.0, 3.2)
_HARTMAN3_WIDTHS = ((3, 10, 30), (0.1, 10, 35), (3, 10, 30), (0.1, 10, 35))
_HARTMAN3_CENTRES = (
    (0.3689, 0.1170, 0.2673),
    (0.4699, 0.4387, 0.7470),
    (0.1091, 0.8732, 0.5547),
    (0.03815, 0.5743, 0.8828),
)
_HARTMAN6_WIDTHS = (
    (10, 3, 17, 3.5, 1.7, 8),
    (0.05, 10, 17, 0.1, 8, 14),
    (3, 3.5, 1.7, 10, 17, 8),
    (17, 8, 0.05, 10, 0.1, 14),
)
_HARTMAN6_CENTRES = (
    (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
    (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
    (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
    (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
)


@dataclass(frozen=True)
class Formula:
    """A function of a vector, as a function of named parameters."""

    function: Callable[[Vector], float]
    names: tuple[str, ...]

    def __call__(self, params: Mapping[str, Any]) -> float:
        return self.function([params[name] for name in self.names])


def on_box(
    name: str,
    summary: str,
    function: Callable[[Vector], float],
    box: Sequence[tuple[float, float]],
    optimum: Vector,
    **rest: Any,
) -> Problem:
    """Its parameter is `x` in one dimension; otherwise they are `x1`, `x2` and so on."""
    names = ("x",) if len(box) == 1 else tuple(f"x{i + 1}" for i in range(len(box)))
    return Problem(
        name=name,
        space=dict(zip(names, box, strict=True)),
        truth=Formula(function, names),
        minimum=function(optimum),
        summary=summary,
        optimum=dict(zip(names, optimum, strict=True)),
        **rest,
    )


def branin(x: Vector) -> float:
    """Branin's function on [-5, 10] x [0, 15] (Huang et al. 2006, table I, without the tilt)."""
    valley = x[1] - 5.1 * x[0] ** 2 / (4 * math.pi**2) + 5 * x[0] / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10


def goldstein_price(x: Vector) -> float:
    """Goldstein and Price's function on [-2, 2]² (Picheny et al. 2012, table 1)."""
    a, b = x
    first = 19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b
    second = 18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


def rosenbrock(x: Vector) -> float:
    """Rosenbrock's valley (Picheny et al. 2012, table 1)."""
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))


def hartman3(x: Vector) -> float:
    """Hartman's function on [0, 1]³ (Huang et al. 2006, table I)."""
    return _wells(x, _HARTMAN3_WIDTHS, _HARTMAN3_CENTRES)


def hartman6(x: Vector) -> float:
    """Hartman's function on [0, 1]⁶, or on its first axes (Picheny et al. 2012, table 1)."""
    return _wells(x, _HARTMAN6_WIDTHS, _HARTMAN6_CENTRES)


def _wells(x: Vector, widths: Sequence[Vector], centres: Sequence[Vector]) -> float:
    total = 0.0
    for depth, width, centre in zip(_HARTMAN_DEPTHS, widths, centres, strict=True):
        distance = 0.0
        for axis, value in enumerate(x):
            distance += width[axis] * (value - centre[axis]) ** 2
        total -= depth * math.exp(-distance)
    return total


def ackley(x: Vector) -> float:
    """Ackley's function (Huang et al. 2006, table I)."""
    radius = math.sqrt(sum(value * value for value in x) / len(x))
    ripple = sum(math.cos(2 * math.pi * value) for value in x) / len(x)
    return 20 * (1 - math.exp(-0.2 * radius)) + (math.e - math.exp(ripple))


def camel_terms(x: Vector) -> tuple[float, float, float]:
    """The three terms of the six-hump camel (Maia and Lopez, eq. 9)."""
    a, b = x
    return (4 - 2.1 * a * a + a**4 / 3) * a * a, a * b, (4 * b * b - 4) * b * b


def camel(x: Vector) -> float:
    """The six-hump camel. Table I of Huang et al. 2006 misprints the sign of 4 x2²."""
    return sum(camel_terms(x))


def forrester(x: Vector) -> float:
    """Forrester's function on [0, 1] (Bartz-Beielstein et al. 2015, section 4.1)."""
    return (6 * x[0] - 2) ** 2 * math.sin(12 * x[0] - 4)
