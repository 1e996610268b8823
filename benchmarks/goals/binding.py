"""Limits that bind: how often the answer is truly feasible and confirmed, and what its margin costs.

    python -m benchmarks binding [PROBLEM ...] [--runs N] [--redo] [--jobs N]

The problems are convex, spring, beam and gramacy. The excess is the median over the answers that are truly feasible.
It is a share of the least cost, but for gramacy it is the regret itself.
"""

import pandas as pd

from benchmarks.goals.binding_problems import PROBLEMS
from benchmarks.recorded import RecordedRuns
from nkoray import Optimizer
from nkoray.streams import simulator_rng

FIRST_SEED = 1000


def solve(problem, seed):
    space = {f"x{axis}": ends for axis, ends in enumerate(problem.bounds, 1)}
    limited = [f"c{index}" for index in range(1, len(problem.truth(*(high for _, high in problem.bounds))))]
    constraints = [*(f"{name} <= {problem.limit}" for name in limited), *problem.known]
    optimizer = Optimizer(space, problem.budget, constraints=constraints, seed=seed)
    while (increment := optimizer.ask()) is not None:
        outputs = problem.simulate(increment.params.values(), simulator_rng(seed, increment.stream))
        optimizer.tell(increment, dict(zip(["value", *limited], outputs, strict=True)))
    return optimizer.result()


def run(solver, problem, seed):
    binding = PROBLEMS[problem]
    result = solve(binding, seed)
    cost, *limited = binding.truth(*result.params.values())
    excess = cost - binding.best if problem == "gramacy" else cost / binding.best - 1
    return {"excess": excess, "margin": binding.limit - max(limited), "verdict": result.feasibility}


def summary(runs):
    feasible, confirmed = runs.margin >= 0, runs.verdict == "confirmed"
    return pd.Series(
        {
            "runs": len(runs),
            "truly feasible": feasible.mean(),
            "confirmed": confirmed.mean(),
            "wrongly confirmed": (confirmed & ~feasible).mean(),
            "median excess": runs.excess[feasible].median(),
        }
    )


def main():
    recorded = RecordedRuns(__file__, own=["auto"], peers={})
    parser = recorded.parser()
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--runs", type=int, default=40)
    options = parser.parse_args()
    if unknown := set(options.problems) - set(PROBLEMS):
        parser.error(f"there is no problem {unknown.pop()!r}: choose from {', '.join(PROBLEMS)}")
    seeds = range(FIRST_SEED, FIRST_SEED + options.runs)
    cases = [{"problem": name, "seed": seed} for name in options.problems for seed in seeds]
    runs = recorded.complete(run, cases, options)
    print(runs.groupby("problem").apply(summary).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
