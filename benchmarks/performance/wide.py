"""The default method beside AEI away from the six functions: other families, other noises, real models.

python -m benchmarks wide [seeds]

SimOpt's newsvendor is included where `simoptlib` is installed.
"""

import math
import runpy
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks import ROOT
from benchmarks.common import drive, geometric_mean, regret
from benchmarks.performance.families import FAMILIES, instance
from nkoray import Optimizer, Problem
from nkoray.problems import get_problem

DIMENSIONS = (1, 2, 3, 4, 6, 2)
GLITCHES = "one in twenty off by 1e5, with outliers: drop for auto"
# Each takes the first coordinate and a generator. The skewed one is log-normal, with an SD of 0.2.
NOISES = {
    "normal, SD 0.2": lambda x, rng: rng.normal(0, 0.2),
    "skewed": lambda x, rng: 0.0925 * (rng.lognormal() - math.exp(0.5)),
    "SD 0.05 to 0.5 over the space": lambda x, rng: rng.normal(0, 0.05 * 10**x),
    "a fifth fail": lambda x, rng: math.nan if rng.random() < 0.2 else rng.normal(0, 0.2),
    GLITCHES: lambda x, rng: rng.normal(0, 0.2) + 1e5 * rng.choice([-1, 1] + [0] * 38),
    "none": lambda x, rng: 0.0,
}


def drawn(family, noise, seed):
    dimension = DIMENSIONS[(seed + list(FAMILIES).index(family)) % len(DIMENSIONS)]
    dimension += family in ("valley", "few_matter")
    function = instance(family, dimension, seed)

    def truth(params):
        return float(function(np.array(list(params.values())))[0])

    def simulate(params, rng):
        return truth(params) + noise(params["x0"], rng)

    space = {f"x{axis}": (0, 1) for axis in range(dimension)}
    return Problem(family, space, truth=truth, minimum=0.0, simulate=simulate), 20 * dimension


def newsvendor():
    """Demand is Burr's with c = 2 and k = 20; an item costs 5, sells for 9 and is salvaged for 1."""
    from scipy.integrate import quad

    def truth(params):
        order = params["order_quantity"]
        return 8 * quad(lambda demand: (1 + demand**2) ** -20, 0, order)[0] - 4 * order

    wrapper = runpy.run_path(str(ROOT / "configs/examples/simopt/newsvendor.py"))
    best = truth({"order_quantity": math.sqrt(2 ** (1 / 20) - 1)})
    space = {"order_quantity": (0.01, 0.6)}
    return Problem("newsvendor", space, truth, best, "maximize", simulate=wrapper["profit"])


def cases(seeds):
    for seed in range(seeds):
        for label, noise in NOISES.items():
            for family in FAMILIES:
                yield f"families; noise: {label}", *drawn(family, noise, seed), seed
    real = [get_problem("inventory"), *([newsvendor()] if find_spec("simopt") else [])]
    for problem in real:
        yield from ((f"{problem.name}, 60 increments", problem, 60, seed) for seed in range(4 * seeds))


def main(seeds):
    rows = []
    for label, problem, budget, seed in cases(seeds):
        for method in ("auto", "aei"):
            outliers = "drop" if method == "auto" and GLITCHES in label else "keep"
            optimizer = Optimizer(
                problem.space,
                budget,
                direction=problem.direction,
                method=method,
                seed=seed,
                outliers=outliers,
            )
            result = drive(optimizer, problem.simulator(), seed).result()
            covered = result.interval[0] <= problem.truth(result.params) <= result.interval[1]
            rows.append(
                {
                    "case": label,
                    "method": method,
                    "regret": regret(problem, result.params),
                    "covered": covered,
                }
            )
    table = pd.DataFrame(rows).pivot_table(
        index="case", columns="method", aggfunc={"regret": geometric_mean, "covered": "mean"}, sort=False
    )
    print(table.round(4).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
