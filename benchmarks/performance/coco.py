"""The default method beside PyBADS and CMA-ES on COCO's 24 functions, with noise added.

    python -m benchmarks coco [DIMENSION] [--functions 1 2 ...] [--instances 1 2 3] [--by-function]
                              [--solvers auto pybads cma-es] [--redo [SOLVER ...]] [--jobs N]

Each `bbob` function is searched on [-5, 5] in every dimension (3 by default), with normal noise of SD 1 and 200
evaluations per dimension. No solver is told the noise. Regret is floored at 1e-3. "Solved" is the share of 11
tolerances, from 0.1 to 10, that the regret is under.

Runs on record are not made again. --redo alone makes those of `auto` again, and a peer's only if it is named.
"""

import time
from itertools import product

import cocoex
import numpy as np
import pandas as pd

from benchmarks.common import geometric_mean
from benchmarks.recorded import RecordedRuns
from nkoray import Optimizer
from nkoray.gp.blas import one_thread

BOUND = 5.0
PLAUSIBLE_BOUND = 4.0  # Most optima lie within it. The peers start there, and are the better for it.
NOISE_SD = 1.0
BUDGET_PER_DIMENSION = 200
REGRET_FLOOR = 1e-3
TOLERANCES = np.logspace(-1, 1, 11)


def auto(simulate, dimension, budget, seed):
    names = [f"x{index}" for index in range(dimension)]
    optimizer = Optimizer(dict.fromkeys(names, (-BOUND, BOUND)), budget, seed=seed)
    while (increment := optimizer.ask()) is not None:
        optimizer.tell(increment, simulate([increment.params[name] for name in names]))
    answer = optimizer.result().params
    return [answer[name] for name in names]


def pybads(simulate, dimension, budget, seed):
    from pybads import BADS

    bounds = [np.full(dimension, bound) for bound in (-BOUND, BOUND, -PLAUSIBLE_BOUND, PLAUSIBLE_BOUND)]
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "random_seed": seed, "display": "off"}
    search = BADS(simulate, random_start(dimension, seed), *bounds, options=options)
    return search.optimize()["x"]


def cma_es(simulate, dimension, budget, seed):
    """With four times the default population, against the noise. The answer is the distribution's mean."""
    from cma import CMAEvolutionStrategy

    options = {"bounds": [-BOUND, BOUND], "popsize_factor": 4, "seed": seed, "verbose": -9}
    search = CMAEvolutionStrategy(random_start(dimension, seed), PLAUSIBLE_BOUND / 2, options)
    for _ in range(budget // search.popsize):
        population = search.ask()
        search.tell(population, [simulate(point) for point in population])
    return search.result.xfavorite


SOLVERS = {"auto": auto, "pybads": pybads, "cma-es": cma_es}


def random_start(dimension, seed):
    return np.random.default_rng(seed).uniform(-PLAUSIBLE_BOUND, PLAUSIBLE_BOUND, dimension)


def run(solver, dimension, function, instance):
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    noise = np.random.default_rng([dimension, function, instance])
    evaluations = 0

    def truth(point):
        return float(problem(np.ravel(point).astype(float)))

    def simulate(point):
        nonlocal evaluations
        evaluations += 1
        return truth(point) + noise.normal(0, NOISE_SD)

    began = time.process_time()
    with one_thread():
        answer = SOLVERS[solver](
            simulate, dimension, BUDGET_PER_DIMENSION * dimension, 100 * instance + function
        )
    return {
        "regret": float(f"{truth(answer) - problem.best_value():.6g}"),
        "evaluations": evaluations,
        "cpu_seconds": round(time.process_time() - began, 2),
    }


def summary(runs):
    regrets = runs.regret.clip(lower=REGRET_FLOOR).to_numpy()
    return pd.Series(
        {
            "runs": len(runs),
            "regret": geometric_mean(regrets),
            "solved, %": 100 * np.mean(regrets[:, None] < TOLERANCES),
            "CPU seconds": runs.cpu_seconds.mean(),
        }
    )


def main():
    recorded = RecordedRuns(__file__, own=["auto"], peers={"pybads": "pybads", "cma-es": "cma"})
    parser = recorded.parser()
    parser.add_argument("dimension", nargs="?", type=int, default=3)
    parser.add_argument("--functions", nargs="+", type=int, choices=range(1, 25), default=range(1, 25))
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--by-function", action="store_true")
    options = parser.parse_args()
    cases = [
        {"dimension": options.dimension, "function": function, "instance": instance}
        for instance, function in product(options.instances, options.functions)
    ]
    runs = recorded.complete(run, cases, options)
    if options.by_function:
        regrets = runs.groupby(["function", "solver"], sort=False).apply(summary).regret.unstack()
        print(regrets.to_string(float_format="{:.3g}".format))
    table = runs.groupby("solver", sort=False).apply(summary)
    if "pybads" in table.index:
        table["regret over PyBADS's"] = table.regret / table.regret["pybads"]
    print(table.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
