"""The default method's regret after 300 increments of a budget of 200,000, beside that of a budget of 300.

python -m benchmarks anytime [seeds]
"""

import sys

from benchmarks.common import SIX, drive, geometric_mean, regret
from nkoray import Optimizer
from nkoray.problems import get_problem

NOISE_SD = 0.2
READ_AT = 300


def run(name, budget, seed):
    problem = get_problem(name)
    optimizer = drive(Optimizer(problem.space, budget, seed=seed), problem.simulator(NOISE_SD), seed, READ_AT)
    return regret(problem, optimizer.result().params)


def main(seeds):
    small, large = (
        geometric_mean([run(name, budget, seed) for name in SIX for seed in range(seeds)])
        for budget in (READ_AT, 200_000)
    )
    print(f"regret {small:.4f} with a budget of 300; {large:.4f} read early; a ratio of {large / small:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
