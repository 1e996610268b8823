"""How often 95% intervals hold the truth."""

import math

import numpy as np
import pytest

from benchmarks.performance.intervals import KINDS, on_a_bowl
from nkoray import Int
from tests.support.chance import assert_covers
from tests.support.cube import as_chains, bowl, covers, frozen, named, noisy, on_cube, place
from tests.support.driving import solve


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


@pytest.mark.parametrize("kind", KINDS)
def test_for_each_kind_of_noise(kind):
    assert_covers(lambda seed: on_a_bowl(kind, seed))


def test_where_choosing_biases_the_model():
    # On pure noise, whichever setting looks best does so by luck.
    assert_covers(
        lambda seed: holds(solve(lambda p, rng: rng.normal(), {"n": Int(1, 12)}, 34, "auto", seed=seed), 0)
    )


@pytest.mark.parametrize("variance", [None, 0.09])
def test_for_chains(variance):
    assert_covers(lambda seed: covers(as_chains(noisy(bowl, 0.3), 1, 60, variance=variance, seed=seed), bowl))


@pytest.mark.parametrize("method", ["auto", {"name": "lhs", "increments": 4}])
def test_though_points_share_their_luck(method):
    settings = {"method": method, "common_random_numbers": True}
    assert_covers(lambda seed: covers(on_cube(noisy(bowl, 0.3), 2, 60, seed=seed, **settings), bowl))


def test_for_a_simulator_that_ignores_its_seed():
    assert_covers(lambda seed: covers(on_cube(lambda x, rng: (frozen(x), 0.01), 2, 50, seed=seed), bowl))


@pytest.mark.parametrize("common", [False, True])
def test_of_the_gain(common):
    def simulate(x, rng):
        shared, own = rng.normal(size=2)
        return bowl(x) + 0.3 * shared + 0.2 * x[0] * own

    def gain_holds(seed):
        result = on_cube(simulate, 1, 50, baseline=named([0.5]), common_random_numbers=common, seed=seed)
        return holds(result.gain, bowl(np.array([0.5])) - bowl(place(result.params)))

    assert_covers(gain_holds)


@pytest.mark.parametrize("method", ["random", "lhs"])
@pytest.mark.parametrize("output", ["smooth", "event"])
def test_of_other_outputs_without_replicates(method, output):
    truths = {"smooth": lambda x: math.sin(3 * x[0]), "event": lambda x: 0.3 + x[0] / 2}

    def simulate(x, rng):
        smooth, event = truths["smooth"](x) + rng.normal(0, 0.1), rng.random() < truths["event"](x)
        return {"value": bowl(x) + rng.normal(0, 0.05), "smooth": smooth, "event": event}

    def output_holds(seed):
        result = on_cube(simulate, 2, 30, method=method, seed=seed)
        return holds(result.outputs[output], truths[output](place(result.params)))

    assert_covers(output_holds)
