"""Whether choosing the precision pays: many cheap, very noisy increments against a fixed ten a point.

python -m benchmarks precision [seeds]
"""

import sys

import pandas as pd

from benchmarks.common import SIX, drive, geometric_mean, paper_optimizer, regret
from nkoray import Optimizer
from nkoray.problems import get_problem

NOISE_SD = 1.0  # of one increment: as large as the functions' own SD


def main(seeds):
    rows = []
    for name in SIX:
        problem = get_problem(name)
        for seed in range(seeds):
            optimizers = {
                "AEI, 2,000": paper_optimizer(name, {"name": "aei", "increments": 10}, 2000, NOISE_SD, seed),
                "auto, 2,000": Optimizer(problem.space, 2000, seed=seed),
                "auto, 20,000": Optimizer(problem.space, 20_000, seed=seed),
            }
            for label, optimizer in optimizers.items():
                answer = drive(optimizer, problem.simulator(NOISE_SD), seed).result().params
                rows.append({"problem": name, "method": label, "regret": regret(problem, answer)})
    table = pd.DataFrame(rows).pivot_table("regret", "problem", "method", geometric_mean).loc[SIX]
    table.loc["all"] = table.apply(geometric_mean)
    print(table.round(4).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
