"""The default method's regret beside its peers', and the honesty of its interval in the same runs.

python -m benchmarks answer [seeds]

answer.csv holds the regrets of Optuna's GPSampler, BoTorch's qLogNEI and DiceOptim's AEI on this protocol:
noise SD 0.2 (told only to DiceOptim), a budget of 20d, one worker.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import REGRET_FLOOR, SIX, drive, geometric_mean, regret
from nkoray import Optimizer
from nkoray.problems import get_problem

NOISE_SD = 0.2


def run(name, seed):
    problem = get_problem(name)
    budget = 20 * len(problem.space)
    result = drive(Optimizer(problem.space, budget, seed=seed), problem.simulator(NOISE_SD), seed).result()
    low, high = result.interval
    return {
        "peer": "auto",
        "problem": name,
        "regret": regret(problem, result.params),
        "covered": low <= problem.truth(result.params) <= high,
        "width": (high - low) / (2 * 1.96 * NOISE_SD / np.sqrt(budget / 10)),
    }


def main(seeds):
    ours = pd.DataFrame([run(name, seed) for name in SIX for seed in range(seeds)])
    runs = pd.concat([ours, pd.read_csv(Path(__file__).with_name("answer.csv"))])
    runs["regret"] = runs["regret"].clip(lower=REGRET_FLOOR)
    table = runs.pivot_table("regret", "problem", "peer", geometric_mean).loc[SIX]
    table["covered"] = ours.groupby("problem")["covered"].mean()
    table["width"] = ours.groupby("problem")["width"].median()
    table.loc["all"] = [
        *table.iloc[:, :-2].apply(geometric_mean),
        ours["covered"].mean(),
        ours["width"].median(),
    ]
    print(table.round(4).to_string())
    print("width: the median interval over what a tenth of the budget at the answer would give")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
