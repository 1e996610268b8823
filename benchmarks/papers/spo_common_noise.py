"""SPO's medians on Forrester's function when the best mean wins, with independent and with common noise.

The SPOT package starts every point from the same seed, so the k-th replicates of all points share their
noise, and comparisons between points are nearly exact. `common_random_numbers` does the same. This shows how much
of the gap to tables 4 to 6 of Bartz-Beielstein et al. 2015 that accounts for. The forest takes a few minutes.

    python -m benchmarks spo_common_noise [--repeats 50] [--models forest kriging cokriging] [--noise common]

The paper does not say whether its noise was common, but the forest with sharpening suggests so. At 50 evaluations
its quartiles are then -6.020 and -6.009, against the paper's -6.020 and -6.007. Independent noise gives a median
of -5.921.
"""

import argparse
from itertools import product

import numpy as np

import nkoray
from nkoray.problems import PROBLEMS
from nkoray.streams import simulator_rng

FORRESTER = PROBLEMS["forrester"]
SETTINGS = list(product((20, 50), ("sharpening", "ocba")))
NOISES = ("independent", "common")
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
    parser.add_argument("--noise", nargs="+", choices=NOISES, default=list(NOISES))
    arguments = parser.parse_args()

    print("Medians, with the quartiles in brackets")
    for model in arguments.models:
        for (budget, allocation), printed in zip(SETTINGS, PAPER[model], strict=True):
            method = {"name": "spo", "model": model, "allocation": allocation, "best_by": "mean"}
            seeds = range(arguments.repeats)
            cells = [f"paper {printed:.3f}"]
            for noise in arguments.noise:
                values = [true_value(method, budget, seed, common=noise == "common") for seed in seeds]
                low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
                cells.append(f"{noise} noise {median:.3f} ({low:.3f}, {high:.3f})")
            print(f"{model}, {budget} evaluations, {allocation}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
