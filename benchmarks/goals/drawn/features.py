"""The features of a drawn study. A new one is a function of the world and a generator, and a line in `AXES`.

One feature is drawn on each axis, from a stream of that axis's own. So a new axis leaves the other draws as they were.
"""

import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.goals.drawn import goals, measures, responses, troubles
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


def _is_continuous(world):
    return not isinstance(world.noise, responses.ZeroOne)


def _scenarios(count):
    return Feature(
        partial(measures.scenarios, count=count), 1, lambda world: _is_continuous(world) and not world.earlier
    )


def _statistic(form, suits=lambda world: True, single=True):
    """The best setting moves, so there can be no tolerance. A chain's running mean has no `single` results."""

    def fits(world):
        is_free = (
            "tolerance" not in world.options and world.can_be_met and bool(world.limits or world.objectives)
        )
        return is_free and suits(world) and not (single and world.chains and not world.samples)

    return Feature(partial(measures.restate, form=form), 1, fits)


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
    "chains": {
        "no": Feature(weight=3),
        "yes": Feature(_sets(chains=True)),
        "with memory": Feature(measures.memory, 0.5),
    },
    "streams": {"own": Feature(weight=3), "common": Feature(_common_streams)},
    "workers": {"one": Feature(weight=2), "many": Feature(_workers)},
    "scenarios": {"none": Feature(weight=6), "few": _scenarios(3), "a table": _scenarios(40)},
    "fidelities": {
        "none": Feature(weight=10),
        "biased": Feature(partial(measures.fidelities, misleads=False)),
        "misleading": Feature(partial(measures.fidelities, misleads=True), 0.5),
    },
    "samples": {
        "no": Feature(weight=4),
        "yes": Feature(
            measures.samples, 1, lambda world: world.features["failures"] != "censored" and not world.earlier
        ),
    },
    "statistic": {
        "mean": Feature(weight=6),
        "quantile": _statistic(measures.quantile, _is_continuous),
        "cvar": _statistic(measures.cvar),
        "sd": _statistic(measures.sd),
        "prob": _statistic(measures.prob, _is_continuous),
        "ratio": _statistic(measures.ratio, lambda world: not world.earlier, single=False),
        "baseline": _statistic(
            measures.from_the_baseline, lambda world: "baseline" in world.options, single=False
        ),
        "worst": _statistic(
            measures.worst, lambda world: world.features["scenarios"] == "few", single=False
        )._replace(weight=5),
    },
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
