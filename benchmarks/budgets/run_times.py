"""Regret at a deadline where run times vary a hundredfold, with and without buying information by the second.

    python -m benchmarks run_times [SEEDS]

The six functions with noise of SD 0.2, on four virtual workers. The run time rises along one parameter, towards
the side of the optimum or away from it. The deadline allows 150 runs of the middling time.
"""

import sys
from unittest import mock

import numpy as np

from benchmarks.budgets.time_budget import TOTAL, run
from benchmarks.common import SIX, geometric_mean, print_table, regret
from nkoray.coordinator.time_budget.finishing import working_time
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.problems import get_problem

WORKERS, RUNS, VARIATION = 4, 150, 100


def one(name, is_dear, seed):
    problem = get_problem(name)
    # Along the parameter in which the optimum lies farthest from the middle.
    axis = max(problem.space, key=lambda each: abs(problem.optimum[each] - 0.5))
    side = (1 if problem.optimum[axis] > 0.5 else -1) * (1 if is_dear else -1)

    def seconds_of(increment):
        chance = np.random.default_rng([seed, increment.id]).lognormal(0, 0.2)
        return WORKERS * TOTAL / RUNS * VARIATION ** (side * (increment.params[axis] - 0.5)) * chance

    optimizer = StudyOptimizer(problem.space, MAX_BUDGET, seed=seed)
    run(optimizer, problem.simulator(0.2), seconds_of, lambda now: WORKERS, working_time(TOTAL))
    return regret(problem, optimizer.result().params)


def row(is_dear, seeds):
    def mean():
        return geometric_mean([one(name, is_dear, seed) for name in SIX for seed in range(seeds)])

    with mock.patch("nkoray.surrogate.cost.CostModel.of", return_value=None):
        blind = mean()
    return "Dear" if is_dear else "Cheap", blind, (thrifty := mean()), thrifty / blind


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 10
    print_table(
        ["The optimum is", "By the run", "By the second", "Ratio"],
        (row(each, seeds) for each in (False, True)),
    )
