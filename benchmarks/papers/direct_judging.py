"""How DIRECT's two-dimensional rows of Huang et al.'s table III depend on the way that a run is judged.

A grid judges the point with the best result when an iteration ends. This looks after every evaluation, at
that point and at the truly best one so far.

    python -m benchmarks direct_judging
"""

import numpy as np

import nkoray
from nkoray.grids.convergence import SOLVED
from nkoray.problems import PROBLEMS

CASES = [("camel", 0.12), ("camel", 0.24), ("tilted_branin", 2.0), ("tilted_branin", 0.0)]
RUNS = 200


def s99(problem, noise_sd, seed):
    optimizer = nkoray.Optimizer(problem.space, 200 * len(problem.space), method="direct")
    rng, truths, results, solved = np.random.default_rng(seed), [], [], {}
    while len(solved) < 2 and (increment := optimizer.ask()):
        truths.append(problem.truth(increment.params))
        results.append(rng.normal(truths[-1], noise_sd))
        optimizer.tell(increment, results[-1])
        for rule, value in (("best result", truths[np.argmin(results)]), ("truly best", min(truths))):
            if truths[0] - value >= SOLVED * (truths[0] - problem.minimum):
                solved.setdefault(rule, len(truths))
    return solved


if __name__ == "__main__":
    for name, noise_sd in CASES:
        runs = [s99(PROBLEMS[name], noise_sd, seed) for seed in range(RUNS)]
        for rule in ("best result", "truly best"):
            steps = [run[rule] for run in runs if rule in run]
            print(f"{name}, SD {noise_sd:g}, by the {rule}: {len(steps) / RUNS:.0%}, {np.mean(steps):.1f}")
