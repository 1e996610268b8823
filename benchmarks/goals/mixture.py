"""SimOpt's NETWORK-1, whose ten routing probabilities must sum to 1.

python -m benchmarks mixture [runs]

The budget is the library's, 1,000, with no start. Answers are judged on 400 fresh common replications.
"""

import sys

import numpy as np

from benchmarks.performance.simopt import FIRST_STREAM
from benchmarks.performance.simopt_problems import BEST_KNOWN_POINTS, boxed_problem, judge, mean_result
from nkoray import Optimizer

NAME = "NETWORK-1"


def main(runs):
    problem = boxed_problem(NAME)
    space = {f"p{index}": (0, 1) for index in range(problem.dim)}
    start, best = judge(NAME, problem.factors["initial_solution"]), judge(NAME, BEST_KNOWN_POINTS[NAME])
    print(f"The library's start costs {start:.2f}, and the best known point {best:.2f}.")
    for seed in range(runs):
        optimizer = Optimizer(
            space, problem.factors["budget"], constraints=[" + ".join(space) + " == 1"], seed=seed
        )
        outside = 0
        while (increment := optimizer.ask()) is not None:
            point = tuple(increment.params.values())
            outside += not problem.check_deterministic_constraints(point)
            optimizer.tell(increment, mean_result(problem, point, FIRST_STREAM + seed, increment.stream))
        value = judge(NAME, tuple(optimizer.result().params.values()))
        gap = np.round(100 * (value - best) / (start - best), 1)
        print(f"cost {value:.2f}; {gap}% of the gap left; {outside} increments that the library refuses")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
