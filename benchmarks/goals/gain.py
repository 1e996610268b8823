"""How often the interval of the gain over a baseline holds the true gain, and whether the gain is biased.

python -m benchmarks gain [runs for each kind]

The response is a bowl in one or two dimensions. Its centre and the baseline differ in each run.
"""

import sys

import numpy as np
import pandas as pd

from nkoray import Optimizer
from nkoray.streams import simulator_rng

BUDGET = 80
FIRST_SEED = 1000


def mostly_shared(mean, rng):
    own = np.random.default_rng([int(rng.integers(2**32)), int(1e12 * mean)])
    return mean + rng.normal(0, 0.3) + own.normal(0, 0.1)


# For each: whether streams are common, the mean at a height h of the bowl, and a result with that mean.
KINDS = {
    "normal": (False, lambda h: h, lambda mean, rng: rng.normal(mean, 0.1)),
    "nothing to gain": (False, lambda h: 0.0, lambda mean, rng: rng.normal(mean, 0.1)),
    "exponential": (False, lambda h: 1 + 4 * h, lambda mean, rng: rng.exponential(mean)),
    "counts": (False, lambda h: 2 + 8 * h, lambda mean, rng: rng.poisson(mean)),
    "normal, common streams": (True, lambda h: h, mostly_shared),
    "exponential, common streams": (True, lambda h: 1 + 4 * h, lambda mean, rng: rng.exponential(mean)),
    "counts, common streams": (True, lambda h: 2 + 8 * h, lambda mean, rng: rng.poisson(mean)),
}


def run(kind, seed):
    common, mean_at, draw = KINDS[kind]
    centre, today = np.random.default_rng(seed).uniform(0.1, 0.9, (2, 1 + seed % 2))

    def truth(params):
        return mean_at(float(((np.array(list(params.values())) - centre) ** 2).sum()))

    baseline = {f"x{axis}": float(value) for axis, value in enumerate(today)}
    space = dict.fromkeys(baseline, (0, 1))
    optimizer = Optimizer(space, BUDGET, baseline=baseline, common_random_numbers=common, seed=seed)
    while (increment := optimizer.ask()) is not None:
        optimizer.tell(increment, draw(truth(increment.params), simulator_rng(seed, increment.stream)))
    result = optimizer.result()
    gain, true = result.gain, truth(baseline) - truth(result.params)
    return {"kind": kind, "holds": gain.interval[0] <= true <= gain.interval[1], "error": gain.value - true}


def main(runs):
    table = pd.DataFrame(
        run(kind, FIRST_SEED + index * runs + each)
        for index, kind in enumerate(KINDS)
        for each in range(runs)
    )
    kinds = table.groupby("kind", sort=False)
    summary = {"holds": kinds.holds.mean(), "mean error": kinds.error.mean(), "its SE": kinds.error.sem()}
    print(pd.DataFrame(summary).round(3).to_string())
    print(f"The interval holds in {table.holds.mean():.1%} of {len(table)} runs.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
