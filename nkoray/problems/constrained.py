"""Problems whose best point lies on the boundary of a constraint that is only seen through noise."""

import math

from nkoray.problems.problem import Params, Problem


def gramacy(params: Params) -> float:
    return params["x1"] + params["x2"]


def gramacy_outputs(params: Params) -> dict[str, float]:
    x1, x2 = params["x1"], params["x2"]
    return {"wave": 1.5 - x1 - 2 * x2 - 0.5 * math.sin(2 * math.pi * (x1**2 - 2 * x2))}


def gardner2(params: Params) -> float:
    return math.sin(params["x1"]) + params["x2"]


def gardner2_outputs(params: Params) -> dict[str, float]:
    return {"product": math.sin(params["x1"]) * math.sin(params["x2"])}


_GRAMACY_OPTIMUM = {"x1": 0.1951227, "x2": 0.4046654}
_GARDNER2_OPTIMUM = {"x1": 1.5 * math.pi, "x2": math.asin(0.95)}

PROBLEMS = (
    # Gramacy et al. 2016. Its second constraint is not active at the optimum, and is given here as a known one.
    Problem(
        "gramacy",
        {"x1": (0.0, 1.0), "x2": (0.0, 1.0)},
        truth=gramacy,
        minimum=gramacy(_GRAMACY_OPTIMUM),
        optimum=_GRAMACY_OPTIMUM,
        summary="A plane under a wavy, noisy constraint",
        noise_sd=0.1,
        constraints=("wave <= 0", "x1**2 + x2**2 <= 1.5"),
        true_outputs=gramacy_outputs,
    ),
    # Gardner et al. 2014, their second simulation.
    Problem(
        "gardner2",
        {"x1": (0.0, 6.0), "x2": (0.0, 6.0)},
        truth=gardner2,
        minimum=gardner2(_GARDNER2_OPTIMUM),
        optimum=_GARDNER2_OPTIMUM,
        summary="Two small islands meet a noisy constraint: under 2% of the space",
        noise_sd=0.02,
        constraints=("product <= -0.95",),
        true_outputs=gardner2_outputs,
    ),
)
