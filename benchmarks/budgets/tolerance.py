"""How often a study that stops by `tolerance` is truly within it, and the budget that it gives back.

python -m benchmarks tolerance [runs for each setting] [--simopt]

The six functions have noise of SD 0.2, a budget of 2,000, and tolerances of 0.05 and 0.015. With --simopt it runs the
library's problems of one and two parameters instead, with their budget of 1,000 and a tolerance of 5% of the gap
between the library's start and the best known point.
"""

import argparse

import pandas as pd

from benchmarks.common import SIX, drive, regret
from nkoray import Optimizer
from nkoray.problems import get_problem

NOISE_SD, BUDGET, TOLERANCES = 0.2, 2000, (0.05, 0.015)
SMALL_PROBLEMS, SHARE_OF_GAP = ("CNTNEWS-1", "SSCONT-1", "MM1-1", "PARAMESTI-1", "DUALSOURCING-1"), 0.05
FIRST_SEED = 1000


def row(setting, optimizer, within):
    stopped = optimizer.result().stop_reason == "converged"
    return {
        "setting": setting,
        "stopped": stopped,
        "within": within,
        "saved": 1 - optimizer.spent / optimizer.budget,
    }


def on_functions(seeds):
    for problem in map(get_problem, SIX):
        for tolerance in TOLERANCES:
            for seed in seeds:
                optimizer = Optimizer(problem.space, BUDGET, tolerance=tolerance, seed=seed)
                answer = drive(optimizer, problem.simulator(NOISE_SD), seed).result().params
                yield row(f"{problem.name}, {tolerance}", optimizer, regret(problem, answer) <= tolerance)


def on_simopt(seeds):
    from benchmarks.performance import simopt
    from benchmarks.performance.simopt_problems import boxed_problem, judge

    for name in SMALL_PROBLEMS:
        ends = simopt.start_and_best(name, simopt.RECORDED.rows())
        tolerance = SHARE_OF_GAP * abs(ends["start"] - ends["best"])
        for seed in seeds:
            optimizer = simopt.study(boxed_problem(name), seed, tolerance=tolerance)
            value = judge(name, tuple(optimizer.result().params.values()))
            yield row(name, optimizer, abs(value - ends["best"]) <= tolerance)


def summary(runs):
    stopped = runs[runs.stopped]
    return {
        "runs": len(runs),
        "stopped": len(stopped),
        "truly within": stopped.within.sum(),
        "budget saved, %": round(100 * runs.saved.mean()),
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("runs", nargs="?", type=int, default=8)
    parser.add_argument("--simopt", action="store_true")
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + options.runs)
    runs = pd.DataFrame((on_simopt if options.simopt else on_functions)(seeds))
    table = {setting: summary(each) for setting, each in runs.groupby("setting", sort=False)}
    print(pd.DataFrame(table | {"all": summary(runs)}).T.to_string())


if __name__ == "__main__":
    main()
