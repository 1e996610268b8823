"""Seeded studies on the benchmark families, in a suite for each circumstance that some rule of the search is for.

A suite takes a seed and gives the regret of one study. The families' functions have an SD of 1.
"""

import math

import numpy as np
from scipy.optimize import minimize

from benchmarks.performance.families import FAMILIES, instance
from nkoray import Optimizer
from nkoray.streams import simulator_rng


def answer(seed, dimension, budget, simulate, **settings):
    optimizer = Optimizer({f"x{axis}": (0, 1) for axis in range(dimension)}, budget, seed=seed, **settings)
    while increment := optimizer.ask():
        x = np.array(list(increment.params.values()))
        optimizer.tell(increment, simulate(x, simulator_rng(seed, increment.stream)))
    return np.array(list(optimizer.result().params.values()))


def drawn(seed, dimensions):
    """Every family meets every dimension and both levels of noise in turn."""
    turn, family = divmod(seed, len(FAMILIES))
    dimension = max(dimensions[turn % len(dimensions)], 2 if list(FAMILIES)[family] == "valley" else 1)
    function = instance(list(FAMILIES)[family], dimension, seed)
    return dimension, lambda x: float(function(x)[0]), (0.2, 0.03)[(turn // len(dimensions) + family) % 2]


def noisy(dimensions, budget):
    def suite(seed):
        dimension, truth, sd = drawn(seed, dimensions)
        return truth(answer(seed, dimension, budget * dimension, lambda x, rng: truth(x) + rng.normal(0, sd)))

    return suite


def coco(seed):
    """COCO's functions in two dimensions, on instances that no figure uses. Most are far from tidy."""
    from cocoex import BareProblem

    problem = BareProblem("bbob", 1 + seed % 24, 2, 11 + seed // 24)

    def truth(x):
        return float(problem(10 * x - 5)) - problem.best_value()

    return max(truth(answer(seed, 2, 250, lambda x, rng: truth(x) + rng.normal())), 1e-3)


def lopsided(seed):
    """Stocks of one or two goods, with a large budget: a shortage costs several times what a surplus does."""
    rng = np.random.default_rng(seed)
    dimension = 1 + seed % 2
    demand, shortage = rng.uniform(0.05, 0.2, dimension), rng.uniform(3, 12, dimension)

    def simulate(x, rng):
        return float(
            np.sum(
                x + shortage * np.maximum(demand * rng.exponential(size=(8, dimension)) - x, 0).mean(axis=0)
            )
        )

    x = answer(seed, dimension, 400 * dimension, simulate)
    return float(np.sum(x + shortage * demand * np.exp(-x / demand) - demand * (1 + np.log(shortage))))


def steep(seed):
    """Costs such as 1/x, which blow up at a bound."""
    dimension = (4, 8, 13)[seed % 3]
    scales = np.random.default_rng(seed).uniform(0.1, 0.4, dimension)

    def truth(x):
        return float(np.mean((x + 0.001) / scales + scales / (x + 0.001))) - 2

    return truth(answer(seed, dimension, 40 * dimension, lambda x, rng: truth(x) + rng.normal(0, 0.1)))


def corner(seed):
    """Slopes that lead to a corner, with a small budget."""
    dimension = 1 + seed % 4
    slopes = np.random.default_rng(seed).uniform(0.3, 1, dimension)
    return answer(seed, dimension, 20 * dimension, lambda x, rng: slopes @ x + rng.normal(0, 0.05)) @ slopes


def basins(seed):
    """A start in a sharp funnel, and a deeper one elsewhere."""
    rng = np.random.default_rng(seed)
    first = rng.uniform(0.1, 0.9, 2)
    second = (first + rng.uniform(0.35, 0.65, 2)) % 1

    def truth(x):
        return min(0.3 + math.dist(x, first) ** 0.5, 4 * math.dist(x, second))

    start = {"x0": first[0] + 0.02, "x1": first[1]}
    return truth(answer(seed, 2, 200, lambda x, rng: truth(x) + rng.normal(0, 0.005), start=start))


def rough(seed):
    """With repeatable detail that is too fine to model."""
    dimension, smooth, _ = drawn(seed, (2, 3))
    waves = np.random.default_rng(seed).normal(0, 300, (dimension, 3))

    def truth(x):
        return smooth(x) + 0.05 * float((1 + np.sin(x @ waves)).sum())

    return truth(answer(seed, dimension, 70 * dimension, lambda x, rng: truth(x) + rng.normal(0, 0.01)))


def streams(seed):
    """Each stream offsets the response, and moves it: so its bends are not those of the mean."""
    dimension, function, _ = drawn(seed, (1, 2, 4))
    shifts = np.random.default_rng(seed).normal(0, 0.05, (32, dimension))

    def truth(x):
        return np.mean([function(x + shift) for shift in shifts])

    def simulate(x, rng):
        return function(x + shifts[rng.integers(len(shifts))]) + rng.normal(0, 0.3)

    found = answer(seed, dimension, 100 + 30 * dimension, simulate, common_random_numbers=True)
    start = min(np.random.default_rng(seed).random((200, dimension)), key=function)
    least = min(minimize(truth, x, bounds=[(0, 1)] * dimension, tol=1e-4).fun for x in (found, start))
    return truth(found) - least


def yields(seed):
    """A yield that is 0 but along a thin tube, near which the baseline lies. An infeasible answer has a regret of 1."""
    rng = np.random.default_rng(seed)
    width, offsets = rng.uniform(0.025, 0.06), rng.uniform(-0.15, 0.15, 3)

    def chance(x):
        return (
            0.999
            * np.exp(-((np.linalg.norm(x[1:] - 0.2 - 0.6 * x[0] - offsets) / width) ** 4))
            * (x[0] > 0.3)
        )

    def simulate(x, rng):
        return {"power": x[0] + rng.normal(0, 0.01), "yield": np.mean(rng.random(20) < chance(x))}

    today = {f"x{axis}": value for axis, value in enumerate([0.8, *(0.68 + offsets + 0.42 * width)])}
    goal = {"objective": "power", "constraints": ["yield >= 0.9"], "baseline": today}
    x = answer(seed, 4, 250, simulate, **goal)
    return x[0] - 0.3 if chance(x) >= 0.9 else 1.0


def chains(seed):
    """A new chain warms up for as long as three increments take, and the study is read when the time is up."""
    dimension, truth, sd = drawn(seed, (2, 3))
    optimizer, terms = Optimizer({f"x{axis}": (0, 1) for axis in range(dimension)}, 10_000, seed=seed), {}
    while optimizer.spent + 3 * len(terms) < 150 * dimension:
        increment = optimizer.ask()
        chain, x = terms.setdefault(increment.point, []), np.array(list(increment.params.values()))
        chain.append(truth(x) + simulator_rng(seed, increment.stream).normal(0, sd))
        optimizer.tell(increment, np.mean(chain), chain=increment.point)
    return truth(np.array(list(optimizer.result().params.values())))


SUITES = {
    "small": noisy((2, 3, 4, 6), 20),
    "ample": noisy((1, 2, 3, 4), 70),
    "wide": noisy((8, 12), 30),
    "coco": coco,
    "lopsided": lopsided,
    "steep": steep,
    "basins": basins,
    "corner": corner,
    "rough": rough,
    "streams": streams,
    "chains": chains,
    "yields": yields,
}
