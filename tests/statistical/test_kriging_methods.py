"""How near the kriging methods and random search come. `tests/methods/` has what holds for every seed."""

import math

import numpy as np
import pytest

from nkoray.methods.registry import create_method
from nkoray.optimizer import StudyOptimizer
from tests.methods.papers.test_paper_methods import LINE, steep
from tests.methods.test_initial_design import HUDDLE, results_at, started, two_basins
from tests.methods.test_kriging_methods_cope import FAMILIES, MIXED, SQUARE, bowl, flaky, mixed_cost, noisy
from tests.support.chance import assert_usually
from tests.support.driving import drive, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_family = pytest.mark.parametrize("method", FAMILIES)


@every_family
def test_failures_and_results_out_of_order(method):
    assert_usually(lambda seed: bowl(solve(flaky, SQUARE, 60, method, workers=5, seed=seed).params) < 0.06)


@every_family
@pytest.mark.parametrize("noise_variance", [None, 0])
def test_no_noise_and_an_optimum_in_a_corner(method, noise_variance):
    def slope(params, rng=None):
        return params["x"] - params["y"]

    def holds(seed):
        result = solve(slope, SQUARE, 26, method, noise_variance=noise_variance, seed=seed)
        return slope(result.params) < (-0.5 if method == "random" else -0.99)

    assert_usually(holds)


@every_family
@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1e20, -1e26)])
def test_scale_and_offset_do_not_matter(method, scale, offset):
    space = {"x": (0, 1e-9), "y": (1e6, 1e12)}

    def tidy(params):
        return {"x": params["x"] * 1e9, "y": (params["y"] - 1e6) / (1e12 - 1e6)}

    def simulate(params, rng):
        return scale * noisy(tidy(params), rng) + offset

    assert_usually(lambda seed: bowl(tidy(solve(simulate, space, 36, method, seed=seed).params)) < 0.06)


@every_family
def test_integers_choices_and_log_scales(method):
    def simulate(params, rng):
        return mixed_cost(params) + rng.normal(0, 0.05)

    assert_usually(lambda seed: mixed_cost(solve(simulate, MIXED, 60, method, seed=seed).params) < 0.4)


@pytest.mark.parametrize("method", ["auto", "aei", "eqi", "MQ10", "ri"])
def test_the_search_learns_to_stay_out_of_a_region_that_fails(method):
    def simulate(params, rng):
        # The response falls towards the region, so only the failures can keep the search out.
        x, y = params.values()
        return math.nan if x > 0.6 else (x - 0.8) ** 2 + (y - 0.5) ** 2 + rng.normal(0, 0.01)

    def holds(seed):
        result = solve(simulate, SQUARE, 80, method, seed=seed)
        assert result.params["x"] <= 0.6
        return result.history["value"][40:].isna().mean() < 0.5 and result.params["x"] > 0.45

    assert_usually(holds)


def test_a_huddle_of_earlier_results_does_not_hide_the_deeper_basin():
    assert_usually(
        lambda seed: drive(started(results_at(HUDDLE), seed=seed), two_basins).result().value < -1.8
    )


def test_online_allocation_searches_less_and_spends_its_time_at_the_optimum():
    def simulate(params, rng):
        return math.sin(9 * params["x"]) + params["x"] + rng.normal(0, 0.3)

    def holds(seed):
        online, constant = (
            solve(
                simulate, LINE, 90, {"name": "eqi", "initial_points": 6, "allocation": each}, seed=seed
            ).history
            for each in ("online", "constant")
        )
        searches_less = online["point"].nunique() < 0.6 * constant["point"].nunique()
        return searches_less and abs(online["x"].mode()[0] - 0.51) < 0.06

    assert_usually(holds)


@pytest.mark.parametrize(
    ("name", "ratio"), [("sego", pytest.approx(63, rel=0.6)), ("aei", 1)], ids=["sego", "aei"]
)
def test_only_stochastic_kriging_learns_a_noise_that_varies_a_hundredfold(name, ratio):
    def simulate(params, rng):
        return math.sin(5 * params["x"]) + rng.normal(0, 0.1 * 10 ** params["x"])

    def holds(seed):
        optimizer = StudyOptimizer(LINE, 600, method={"name": name, "increments": 20}, seed=seed)
        drive(optimizer, simulate, stop_after=300)
        posterior = create_method(optimizer.method_description).current_posterior(optimizer.study)
        noise = posterior.noise_at(np.array([[0.05], [0.95]]))
        return np.max(noise) / np.min(noise) == ratio

    assert_usually(holds)


def test_sko_answering_between_its_points_keeps_out_of_a_region_that_fails():
    def walled_slope(params, rng):
        return math.nan if params["x"] > 0.6 else rng.normal(-params["x"] + params["y"] ** 2, 0.01)

    method = {"name": "sko", "tolerance": 0, "answer_among": "all"}
    assert_usually(lambda seed: 0.45 < solve(walled_slope, SQUARE, 60, method, seed=seed).params["x"] < 0.63)


@pytest.mark.parametrize(("steepness", "transform"), [(0.5, "none"), (14, "log")])
def test_sko_transforms_only_a_response_that_fails_validation(steepness, transform):
    def holds(seed):
        optimizer = StudyOptimizer(SQUARE, 44, method="sko", seed=seed)
        result = drive(
            optimizer, lambda params, rng: steep(params, steepness) * rng.lognormal(0, 0.02)
        ).result()
        assert result.interval[0] < result.value < result.interval[1]
        is_near = result.value == pytest.approx(steep(result.params, steepness), rel=0.2)
        return optimizer.study.memory["transform"] == transform and is_near

    assert_usually(holds)
