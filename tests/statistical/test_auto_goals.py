"""How well the default method meets constraints on outputs, targets, fronts and a tolerance."""

import math

import numpy as np
import pytest

from nkoray import Int
from tests.support.chance import often, usually
from tests.support.cube import BOTH, QUARTER, bowl, cube, named, noisy, on_cube, place, rectangle, two_centres
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("workers", [1, 8])
@usually
def test_the_answer_lies_just_inside_its_limit(workers, seed):
    x = place(on_cube(rectangle, 2, 120, workers=workers, seed=seed, **QUARTER).params)
    assert x.prod() >= 0.25 and x.sum() < 1.06


@usually
def test_a_small_feasible_region_is_found_from_none(seed):
    def simulate(x, rng):
        return {"value": -x.sum() + rng.normal(0, 0.05), "gap": math.sqrt(bowl(x)) + rng.normal(0, 0.01)}

    result = on_cube(simulate, 3, 120, constraints=["gap <= 0.08"], seed=seed)
    assert 0.05 < math.sqrt(bowl(place(result.params))) <= 0.08


@usually
def test_with_nothing_feasible_the_answer_violates_least(seed):
    result = on_cube(rectangle, 2, 60, objective="cost", constraints=["area >= 1.2"], seed=seed)
    assert result.feasibility == "violated" and place(result.params).prod() > 0.95


@usually
def test_a_limit_that_does_not_bind_takes_no_more_of_the_budget(seed):
    def simulate(x, rng):
        return {"value": bowl(x) + rng.normal(0, 0.02), "load": x[0] + rng.normal(0, 0.02)}

    result = on_cube(simulate, 2, 100, constraints=["load <= 0.9"], seed=seed)
    assert result.feasibility == "confirmed" and result.history["point"].value_counts().max() == 6


@often
def test_the_fewest_servers_that_seldom_fail(seed):
    def simulate(params, rng):
        return {"cost": params["servers"], "late": rng.random() < 3.0 ** (2 - params["servers"])}

    goal = {"objective": "cost", "constraints": ["late <= 0.1"]}
    result = solve(simulate, {"servers": Int(1, 12)}, 600, "auto", seed=seed, **goal)
    assert result.params["servers"] in (5, 6) and result.feasibility == "confirmed"
    assert result.interval == (result.value, result.value) and result.outputs["late"].interval[0] >= 0


@often
def test_a_cheap_whole_setting_is_measured_until_it_is_safe(seed):
    def simulate(params, rng):
        wait = 50 / params["a"] ** 2 + 50 / params["b"] ** 2  # 8.7 at (3, 4), and 11.1 at (3, 3)
        return {"cost": 2 * params["a"] + params["b"], "wait": rng.gamma(4, wait / 4)}

    space, goal = dict.fromkeys("ab", Int(1, 9)), {"objective": "cost", "constraints": ["wait <= 10.3"]}
    assert solve(simulate, space, 400, "auto", seed=seed, **goal).params == {"a": 3, "b": 4}


@usually
def test_a_band_on_one_output(seed):
    goal = {"objective": {"cost": "maximize"}, "constraints": ["area >= 0.2", "area <= 0.3"]}
    x = place(on_cube(rectangle, 2, 120, seed=seed, **goal).params)
    assert 0.26 < x.prod() <= 0.3 and x.sum() > 1.25


@usually
def test_without_noise_a_limit_is_met_exactly(seed):
    result = on_cube(lambda x, rng: {"cost": x.sum(), "area": x.prod()}, 2, 60, seed=seed, **QUARTER)
    assert result.feasibility == "confirmed" and 1 <= result.value < 1.005


@usually
def test_the_best_mixture_is_found(seed):
    best, total = np.array([0.5, 0.3, 0.2, 0.0, 0.0]), " + ".join(cube(5)) + " == 1"
    result = on_cube(noisy(lambda x: ((x - best) ** 2).sum(), 0.01), 5, 120, constraints=[total], seed=seed)
    assert place(result.params) == pytest.approx(best, abs=0.05)


@usually
def test_a_gain_beyond_doubt_leaves_the_rest_to_the_requirement(seed):
    result = on_cube(rectangle, 2, 400, baseline=named([0.9, 0.9]), seed=seed, **QUARTER)
    assert 8 < (result.history["x0"] == 0.9).sum() < 0.08 * 400 - 10 and result.gain.interval[0] > 0.7


@usually
def test_targets_are_not_drawn_to_a_quiet_region(seed):
    def simulate(x, rng):  # The mean of the squared error is least at 0.38.
        return {"k": x[0] + rng.normal(0, 0.05 + 0.75 * x[0]), "flux": 100 * x[1] + rng.normal(0, 2)}

    result = on_cube(simulate, 2, 400, targets={"k": 0.6, "flux": (30, 20)}, seed=seed)
    assert place(result.params) == pytest.approx([0.6, 0.3], abs=0.1)


@usually
def test_a_front_comes_from_the_means(seed):
    result = on_cube(two_centres, 2, 80, seed=seed, **BOTH)
    front = result.front
    assert len(front) > 20 and front["x0"].min() < 0.26 and front["x0"].max() > 0.74
    assert (front["x1"] - 0.5).abs().max() < 0.08 and result.params["x0"] == pytest.approx(0.5, abs=0.05)


@usually
def test_a_front_keeps_within_limits(seed):
    def simulate(x, rng):
        return two_centres(x, rng) | {"height": x[1] + rng.normal(0, 0.01)}

    front = on_cube(simulate, 2, 80, constraints=["height >= 0.7"], seed=seed, **BOTH).front
    assert len(front) > 10 and front["x1"].between(0.695, 0.76).all()


@usually
def test_four_objectives(seed):
    corners = np.array([[0.3, 0.3], [0.3, 0.7], [0.7, 0.3], [0.7, 0.7]])

    def simulate(x, rng):
        return dict(zip("abcd", ((x - corners) ** 2).sum(axis=1) + rng.normal(0, 0.005, 4), strict=True))

    result = on_cube(simulate, 2, 50, objective=dict.fromkeys("abcd", "minimize"), seed=seed)
    assert result.front[["x0", "x1"]].stack().between(0.25, 0.75).all() and len(result.front) > 20
    assert place(result.params) == pytest.approx([0.5, 0.5], abs=0.08)


@usually
def test_a_tolerance_gives_the_rest_of_the_budget_back(seed):
    loose, tight = (on_cube(noisy(bowl, 0.1), 2, 20_000, tolerance=each, seed=seed) for each in (0.05, 0.01))
    assert loose.stop_reason == tight.stop_reason == "converged" and not tight.provisional
    assert loose.increments < tight.increments < 5000 and bowl(place(tight.params)) < 0.01
