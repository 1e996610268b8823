"""`targets` beside a hand-written squared error, where the noise varies tenfold over the space.

python -m benchmarks targets [runs]

The output is x plus noise whose SD rises from 0.08 to 0.8, and its target is 0.6. So the right answer is 0.6.
"""

import sys

import numpy as np

from benchmarks.common import drive
from nkoray import Optimizer

TARGET = 0.6
BUDGET = 400


def output(params, rng):
    return rng.normal(params["x"], 0.08 + 0.72 * params["x"])


WAYS = {
    "targets": ({"targets": {"k": TARGET}}, lambda params, rng: {"k": output(params, rng)}),
    "squared error": ({}, lambda params, rng: (output(params, rng) - TARGET) ** 2),
}


def main(runs):
    for way, (goal, simulate) in WAYS.items():
        misses = np.array(
            [
                drive(Optimizer({"x": (0, 1)}, BUDGET, seed=seed, **goal), simulate, seed)
                .result()
                .params["x"]
                - TARGET
                for seed in range(runs)
            ]
        )
        error = misses.std(ddof=1) / np.sqrt(runs)
        print(
            f"{way}: off by {misses.mean():+.3f} on average (SE {error:.3f}); RMS {np.sqrt(np.mean(misses**2)):.3f}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25)
