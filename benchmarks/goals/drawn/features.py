"""The features of a drawn study. A new one is a function of the world and a generator, and a line in `AXES`.

One feature is drawn on each axis, from a stream of that axis's own. So a new axis leaves the other draws as they were.
"""

import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.goals.drawn import goals, responses, troubles
from benchmarks.goals.drawn.world import Geometry, World


class Feature(NamedTuple):
    apply: Callable = lambda world, rng: None
    weight: float = 1
    suits: Callable = lambda world: True
    """Whether it can join the features of the axes above."""


def _sets(**fields):
    return lambda world, rng: vars(world).update(fields)


def _budget(world, rng, low, high):
    world.budget = int(rng.integers(low, high + 1))


def _space(world, rng, mixed):
    discrete = min(world.dimension - 1, 2) if mixed else 0
    world.geometry = Geometry(world.dimension - discrete, discrete, rng)


def _noise(world, rng, kind, exact_cost=False):
    world.noise = kind(10 ** rng.uniform(-2.2, -1), relative=world.shape is responses.decades)
    world.exact_cost = exact_cost


def _common_streams(world, rng):
    world.options["common_random_numbers"] = True
    world.twist = float(rng.choice([0, 1, 3]))


def _workers(world, rng):
    world.workers = int(rng.choice([4, 12, 30]))


def _limits(first, weight=1):
    return Feature(partial(goals.limits, first=first), weight, lambda world: not world.targets)


def _targets(with_tolerance):
    return Feature(
        partial(goals.targets, with_tolerance=with_tolerance), 1, lambda world: not world.exact_cost
    )


AXES = {
    "budget": {
        "60-100": Feature(partial(_budget, low=60, high=100), 4),
        "101-200": Feature(partial(_budget, low=101, high=200)),
    },
    "parameters": {
        str(count): Feature(_sets(dimension=count), 2 if count < 3 else 1) for count in (1, 2, 3, 4)
    },
    "space": {
        "real": Feature(partial(_space, mixed=False)),
        "mixed": Feature(partial(_space, mixed=True), 0.7, lambda world: world.dimension > 1),
    },
    "shape": {
        "smooth": Feature(_sets(shape=responses.smooth), 2),
        "jump": Feature(_sets(shape=responses.jump)),
        "plateau": Feature(_sets(shape=responses.plateau)),
        "decades": Feature(_sets(shape=responses.decades)),
    },
    "noise": {
        "normal": Feature(partial(_noise, kind=responses.Normal), 2),
        "skewed": Feature(partial(_noise, kind=responses.Skewed)),
        "0/1": Feature(partial(_noise, kind=responses.ZeroOne)),
        "uneven": Feature(partial(_noise, kind=responses.Uneven)),
        "reported": Feature(partial(_noise, kind=responses.Reported)),
        "exact cost": Feature(partial(_noise, kind=responses.Normal, exact_cost=True)),
    },
    "goal": {
        "minimize": Feature(partial(goals.one_objective, direction="minimize"), 4),
        "maximize": Feature(partial(goals.one_objective, direction="maximize"), 3),
        "targets": _targets(with_tolerance=False),
        "targets with tolerance": _targets(with_tolerance=True),
        "two objectives": Feature(goals.two_objectives),
    },
    "limits": {
        "none": Feature(weight=3),
        "binding": _limits(goals.binding, 3),
        "slack": _limits(goals.slack),
        "band": _limits(goals.band),
        "impossible": _limits(goals.impossible),
    },
    "other output": {"no": Feature(weight=2), "yes": Feature(goals.other_output)},
    "baseline": {
        "none": Feature(weight=2),
        "anywhere": Feature(partial(goals.baseline, is_optimal=False)),
        "optimal": Feature(partial(goals.baseline, is_optimal=True)),
    },
    "tolerance": {
        "no": Feature(),
        "yes": Feature(goals.tolerance, 1, lambda world: len(world.objectives) < 2),
    },
    "failures": {
        "none": Feature(weight=4),
        "censored": Feature(troubles.censored),
        "at random": Feature(troubles.at_random),
        "region": Feature(troubles.failing_region),
    },
    "earlier": {
        "none": Feature(weight=5),
        "stale": Feature(troubles.stale),
        "markers": Feature(troubles.markers),
    },
    "chains": {"no": Feature(weight=3), "yes": Feature(_sets(chains=True))},
    "streams": {"own": Feature(weight=3), "common": Feature(_common_streams)},
    "workers": {"one": Feature(weight=2), "many": Feature(_workers)},
}


def draw(seed, fixed=None):
    """The study of a seed. `fixed` names the feature to take on some of the axes."""
    world = World(seed)
    for axis, features in AXES.items():
        rng = np.random.default_rng([seed, zlib.crc32(axis.encode())])
        names = [name for name, feature in features.items() if feature.suits(world)]
        weights = np.array([features[name].weight for name in names])
        drawn = names[rng.choice(len(names), p=weights / weights.sum())]
        world.features[axis] = (fixed or {}).get(axis, drawn)
        features[world.features[axis]].apply(world, rng)
    return world
