"""Regret over scenarios in 240 runs, beside a simulator that draws its own scenario, or sweeps them all in one run.

    python -m benchmarks scenarios [SEEDS]

Branin-Williams has twelve weighted scenarios and noise of SD 10. The table draws 150 days from the same ranges.
"""

import sys
from itertools import product

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import holds, print_table, solved

SPACE, BUDGET, NOISE_SD = {"u": (0, 1), "v": (0, 1)}, 240, 10
TWELVE = [
    {"a": a, "b": b, "scenario_weight": first * second}
    for (a, first), (b, second) in product(
        {0.2: 0.15, 0.4: 0.35, 0.6: 0.35, 0.8: 0.15}.items(), {0.25: 0.25, 0.5: 0.5, 0.75: 0.25}.items()
    )
]
DAYS = [{"a": a, "b": b} for a, b in np.random.default_rng(0).uniform([0.2, 0.25], [0.8, 0.75], (150, 2))]
FIVE = {f"day {at}": {"demand": demand} for at, demand in enumerate((0.7, 0.8, 0.9, 1.0, 1.3))}


def branin(x, y):
    return (
        (y - 5.1 / (4 * np.pi**2) * x**2 + 5 / np.pi * x - 6) ** 2
        + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x)
        + 10
    )


def response(p):
    return branin(15 * p["u"] - 5, 15 * p["a"]) * branin(15 * p["b"] - 5, 15 * p["v"])


def cvar(values, weights, level=0.7):
    order = np.argsort(values)
    return values[order] @ np.diff(np.maximum(np.cumsum(weights[order]), level), prepend=level) / (1 - level)


CASES = {
    "Mean": (TWELVE, "value", np.dot),
    "CVaR at 0.7": (TWELVE, "cvar(value, 0.7)", cvar),
    "Worst case": (TWELVE, "worst(value)", lambda values, weights: values.max()),
    "Mean of 150 days": (DAYS, "value", np.dot),
}


def row(label, seeds):
    rows, objective, statistic = CASES[label]
    columns = {name: np.array([each[name] for each in rows]) for name in "ab"}
    weights = np.array([each.get("scenario_weight", 1 / len(rows)) for each in rows])

    def truth(params):
        return statistic(response(params | columns), weights)

    def swept(params, rng):
        return statistic(response(params | columns) + rng.normal(0, NOISE_SD, len(rows)), weights)

    def noisy(params, rng):
        return response(
            params if "a" in params else params | rows[rng.choice(len(rows), p=weights)]
        ) + rng.normal(0, NOISE_SD)

    starts = product(np.linspace(0.1, 0.9, 5), repeat=2)
    searches = (
        minimize(
            lambda x: truth(dict(zip(SPACE, x, strict=True))), x, method="Nelder-Mead", bounds=[(0, 1)] * 2
        )
        for x in starts
    )
    least = min(each.fun for each in searches)
    own = [solved(noisy, SPACE, BUDGET, seed, objective=objective, scenarios=rows) for seed in range(seeds)]
    substitute, budget = (swept, BUDGET // len(rows)) if rows is TWELVE else (noisy, BUDGET)
    others = [solved(substitute, SPACE, budget, seed) for seed in range(seeds)]
    regrets = [np.median([truth(each.params) - least for each in results]) for results in (own, others)]
    return (
        label,
        f"{least:.2f}",
        regrets[0],
        f"{np.mean([holds(each.interval, truth(each.params)) for each in own]):.0%}",
        regrets[1],
    )


def one_binds(seed):
    """The share of the runs that the binding scenario gets, and whether the answer is confirmed and feasible."""

    def simulate(params, rng):
        delay = params["demand"] * (np.exp(-2 * params["u"]) + np.exp(-3 * params["v"]))
        return {"cost": params["u"] + params["v"] + rng.normal(0, 0.02), "delay": delay + rng.normal(0, 0.05)}

    result = solved(
        simulate, SPACE, 300, seed, objective="cost", constraints=["worst(delay) <= 1"], scenarios=FIVE
    )
    return np.mean(result.history.scenario == "day 4"), result.feasibility == "confirmed"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 40
    print_table(
        ["Objective", "Least", "Median regret", "Interval holds", "Substitute"],
        (row(each, seeds) for each in CASES),
    )
    shares, confirmed = np.array([one_binds(seed) for seed in range(seeds)]).T
    print(
        f"Of five scenarios, the one that binds gets {shares.mean():.0%} of the runs, and at least {shares.min():.0%}."
    )
    print(f"{confirmed.mean():.0%} of those studies end confirmed.")
