"""What every kriging method, and random search, must cope with. `tests/statistical/` says how well."""

import math

import numpy as np
import pytest

from nkoray import Choice, Int, Real
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay, solve

FAMILIES = ["auto", "eqi", "EQ90", "aei", "PIy", "ri", "MQ10", "akg", "sko", "sego", "eir", "random"]
SQUARE = {"x": (0, 1), "y": (0, 1)}
MIXED = {"rate": Real(1e-6, 1, log=True), "n": Int(1, 9), "policy": Choice(["a", "b", "c"]), "k": (2, 2)}

pytestmark = [
    pytest.mark.parametrize("method", FAMILIES),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def noisy(params, rng):
    return bowl(params) + rng.normal(0, 0.03)


def flaky(params, rng):
    return math.nan if rng.random() < 0.2 else noisy(params, rng)


def mixed_cost(p):
    assert type(p["n"]) is int and type(p["rate"]) is float and p["k"] == 2
    return (math.log10(p["rate"]) + 2) ** 2 / 9 + (p["n"] - 6) ** 2 / 16 + (p["policy"] != "b")


def finite(result):
    return np.isfinite([result.value, result.sd, *result.interval]).all()


def test_failures_and_results_out_of_order(method):
    result = solve(flaky, SQUARE, 60, method, workers=5)
    assert result.increments == 60 or result.stop_reason == "converged"
    assert result.failures == result.history["value"].isna().sum() > 0
    assert finite(result)


def test_a_resumed_study_is_the_same_study(method):
    def start():
        return StudyOptimizer(SQUARE, 32, method=method, seed=1)

    journal = []
    whole = drive(start(), flaky, journal=journal).result()
    for share in (0.6, 0.85, 0.97):
        resumed = drive(replay(start(), journal[: int(share * len(journal))]), flaky).result()
        assert resumed == whole and resumed.history.equals(whole.history)


def test_looking_at_the_result_changes_nothing(method):
    watched = StudyOptimizer(SQUARE, 20, method=method)
    while not watched.done:
        assert watched.result().provisional
        drive(watched, noisy, stop_after=1)
    assert watched.result() == solve(noisy, SQUARE, 20, method)


def test_a_larger_budget_extends_a_finished_study(method):
    if method == "sko":
        method = {"name": "sko", "tolerance": 0}  # Or its own rule may end it before the budget does.
    journal = []
    drive(StudyOptimizer(SQUARE, 14, method=method), noisy, journal=journal)
    result = drive(replay(StudyOptimizer(SQUARE, 22, method=method), journal), noisy).result()
    assert result.history["increment"].tolist() == list(range(22))


@pytest.mark.parametrize("budget", [1, 2, 5])
@pytest.mark.parametrize("workers", [1, 8])
def test_a_budget_smaller_than_any_design(method, budget, workers):
    result = solve(noisy, SQUARE, budget, method, workers=workers)
    # One result, or two, need not tell the noise. The interval is then open.
    assert result.increments == budget and np.isfinite(result.value)
    assert finite(result) or (budget <= 2 and result.interval == (-np.inf, np.inf))


@pytest.mark.parametrize("outcome", [0.0, 5.0, (5.0, 0.0)])
def test_a_constant_response(method, outcome):
    result = solve(lambda params, rng: outcome, SQUARE, 18, method)
    assert finite(result) and result.value == pytest.approx(np.ravel(outcome)[0])


@pytest.mark.parametrize("noise_variance", [None, 0])
def test_no_noise_and_an_optimum_in_a_corner(method, noise_variance):
    result = solve(lambda p, rng: p["x"] - p["y"], SQUARE, 26, method, noise_variance=noise_variance)
    assert finite(result)


def test_integers_choices_and_log_scales(method):
    assert finite(solve(lambda p, rng: mixed_cost(p) + rng.normal(0, 0.05), MIXED, 60, method))


def test_fewer_settings_than_budget(method):
    result = solve(
        lambda p, rng: abs(p["n"] - 2) + rng.normal(0, 0.1), {"n": Int(1, 3)}, 30, method, workers=3
    )
    assert result.params == {"n": 2} and result.history["point"].nunique() == 3
    assert (result.increments, result.stop_reason) == (30, "budget") or result.stop_reason != "budget"


def test_the_largest_time_per_point_holds(method):
    result = solve(
        lambda p, rng: p["n"] + rng.normal(), {"n": Int(1, 4)}, 30, method, max_increments_per_point=3
    )
    assert result.history["point"].value_counts().max() <= 3 and result.stop_reason in (
        "exhausted",
        "converged",
    )


def test_eight_asks_before_any_tell(method):
    optimizer = StudyOptimizer(SQUARE, 20, method=method)
    increments = [optimizer.ask() for _ in range(8)]
    assert len({increment.id for increment in increments}) == 8
    assert len({increment.point for increment in increments}) >= 4


def test_a_simulator_that_always_fails(method):
    result = solve(lambda params, rng: math.nan, SQUARE, 12, method)
    assert (result.failures, result.params) == (12, {})
