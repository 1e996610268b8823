"""Studies on the unit cube, whose simulators take an array."""

import math

import numpy as np
from scipy.stats import special_ortho_group

from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive

CENTRE = np.array([0.3, 0.65, 0.45])
TURN = special_ortho_group.rvs(3, random_state=0)
QUARTER = {"objective": "cost", "constraints": ["area >= 0.25"]}  # of `rectangle`: 1 is least, at (0.5, 0.5)
BOTH = {"objective": {"near": "minimize", "far": "maximize"}}  # of `two_centres`


def bowl(x):
    return float(((x - np.resize(CENTRE, len(x))) ** 2).sum())


def ridge(x):
    along, *across = (x - 0.4) @ TURN
    return 20 * along**2 + 500 * math.hypot(*across)


def noisy(truth, sd):
    return lambda x, rng: truth(x) + rng.normal(0, sd)


def rectangle(x, rng):
    return {"cost": x.sum() + rng.normal(0, 0.05), "area": x.prod() + rng.normal(0, 0.02)}


def two_centres(x, rng):
    """The trade-offs lie between (0.2, 0.5) and (0.8, 0.5)."""
    near, far = ((x - [[0.2, 0.5], [0.8, 0.5]]) ** 2).sum(axis=1) + rng.normal(0, 0.01, 2)
    return {"near": near, "far": -far}


def frozen(x):
    """Noisy, but the same each time."""
    return bowl(x) + np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32)).normal(0, 0.1)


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


def as_chains(simulate, dimension, budget, *, variance=None, **settings):
    """Each point has one chain, which gives the running mean of each output."""
    optimizer, terms = StudyOptimizer(cube(dimension), budget, **settings), {}
    rng = optimizer.study.rng().spawn(1)[0]
    while increment := optimizer.ask():
        chain, outcome = terms.setdefault(increment.point, []), simulate(place(increment.params), rng)
        chain.append(outcome if isinstance(outcome, dict) else {"value": outcome})
        means = {name: float(np.mean([each[name] for each in chain])) for name in chain[0]}
        reported = variance and variance / len(chain)
        optimizer.tell(
            increment, {name: (mean, reported) for name, mean in means.items()}, chain=increment.point
        )
    return optimizer.result()


def covers(result, truth):
    return result.interval[0] <= truth(place(result.params)) <= result.interval[1]
