"""Many workers and few rounds: workers that number a quarter of the budget, beside one worker.

    python -m benchmarks rounds [SEEDS] [BUDGET ...]

The six functions with noise of SD 0.2, on a virtual clock whose run times are log-normal with a log SD of 0.2.
"""

import sys

import numpy as np

from benchmarks.common import SIX, geometric_mean, on_a_clock, print_table, regret
from nkoray import Optimizer
from nkoray.problems import get_problem


def run(name, budget, workers, seed):
    """The regret, and the time over the least possible."""
    problem = get_problem(name)
    optimizer = Optimizer(problem.space, budget, seed=seed)
    time = on_a_clock(optimizer, problem.simulator(0.2), seed, workers)
    return regret(problem, optimizer.result().params), time


def row(budget, seeds):
    one, many = (
        np.array([run(name, budget, workers, seed) for name in SIX for seed in range(seeds)])
        for workers in (1, budget // 4)
    )
    alone, together = geometric_mean(one[:, 0]), geometric_mean(many[:, 0])
    return f"{budget:,}", alone, together, together / alone, many[:, 1].mean(), many[:, 1].max()


if __name__ == "__main__":
    seeds, *budgets = map(int, sys.argv[1:] or [10])
    header = ["Budget", "One worker", "Many", "Ratio", "Time over the least", "At worst"]
    print_table(header, (row(budget, seeds) for budget in budgets or (400, 4000)))
