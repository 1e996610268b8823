"""How often the interval holds on chains that remember, or that start far from their steady state.

    python -m benchmarks chains [SEEDS] [WORKERS]

A bowl plus the running mean of a series, at 50 steps to an increment and a budget of 300. The queue has one server
and a load of 0.8 to 0.95, starts empty, and serves 200 customers in an increment.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from benchmarks.common import geometric_mean, holds, print_table
from nkoray import Optimizer
from nkoray.streams import simulator_rng

SPACE, BUDGET, STEPS, CUSTOMERS = {"x": (0, 1), "y": (0, 1)}, 300, 50, 200


def bowl(params):
    return 4 * ((params["x"] - 0.62) ** 2 + (params["y"] - 0.27) ** 2)


def series(correlation, start=None, reports=False):
    def chain(params, rng):
        last, total = rng.normal() if start is None else start, 0.0
        for count in range(STEPS, 10**9, STEPS):
            shocks = rng.normal(0, np.sqrt(1 - correlation**2), STEPS)
            values = lfilter([1], [1, -correlation], shocks, zi=[correlation * last])[0]
            last, total = values[-1], total + values.sum()
            yield bowl(params) + total / count, 1 / count if reports else None

    return chain, bowl


def load(params):
    return 0.95 - 0.15 * params["x"]


def price(params):
    return 60 * params["x"] ** 2 + 20 * (params["y"] - 0.27) ** 2


def queue(params, rng):
    wait, total = 0.0, 0.0
    for count in range(CUSTOMERS, 10**9, CUSTOMERS):
        walk = np.cumsum(rng.exponential(1, CUSTOMERS) - rng.exponential(1 / load(params), CUSTOMERS))
        waits = walk - np.minimum(np.minimum.accumulate(walk), -wait)
        wait, total = waits[-1], total + waits.sum()
        yield price(params) + total / count


CHAINS = {
    "No memory": series(0.0),
    "Correlation 0.98": series(0.98),
    "The same, reporting the variance of independent steps": series(0.98, reports=True),
    "Correlation 0.96, starting at −8": series(0.96, start=-8.0),
    "A queue near saturation": (queue, lambda params: price(params) + load(params) / (1 - load(params))),
}


def solve(simulate, seed, workers=1):
    optimizer, chains = Optimizer(SPACE, BUDGET, seed=seed), {}
    while (increment := optimizer.ask()) is not None:
        if (key := (increment.id % workers, increment.point)) not in chains:
            chains[key] = increment.id, simulate(increment.params, simulator_rng(seed, increment.stream))
        optimizer.tell(increment, next(chains[key][1]), chain=chains[key][0])
    return optimizer.result()


def row(label, seeds, workers):
    simulate, truth = CHAINS[label]
    least = min(truth({"x": x, "y": 0.27}) for x in np.linspace(0, 1, 1001))
    results = [solve(simulate, seed, workers) for seed in range(seeds)]
    return (
        label,
        f"{np.mean([holds(each.interval, truth(each.params)) for each in results]):.0%}",
        np.median([each.interval[1] - each.interval[0] for each in results]),
        geometric_mean([max(truth(each.params) - least, 1e-4) for each in results]),
        f"{np.mean([any('warm up' in note or 'too short' in note for note in each.notes) for each in results]):.0%}",
    )


if __name__ == "__main__":
    seeds, workers = map(int, [*sys.argv[1:], *("100", "1")[len(sys.argv) - 1 :]])
    print_table(
        ["The chain", "Holds", "Width", "Regret", "Has a note"],
        (row(each, seeds, workers) for each in CHAINS),
    )
