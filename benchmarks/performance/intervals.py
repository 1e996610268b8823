"""How often the default method's 95% interval holds the true mean, for each kind of noise.

python -m benchmarks intervals [runs for each kind]

The response is a bowl in one or two dimensions, with its own centre in each run.
"""

import math
import sys

import numpy as np
import pandas as pd

from benchmarks.common import drive
from nkoray import Optimizer
from nkoray.problems import get_problem


def with_variance(samples):
    return samples.mean(), samples.var(ddof=1) / len(samples)


# For each: the budget, the mean at a height h of the bowl, and a result with that mean.
KINDS = {
    "normal": (40, lambda h: h, lambda mean, rng: rng.normal(mean, 0.1)),
    "SD grows with the mean": (60, lambda h: h, lambda mean, rng: rng.normal(mean, 0.03 + 0.5 * mean)),
    "exponential": (80, lambda h: 1 + 4 * h, lambda mean, rng: rng.exponential(mean)),
    "log-normal, sigma 1": (80, lambda h: 1 + 8 * h, lambda mean, rng: mean * rng.lognormal(-0.5)),
    "0 or 1": (100, lambda h: 0.05 + 0.5 * h, lambda mean, rng: rng.random() < mean),
    "counts": (60, lambda h: 0.5 + 8 * h, lambda mean, rng: rng.poisson(mean)),
    "one in twenty is 100 SDs high": (
        120,
        lambda h: 0.5 + 4 * h,
        lambda mean, rng: rng.normal(mean - 0.5, 0.1) + 10 * (rng.random() < 0.05),
    ),
    "variance of 3 normal draws": (
        50,
        lambda h: h,
        lambda mean, rng: with_variance(rng.normal(mean, 0.2, 3)),
    ),
    "variance of 5 exponential draws": (
        50,
        lambda h: 1 + 4 * h,
        lambda mean, rng: with_variance(rng.exponential(mean, 5)),
    ),
}
FIRST_SEED = 1000


def holds(space, budget, truth, simulate, seed):
    result = drive(Optimizer(space, budget, seed=seed), simulate, seed).result()
    return result.interval[0] <= truth(result.params) <= result.interval[1]


def on_a_bowl(kind, seed):
    budget, mean_at, draw = KINDS[kind]
    centre = np.random.default_rng(seed).uniform(0.2, 0.8, 1 + seed % 2)

    def truth(params):
        return mean_at(float(((np.array(list(params.values())) - centre) ** 2).sum()))

    space = {f"x{axis}": (0, 1) for axis in range(len(centre))}
    return holds(space, budget, truth, lambda params, rng: draw(truth(params), rng), seed)


def main(runs):
    inventory, shares = get_problem("inventory"), {}
    for index, kind in enumerate([*KINDS, "the inventory model"]):
        seeds = range(FIRST_SEED + index * runs, FIRST_SEED + (index + 1) * runs)
        shares[kind] = np.mean(
            [
                on_a_bowl(kind, seed)
                if kind in KINDS
                else holds(inventory.space, 60, inventory.truth, inventory.simulator(), seed)
                for seed in seeds
            ]
        )
    shares["all"] = np.mean(list(shares.values()))
    print(pd.Series(shares).to_string(float_format="{:.1%}".format))
    print(f"The standard error of each kind's share is about {math.sqrt(0.05 * 0.95 / runs):.1%}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 150)
