"""The default method's average rank among the papers' methods, on the settings and seeds of finished grids.

nkoray bench configs/grids/benchmark-main.yaml
nkoray bench configs/grids/heterogeneous-noise.yaml
python -m benchmarks ranks runs/benchmark-main runs/heterogeneous-noise

The default method gets none of the grid's hints: no noise level, design size, kernel or range bounds.
"""

import sys
from pathlib import Path

import pandas as pd

from benchmarks.common import drive, geometric_mean
from nkoray import Optimizer
from nkoray.problems import get_problem

BLOCK = ["problem", "noise_sd", "budget", "seed"]


def run(block):
    problem = get_problem(block["problem"])
    simulate = problem.simulator(block["noise_sd"] or None)
    result = drive(
        Optimizer(problem.space, block["budget"], seed=block["seed"]), simulate, block["seed"]
    ).result()
    return block | {"method": "auto", "regret": abs(problem.truth(result.params) - problem.minimum)}


def main(folder):
    theirs = pd.read_csv(Path(folder) / "results.csv").fillna({"noise_sd": 0})
    ours = pd.DataFrame(map(run, theirs[BLOCK].drop_duplicates().to_dict("records")))
    runs = pd.concat([theirs[[*BLOCK, "method", "regret"]], ours], ignore_index=True)
    runs["rank"] = runs.groupby(BLOCK)["regret"].rank(na_option="bottom")
    runs["regret"] = runs["regret"].clip(lower=1e-4)
    per_dimension = runs["budget"] // runs["problem"].map(lambda name: len(get_problem(name).space))
    settings = [runs["noise_sd"], per_dimension.rename("budget / d")]
    print(f"{folder}: average rank in {len(ours)} blocks")
    print(runs.pivot_table("rank", settings, "method").round(2).to_string())
    print("geometric mean regret")
    print(runs.pivot_table("regret", settings, "method", geometric_mean).round(4).to_string())


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        main(argument)
