"""Studies on the unit cube, whose simulators take an array."""

import numpy as np

from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive

CENTRE = np.array([0.3, 0.65, 0.45])


def bowl(x):
    return float(((x - np.resize(CENTRE, len(x))) ** 2).sum())


def cube(dimension):
    return {f"x{axis}": (0, 1) for axis in range(dimension)}


def place(params):
    return np.array(list(params.values()), dtype=float)


def named(x):
    return {f"x{axis}": float(value) for axis, value in enumerate(x)}


def on_cube(simulate, dimension, budget, *, earlier=(), workers=1, stop_after=None, **settings):
    optimizer = StudyOptimizer(cube(dimension), budget, **settings)
    for x, outcome in earlier:
        optimizer.add_result(named(x), outcome)
    drive(optimizer, lambda params, rng: simulate(place(params), rng), workers=workers, stop_after=stop_after)
    return optimizer.result()


def over_seeds(seeds, *arguments, **settings):
    return [on_cube(*arguments, seed=seed, **settings) for seed in range(seeds)]


def median_of(truth, results):
    return np.median([truth(place(result.params)) for result in results])


def misses(truth, results):
    """How many of the intervals do not hold the true value."""
    return sum(not each.interval[0] <= truth(place(each.params)) <= each.interval[1] for each in results)
