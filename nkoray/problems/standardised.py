"""Problems on the unit cube, scaled to an SD of about 1.

The six of Picheny, Wagner and Ginsbourger 2012 (table 1), with the unrounded constants of
their software, and the two more of Picheny, Ginsbourger, Richet and Caplin 2011.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations

from nkoray.problems import formulas
from nkoray.problems.formulas import Vector, on_box
from nkoray.problems.problem import Problem

_ROUGH, _SMOOTH = (0.1, 1.0), (0.5, 5.0)  # range bounds, section 4.1 of the 2012 paper
_COS, _SIN = math.cos(math.pi / 8), math.sin(math.pi / 8)
_SPHERE_SHIFT = (-5, -3, -1, 1, 3, 5)


def branin(x: Vector) -> float:
    return (formulas.branin((15 * x[0] - 5, 15 * x[1])) - 54.8104) / 51.9496


def goldstein_price(x: Vector) -> float:
    return (math.log(formulas.goldstein_price((4 * x[0] - 2, 4 * x[1] - 2))) - 8.6928) / 2.4269


def rosenbrock4(x: Vector) -> float:
    return (formulas.rosenbrock([15 * u - 5 for u in x]) - 382658.057227524) / 375264.858362295


def hartman4(x: Vector) -> float:
    return (1.1 + formulas.hartman6(x)) / 0.8387


def hartman6(x: Vector) -> float:
    """Both papers omit the logarithm, without which the SD is 0.2 and not 1."""
    return -(2.58 + math.log(-formulas.hartman6(x))) / 1.94


def sphere6(x: Vector) -> float:
    """Shifted, then turned by 22.5° in each plane of two axes; the paper prints neither."""
    z = [10 * u - 5 + shift for u, shift in zip(x, _SPHERE_SHIFT, strict=True)]
    for i, j in combinations(range(6), 2):
        z[i], z[j] = _COS * z[i] + _SIN * z[j], _COS * z[j] - _SIN * z[i]
    return (sum(2**j * value * value for j, value in enumerate(z, 1)) - 1745.3796) / 899.0367


def ackley5_unit(x: Vector) -> float:
    """The 2011 paper gives no domain for its eq. 21. This is [-2, 2]⁵, where the SD is 0.834."""
    return formulas.ackley([4 * u - 2 for u in x]) / 0.834


def wave(x: Vector) -> float:
    """The 2011 paper's eq. 19."""
    u = x[0]
    ripples = math.sin(20 * u) / (1 + u) + 3 * u**3 * math.cos(5 * u)
    return (ripples + 10 * (u - 0.5) ** 2 - 0.6) / 2


def _on_cube(
    function: Callable[[Vector], float],
    summary: str,
    optimum: Vector,
    range_bounds: tuple[float, float] | None = None,
    noise_sd: float = 0.2,
) -> Problem:
    name, cube = function.__name__, [(0.0, 1.0)] * len(optimum)
    return on_box(name, summary, function, cube, optimum, noise_sd=noise_sd, range_bounds=range_bounds)


PROBLEMS = (
    _on_cube(branin, "Three equal minima", ((math.pi + 5) / 15, 2.275 / 15), _ROUGH),
    _on_cube(goldstein_price, "A narrow basin among three others", (0.5, 0.25), _ROUGH),
    _on_cube(rosenbrock4, "A flat, curved valley", (0.4, 0.4, 0.4, 0.4), _SMOOTH),
    _on_cube(hartman4, "Wells of unequal depth", (0.1873953, 0.1941515, 0.5579178, 0.2647796), _ROUGH),
    _on_cube(
        hartman6,
        "Wells of unequal depth, on a log scale",
        (0.2016895, 0.1500107, 0.476874, 0.2753324, 0.3116516, 0.6573005),
        _ROUGH,
    ),
    _on_cube(sphere6, "A rotated bowl, lowest at an edge", (1, 0.8, 0.6, 0.4, 0.2, 0), _SMOOTH),
    # Tunable precision: ten increments make the 2011 paper's observation of SD 0.05.
    _on_cube(
        ackley5_unit,
        "Ackley's rippled funnel, for tunable precision",
        (0.5,) * 5,
        noise_sd=0.05 * math.sqrt(10),
    ),
    _on_cube(wave, "Ripples on a bowl, for tunable precision", (0.5574715,), noise_sd=math.sqrt(0.1)),
)
