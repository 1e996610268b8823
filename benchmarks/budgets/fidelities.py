"""Regret with a cheap level at a twentieth of the cost, beside none.

    python -m benchmarks fidelities [SEEDS] [BUDGET PER PARAMETER]

Goldstein-Price and Hartman's two functions, with noise of SD 0.2 at both levels; `spo` has a quarter of the seeds.
 The wing's weight has four levels
(Zanjani Foumani et al. 2023), whose costs are taken to be 1, 0.1, 0.01 and 0.001, and noise of SD 2.
"""

import sys

import numpy as np

from benchmarks.common import geometric_mean, print_table, regret, solved
from nkoray.problems import get_problem

NAMES, COST, NOISE_SD = ("goldstein_price", "hartman4", "hartman6"), 0.05, 0.2
LEVELS = {"rough": {"fine": False, "relative_cost": COST}, "full": {"fine": True}}
CHEAP = {
    "biased": lambda f, x: 0.8 * f(x) + 0.6 * (x[0] - 0.5) + 0.3 * (x[-1] - 0.2) ** 2 + 0.5,
    "shifted": lambda f, x: f(np.clip(x + 0.05, 0, 1)),
    "misleading": lambda f, x: f(1 - x),
}
WING = {"area": (150, 200), "fuel": (220, 300), "aspect": (6, 10), "sweep": (-10, 10), "pressure": (16, 45)}
WING |= {
    "taper": (0.5, 1),
    "thickness": (0.08, 0.18),
    "load": (2.5, 6),
    "gross": (1700, 2500),
    "paint": (0.025, 0.08),
}
WING_LEVELS = {
    "roughest": {"power": 0.9, "painted": 0, "relative_cost": 0.001},
    "rougher": {"power": 0.8, "painted": 1, "relative_cost": 0.01},
    "rough": {"power": 0.758, "painted": 1, "relative_cost": 0.1},
    "full": {"power": 0.758, "painted": -1},
}


def simulator(problem, kind):
    def truth(x):
        return problem.truth(dict(zip(problem.space, x, strict=True)))

    def simulate(params, rng):
        x = np.array([params[name] for name in problem.space])
        return (truth(x) if params.get("fine", True) else CHEAP[kind](truth, x)) + rng.normal(0, NOISE_SD)

    return simulate


def wing_weight(p):
    cosine, painted = np.cos(np.radians(p["sweep"])), p.get("painted", -1)
    weight = (
        0.036 * p["area"] ** p.get("power", 0.758) * p["fuel"] ** 0.0035 * (p["aspect"] / cosine**2) ** 0.6
    )
    weight *= p["pressure"] ** 0.006 * p["taper"] ** 0.04 * (100 * p["thickness"] / cosine) ** -0.3
    return weight * (p["load"] * p["gross"]) ** 0.49 + p["paint"] * (p["area"] if painted < 0 else painted)


def one(name, kind, each, seed, method="auto"):
    problem = get_problem(name)
    levels = {"fidelities": LEVELS} if kind else {}
    budget = each * len(problem.space)
    return regret(
        problem, solved(simulator(problem, kind), problem.space, budget, seed, method=method, **levels).params
    )


def wing(budget, seed, **levels):
    lightest = {name: ends[name == "thickness"] for name, ends in WING.items()} | {"sweep": 0}
    result = solved(lambda params, rng: wing_weight(params) + rng.normal(0, 2), WING, budget, seed, **levels)
    return wing_weight(result.params) - wing_weight(lightest)


def rows(seeds, each):
    def mean(kind, each, method="auto", seeds=seeds):
        return geometric_mean(
            [one(name, kind, each, seed, method) for name in NAMES for seed in range(seeds)]
        )

    yield "None", mean(None, each), ""
    yield "None, at twice the budget", mean(None, 2 * each), ""
    for kind in CHEAP:
        yield (
            kind.capitalize(),
            mean(kind, each),
            mean(kind, each, {"name": "spo", "model": "cokriging"}, 1 + seeds // 4),
        )
    for label, budget, levels in [
        ("none", 30, {}),
        ("none, at twice", 60, {}),
        ("four", 30, {"fidelities": WING_LEVELS}),
    ]:
        yield f"Wing: {label}", geometric_mean([wing(budget, seed, **levels) for seed in range(seeds)]), ""


if __name__ == "__main__":
    print_table(
        ["Cheap level", "`auto`", "`spo`"],
        rows(*map(int, [*sys.argv[1:], *("10", "10")[len(sys.argv) - 1 :]])),
    )
