"""Problems on their own domains and scales, with additive or multiplicative noise.

From Huang, Allen, Notz and Zheng 2006 (tables I and III), Bartz-Beielstein, Jung and
Zaefferer 2015 (section 4.1), and Maia and Lopez (eq. 8 and 9).
"""

from __future__ import annotations

import numpy as np

from nkoray.problems import formulas
from nkoray.problems.formulas import Formula, Vector, on_box
from nkoray.problems.problem import Params, Problem

_CAMEL_OPTIMUM = (0.089842, -0.7126564)
_FORRESTER_OPTIMUM = (0.7572488,)
_CAMEL_FACTOR_SDS = (1.0, 0.8, 0.5)


def tilted_branin(x: Vector) -> float:
    return formulas.branin(x) + 0.5 * x[0]


def coarse_forrester(x: Vector) -> float:
    return 0.5 * formulas.forrester(x) + 10 * x[0] - 10


def multiplied_forrester(params: Params, rng: np.random.Generator) -> float:
    """Forrester's function times a normal factor of mean 1 and SD 1."""
    return formulas.forrester([params["x"]]) * (1 + rng.standard_normal())


def multiplied_camel(params: Params, rng: np.random.Generator) -> float:
    """Each of the camel's three terms times a normal factor of mean 1."""
    terms = formulas.camel_terms((params["x1"], params["x2"]))
    return sum(
        term * (1 + sd * rng.standard_normal()) for term, sd in zip(terms, _CAMEL_FACTOR_SDS, strict=True)
    )


def _ackley5(name: str, low: float, high: float) -> Problem:
    summary = f"Ackley's rippled funnel on [{low:g}, {high:g}]"
    return on_box(name, summary, formulas.ackley, [(low, high)] * 5, [0.0] * 5, noise_sd=0.06)


PROBLEMS = (
    on_box(
        "camel",
        "Six humps, two of them lowest",
        formulas.camel,
        [(-1.6, 2.4), (-0.8, 1.2)],
        _CAMEL_OPTIMUM,
        noise_sd=0.12,
    ),
    on_box(
        "tilted_branin",
        "Branin's function, tilted so that one minimum is lowest",
        tilted_branin,
        [(-5.0, 10.0), (0.0, 15.0)],
        (-3.1936881, 12.4005484),
        noise_sd=2.0,
    ),
    on_box(
        "hartman3",
        "Wells of unequal depth",
        formulas.hartman3,
        [(0.0, 1.0)] * 3,
        (0.1146143, 0.5556488, 0.852547),
        noise_sd=0.08,
    ),
    _ackley5("ackley5", -2.0, 2.0),
    _ackley5("ackley5_wide", -32.8, 32.8),
    # The paper shifts the domain for DIRECT, whose first point would be the optimum.
    _ackley5("ackley5_shifted", -1.6, 2.4),
    _ackley5("ackley5_wide_shifted", -26.1, 39.6),
    on_box(
        "forrester",
        "A deep and a shallow basin, with a coarse form for co-kriging",
        formulas.forrester,
        [(0.0, 1.0)],
        _FORRESTER_OPTIMUM,
        noise_sd=1.0,
        coarse_truth=Formula(coarse_forrester, ("x",)),
        coarse_cost=0.0,  # the paper counts fine evaluations only
    ),
    on_box(
        "forrester_multiplicative",
        "Forrester's function; the noise is as large as the value",
        formulas.forrester,
        [(0.0, 1.0)],
        _FORRESTER_OPTIMUM,
        simulate=multiplied_forrester,
    ),
    on_box(
        "camel_multiplicative",
        "Six humps; each term has noise in proportion to it",
        formulas.camel,
        [(-1.0, 1.0), (-2.0, 2.0)],
        _CAMEL_OPTIMUM,
        simulate=multiplied_camel,
    ),
)
