import pytest

from tests.support.driving import solve
from tests.support.studies import SPACE


def cost(params, rng):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.01)


def doubts(simulate, method, **settings):
    return [note for note in solve(simulate, SPACE, 40, method, **settings).notes if "disagree" in note]


@pytest.mark.parametrize("method", ["auto", "eqi", "ri", "spo", "rss", "spsa", "direct", "lhs", "random"])
def test_a_second_output_that_is_taken_for_a_variance_is_noticed(method):
    [note] = doubts(lambda params, rng: (cost(params, rng), 0.92), method)
    assert "SD of 0.96" in note and '{"cost": cost, "service": service}' in note


def test_a_variance_that_is_far_too_small_is_noticed():
    assert doubts(lambda params, rng: (cost(params, rng), 1e-8), "lhs")


def three_normal(params, rng):
    draws = rng.normal(params["x"], 0.2, 3)
    return draws.mean(), draws.var(ddof=1) / 3


def five_skewed(params, rng):
    draws = rng.exponential(1 + 40 * params["x"], 5)
    return draws.mean(), draws.var(ddof=1) / 5


def ten_events(params, rng):
    draws = rng.random(10) < 0.02 + params["x"] / 2
    return draws.mean(), draws.var(ddof=1) / 10


@pytest.mark.parametrize("method", ["lhs", "random", "rss"])
@pytest.mark.parametrize("simulate", [three_normal, five_skewed, ten_events])
def test_honest_variances_from_few_samples_raise_no_doubt(simulate, method):
    assert not any(doubts(simulate, method, seed=seed) for seed in range(5))
