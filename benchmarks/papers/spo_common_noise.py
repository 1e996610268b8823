"""SPO's medians on Forrester's function when the best mean wins, with independent and with common noise.

The SPOT package starts every point from the same seed, so the k-th replicates of all points share their
noise, and comparisons between points are nearly exact. `common_random_numbers` does the same. This shows how much
of the gap to tables 4 to 6 of Bartz-Beielstein et al. 2015 that accounts for. The forest takes a few minutes.

    python -m benchmarks spo_common_noise [--repeats 50] [--models forest kriging cokriging]
"""

import argparse
from itertools import product

import numpy as np

import nkoray
from nkoray.problems import PROBLEMS
from nkoray.streams import simulator_rng

FORRESTER = PROBLEMS["forrester"]
SETTINGS = list(product((20, 50), ("sharpening", "ocba")))
PAPER = {
    "forest": (-5.867, -5.663, -6.017, -5.955),
    "kriging": (-5.770, -5.692, -6.012, -6.012),
    "cokriging": (-6.017, -6.017, -6.011, -6.014),
}


def true_value(method: dict[str, str], budget: int, seed: int, *, common: bool) -> float:
    optimizer = nkoray.Optimizer(
        FORRESTER.space, budget, method=method, seed=seed, coarse_cost=0, common_random_numbers=common
    )
    simulators = {False: FORRESTER.simulator(), True: FORRESTER.coarse_simulator()}
    while increment := optimizer.ask():
        rng = simulator_rng(seed, increment.stream)
        optimizer.tell(increment, simulators[increment.coarse](increment.params, rng))
    return FORRESTER.truth(optimizer.result().params)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=50)
    parser.add_argument("--models", nargs="+", choices=PAPER, default=list(PAPER))
    arguments = parser.parse_args()

    print("| Model | Budget | Allocation | Paper | Independent noise | Common noise |\n" + "|---" * 6 + "|")
    for model in arguments.models:
        for (budget, allocation), printed in zip(SETTINGS, PAPER[model], strict=True):
            method = {"name": "spo", "model": model, "allocation": allocation, "best_by": "mean"}
            seeds = range(arguments.repeats)
            independent, shared = (
                np.median([true_value(method, budget, seed, common=common) for seed in seeds])
                for common in (False, True)
            )
            print(f"| {model} | {budget} | {allocation} | {printed:.3f} | {independent:.3f} | {shared:.3f} |")


if __name__ == "__main__":
    main()
