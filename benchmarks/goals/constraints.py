"""Constraints on noisy outputs: how often the answer is truly feasible, its regret, and its verdict.

    python -m benchmarks constraints [PROBLEM ...] [--runs N] [--redo [SOLVER ...]] [--jobs N]
                                     [--solvers auto gp-sampler botorch]

The problems are gramacy and gardner2, with a budget of 100, and SimOpt's FACSIZE-1, CONTAM-2 and SAN-2, with 10,000.
No solver has a start or common random numbers. The peers make 100 trials, which on SimOpt's problems average 100
replications each. Regret is the true objective less the best feasible one, over the answers that are truly feasible.
"""

import itertools

import numpy as np
import pandas as pd

from benchmarks.goals import peers
from benchmarks.goals.constrained_problems import FORMULAS, SIMOPT, constrained_problem
from benchmarks.recorded import RecordedRuns
from nkoray import Optimizer
from nkoray.gp.blas import one_thread

PEER_TRIALS = 100
FIRST_SEED = 1000
RUNS_ON_FORMULAS = {"auto": 100, "gp-sampler": 8, "botorch": 3}
RUNS_ON_SIMOPT = {"auto": 5, "gp-sampler": 2, "botorch": 0}


def auto(problem, seed):
    space = {f"x{axis}": tuple(ends) for axis, ends in enumerate(problem.bounds.tolist(), 1)}
    limited = [f"c{index}" for index in range(1, len(problem.simulate(problem.bounds[:, 1], seed, 0)))]
    constraints = [*(f"{name} <= 0" for name in limited), *problem.known]
    optimizer = Optimizer(space, problem.budget, constraints=constraints, seed=seed)
    while (increment := optimizer.ask()) is not None:
        outputs = problem.simulate(list(increment.params.values()), seed, increment.stream)
        optimizer.tell(increment, dict(zip(["value", *limited], outputs, strict=True)))
    result = optimizer.result()
    return list(result.params.values()), result.feasibility


def peer(solver, problem, seed):
    (low, high), each = problem.bounds.T, problem.budget // PEER_TRIALS
    streams = itertools.count(0, each)

    def simulate(place):
        return problem.simulate(low + place * (high - low), seed, next(streams), each)

    if solver == "botorch":
        place = peers.qlognei(simulate, len(low), PEER_TRIALS, seed)
    else:
        place = peers.gp_sampler(simulate, len(low), PEER_TRIALS, 1, seed)[0]
    return low + place * (high - low), "none"


def run(solver, problem, seed):
    constrained = constrained_problem(problem)
    with one_thread():
        point, verdict = auto(constrained, seed) if solver == "auto" else peer(solver, constrained, seed)
    value, *limited = constrained.truth(point)
    return {"value": float(f"{value:.6g}"), "excess": float(f"{max(limited):.3g}"), "verdict": verdict}


def summary(runs):
    feasible, confirmed = runs.excess <= 0, runs.verdict == "confirmed"
    return pd.Series(
        {
            "runs": len(runs),
            "truly feasible": feasible.sum(),
            "median regret": runs.regret[feasible].median(),
            "confirmed": confirmed.sum(),
            "wrongly": (confirmed & ~feasible).sum(),
        }
    )


def main():
    recorded = RecordedRuns(__file__, own=["auto"], peers={"gp-sampler": "optuna", "botorch": "botorch"})
    parser = recorded.parser()
    parser.add_argument("problems", nargs="*", default=FORMULAS + SIMOPT)
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    cases = {
        solver: [
            {"problem": name, "seed": FIRST_SEED + index}
            for name in options.problems
            for index in range(
                options.runs or (RUNS_ON_FORMULAS if name in FORMULAS else RUNS_ON_SIMOPT)[solver]
            )
        ]
        for solver in RUNS_ON_FORMULAS
    }
    runs = recorded.complete(run, cases, options)
    best = {name: constrained_problem(name).best for name in options.problems}
    runs["regret"] = np.maximum(runs.value - runs.problem.map(best), 0)
    print("The best feasible values:", best)
    print(runs.groupby(["problem", "solver"]).apply(summary).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
