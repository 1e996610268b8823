"""The least CVaR at 0.95 in 2,000 runs, beside minimizing the mean of the largest of 20 runs.

    python -m benchmarks tails [SEEDS]

The response is 4|x - 0.3|² + (0.2 + 2|x - 0.7|²)e in three parameters, with e a standardized gamma variable. Its
shape is 2, or falls from 16 to 0.25 along the first parameter.
"""

import sys

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaincc, gammaincinv

from benchmarks.common import holds, print_table, solved

SPACE, BUDGET, LEVEL, BATCH = dict.fromkeys("abc", (0, 1)), 2000, 0.95, 20
SHAPES = {"Fixed": lambda x: 2.0, "Varying": lambda x: 16 * 64.0 ** -x[0]}


def parts(x):
    return 4 * np.sum((x - 0.3) ** 2), 0.2 + 2 * np.sum((x - 0.7) ** 2)


def truth(x, shape_of):
    shape, (mean, sd) = shape_of(x), parts(x)
    beyond = shape * gammaincc(shape + 1, gammaincinv(shape, LEVEL)) / (1 - LEVEL)
    return mean + sd * (beyond - shape) / np.sqrt(shape)


def place(params):
    return np.array(list(params.values()))


def row(label, seeds):
    shape_of = SHAPES[label]
    least = minimize(truth, np.full(3, 0.5), (shape_of,), bounds=[(0, 1)] * 3).fun

    def draw(params, rng, count=None):
        shape, (mean, sd) = shape_of(place(params)), parts(place(params))
        return mean + sd * (rng.gamma(shape, size=count) - shape) / np.sqrt(shape)

    own = [solved(draw, SPACE, BUDGET, seed, objective=f"cvar(value, {LEVEL})") for seed in range(seeds)]
    largest = [
        solved(lambda params, rng: draw(params, rng, BATCH).max(), SPACE, BUDGET // BATCH, seed)
        for seed in range(seeds)
    ]
    regrets = [
        [truth(place(each.params), shape_of) - least for each in results] for results in (own, largest)
    ]
    covered = np.mean([holds(each.interval, truth(place(each.params), shape_of)) for each in own])
    return label, np.median(regrets[0]), np.mean(regrets[0]), f"{covered:.0%}", np.median(regrets[1])


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 40
    header = ["The tail's shape", "Median regret", "Mean", "Interval holds", "Median with the largest of 20"]
    print_table(header, (row(each, seeds) for each in SHAPES))
