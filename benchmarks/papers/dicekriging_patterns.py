"""Do the authors' own models show the paper's patterns of kernel and design, or ours?

Runs one case of each pattern of section 5.1.1 of Picheny et al. 2012 twice: with nkoray, and with a loop in R
on DiceKriging. It needs `Rscript` with that package (conda-forge's r-dicekriging). About 40 minutes of one core.

All three patterns are reversed in `benchmark-complete`. If nkoray's kriging were the cause, the loop in R would side
with the paper. Both loops follow one reading of the protocol, so a misreading would affect both. The cases have
noise SD 0.05, 80 evaluations, 40 repeats and the paper's bounds on the ranges.

    python -m benchmarks dicekriging_patterns [--repeats 40] [--jobs 1]
"""

import argparse
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import nkoray

NOISE_SD = 0.05
BUDGET = 80


class Level(NamedTuple):
    problem: str
    criterion: str
    kernel: str
    initial_points: int


# The level that the paper finds better comes first.
CASES = {
    "Goldstein-Price, RI: Gaussian against Matérn 3/2": (
        Level("goldstein_price", "RI", "gaussian", 20),
        Level("goldstein_price", "RI", "matern32", 20),
    ),
    "Rosenbrock, MQ10: Gaussian against Matérn 3/2": (
        Level("rosenbrock4", "MQ10", "gaussian", 40),
        Level("rosenbrock4", "MQ10", "matern32", 40),
    ),
    "Rosenbrock, MQ10: 10d against 4d points": (
        Level("rosenbrock4", "MQ10", "gaussian", 40),
        Level("rosenbrock4", "MQ10", "gaussian", 16),
    ),
}


def study_in_r(level, seed):
    script = Path(__file__).with_name("dicekriging_study.R")
    command = ["Rscript", script, *map(str, (*level, NOISE_SD, BUDGET, seed))]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.run(command, env=one_thread, stdout=subprocess.PIPE, check=True).stdout)


@cache
def regrets_in_r(level, repeats, jobs):
    return np.array(Parallel(jobs, prefer="threads")(delayed(study_in_r)(level, s) for s in range(repeats)))


@cache
def regrets_in_nkoray(level, repeats):
    grid = {
        "problems": [level.problem],
        "methods": [level.criterion],
        "kernel": level.kernel,
        "initial_points": level.initial_points,
        "noise_sd": NOISE_SD,
        "noise_known": True,
        "budget": BUDGET,
        "repeats": repeats,
    }
    with tempfile.TemporaryDirectory() as folder:
        table = nkoray.bench(grid, out=folder, workers=0, tracking=False, progress=False)
    return table.sort_values("repeat").regret.to_numpy()


def duel(first, second):
    wins = f"{(first < second).sum()} : {(first > second).sum()}"
    return f"wins {wins}, median regret {np.median(first):.4f} : {np.median(second):.4f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()

    for title, levels in CASES.items():
        ours = [regrets_in_nkoray(level, arguments.repeats) for level in levels]
        theirs = [regrets_in_r(level, arguments.repeats, arguments.jobs) for level in levels]
        print(f"{title}\n  nkoray       {duel(*ours)}\n  DiceKriging  {duel(*theirs)}", flush=True)


if __name__ == "__main__":
    main()
