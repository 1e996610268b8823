"""What SPSA, the simplex search, DIRECT, the sweep and SPO must all withstand. `tests/statistical/` says how well."""

import math

import numpy as np
import pandas as pd
import pytest

from nkoray import Choice, InputError, Int, Real
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay, solve

METHODS = {
    "spsa": "spsa",
    "rss": "rss",
    "direct": "direct",
    "lhs": "lhs",
    "kriging": {"name": "spo", "model": "kriging"},
    "ocba": {"name": "spo", "allocation": "ocba", "infill": "ei"},
    "cokriging": {"name": "spo", "model": "cokriging"},
}
SQUARE = {"x": (0, 1), "y": (0, 1)}
MIXED = {"n": Int(1, 9), "rule": Choice(["a", "b"]), "rate": Real(1e-4, 1, log=True), "fixed": (2, 2)}


def options_of(name):
    return {"method": METHODS[name], "coarse_cost": 0.1 if name == "cokriging" else None}


@pytest.fixture(params=METHODS)
def options(request):
    return options_of(request.param)


def bowl(params, rng):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.005)


def flaky(params, rng):
    return math.nan if rng.random() < 0.2 else bowl(params, rng)


def run(simulate, space, budget, options, **more):
    result = solve(simulate, space, budget, coarse=simulate, **options, **more)
    cost = np.where(result.history.fidelity == "coarse", 0.1, 1).sum()
    assert cost <= budget + 1e-9
    assert result.stop_reason in ("converged", "exhausted") or cost > budget - 1
    return result


def mixed_cost(params, rng=None):
    assert type(params["n"]) is int
    penalty = 0 if params["rule"] == "b" else 1
    return (params["n"] - 3) ** 2 / 9 + penalty + (math.log10(params["rate"]) + 2) ** 2 / 4


def test_failures_and_results_out_of_order(options):
    result = run(flaky, SQUARE, 150, options, workers=6)
    assert result.failures > 10


def test_a_region_that_always_fails_is_not_the_answer(options):
    def walled(params, rng):
        return math.nan if params["x"] > 0.45 else bowl(params, rng)

    result = run(walled, SQUARE, 150, options, seed=1)
    assert result.params["x"] <= 0.45


def test_the_answer_works_when_the_optimum_lies_where_the_simulator_fails(options):
    def walled(params, rng):
        return math.nan if params["x"] < 0.4 else bowl(params, rng)

    for budget in (61, 64, 67):
        assert run(walled, SQUARE, budget, options).params["x"] >= 0.4


def test_a_simulator_that_never_works(options):
    assert run(lambda *_: math.nan, SQUARE, 30, options).params == {}


def test_integers_choices_and_log_scales(options):
    assert math.isfinite(mixed_cost(run(mixed_cost, MIXED, 150, options).params))


@pytest.mark.parametrize("most", [None, 2])
def test_fewer_settings_than_budget(options, most):
    def simulate(params, rng):
        return abs(params["n"] - 2) + rng.normal(0, 0.01)

    result = run(simulate, {"n": Int(0, 4)}, 60, options, max_increments_per_point=most)
    assert result.params == {"n": 2}
    assert result.history.query("fidelity == 'fine'").point.value_counts().max() <= (most or 60)


@pytest.mark.parametrize("budget", [1, 2, 3, 7])
def test_a_tiny_budget_gives_an_answer(options, budget):
    assert math.isfinite(run(bowl, SQUARE, budget, options).value)


def test_a_constant_response(options):
    result = run(lambda *_: 7.0, SQUARE, 50, options)
    assert result.interval == pytest.approx((7, 7))


@pytest.mark.parametrize("stop_after", [1, 14, 47])
def test_a_resumed_study_is_the_same_study(options, stop_after):
    def new():
        return StudyOptimizer(SQUARE, 80, **options)

    journal = []
    drive(new(), flaky, coarse=flaky, stop_after=stop_after, journal=journal)
    resumed = drive(replay(new(), journal), flaky, coarse=flaky).result()
    whole = drive(new(), flaky, coarse=flaky).result()
    assert resumed == whole
    pd.testing.assert_frame_equal(resumed.history, whole.history)


def test_a_larger_budget_extends_a_study(options):
    journal = []
    drive(StudyOptimizer(SQUARE, 21, **options), bowl, coarse=bowl, journal=journal)
    extended = drive(replay(StudyOptimizer(SQUARE, 80, **options), journal), bowl, coarse=bowl)
    assert extended.spent > 79


@pytest.mark.parametrize("method", ["spsa", "rss", "direct", "lhs"])
def test_plans_do_not_grow_with_the_study(method):
    journal = []
    drive(StudyOptimizer(SQUARE, 400, method=method), bowl, journal=journal)
    assert sum(len(record) for record in journal if isinstance(record, str)) < 400 * 700


@pytest.mark.parametrize(
    ("method", "budget", "message"),
    [
        ({"name": "spsa", "step": 0}, 10, "step must be"),
        ({"name": "rss", "increments": 1.5}, 10, "whole number"),
        ({"name": "direct", "locally_biased": "no"}, 10, "true or false"),
        ("direct", 50_000, "increments: 5"),
        ({"name": "spo", "model": "forrest"}, 10, "'forest'"),
        ({"name": "spo", "model": "forest", "infill": "ei"}, 10, "no variance"),
        ({"name": "spo", "model": "Co-Kriging"}, 10, "coarse_simulator"),
    ],
)
def test_wrong_options_are_named(method, budget, message):
    with pytest.raises(InputError, match=message):
        StudyOptimizer(SQUARE, budget, method=method).ask()
