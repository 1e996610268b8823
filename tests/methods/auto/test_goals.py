"""Constraints on outputs, a baseline, targets, fronts and a tolerance."""

import math

import numpy as np
import pytest

from nkoray import InputError, Int, Optimizer
from nkoray.optimizer import StudyOptimizer
from tests.support.cube import bowl, cube, median_of, named, on_cube, over_seeds, place
from tests.support.driving import drive, replay, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUARTER = {"objective": "cost", "constraints": ["area >= 0.25"]}  # the least cost is 1, at (0.5, 0.5)
BOTH = {"objective": {"near": "minimize", "far": "maximize"}}


def rectangle(x, rng):
    return {"cost": x.sum() + rng.normal(0, 0.05), "area": x.prod() + rng.normal(0, 0.02)}


def two_centres(x, rng):
    """The trade-offs lie between (0.2, 0.5) and (0.8, 0.5)."""
    near, far = ((x - [[0.2, 0.5], [0.8, 0.5]]) ** 2).sum(axis=1) + rng.normal(0, 0.01, 2)
    return {"near": near, "far": -far}


@pytest.mark.parametrize("workers", [1, 8])
def test_the_answer_lies_just_inside_its_limit(workers):
    results = over_seeds(4, rectangle, 2, 120, workers=workers, **QUARTER)
    assert all(place(each.params).prod() >= 0.25 for each in results) and median_of(np.sum, results) < 1.05
    assert sum(each.feasibility == "confirmed" for each in results) >= 2
    for result in results:
        assert (result.feasibility == "confirmed") == (result.outputs["area"].interval[0] >= 0.25)


def test_a_small_feasible_region_is_found_from_none():
    def simulate(x, rng):
        return {"value": -x.sum() + rng.normal(0, 0.05), "gap": math.sqrt(bowl(x)) + rng.normal(0, 0.01)}

    result = on_cube(simulate, 3, 120, constraints=["gap <= 0.08"])
    assert (result.history["gap"][:12] > 0.08).all() and 0.05 < math.sqrt(bowl(place(result.params))) <= 0.08


def test_with_nothing_feasible_the_answer_violates_least():
    result = on_cube(rectangle, 2, 60, objective="cost", constraints=["area >= 1.2"])
    assert result.feasibility == "violated" and place(result.params).prod() > 0.95


def test_a_limit_that_does_not_bind_takes_no_more_of_the_budget():
    def simulate(x, rng):
        return {"value": bowl(x) + rng.normal(0, 0.02), "load": x[0] + rng.normal(0, 0.02)}

    result = on_cube(simulate, 2, 100, constraints=["load <= 0.9"])
    assert result.feasibility == "confirmed" and result.history["point"].value_counts().max() == 6


def test_the_fewest_servers_that_seldom_fail():
    def simulate(params, rng):
        return {"cost": params["servers"], "late": rng.random() < 3.0 ** (2 - params["servers"])}

    result = solve(
        simulate, {"servers": Int(1, 12)}, 600, "auto", objective="cost", constraints=["late <= 0.1"]
    )
    assert result.params["servers"] in (5, 6) and result.feasibility == "confirmed"
    assert result.interval == (result.value, result.value) and result.outputs["late"].interval[0] >= 0


def test_a_cheap_whole_setting_is_measured_until_it_is_safe():
    def simulate(params, rng):
        wait = 50 / params["a"] ** 2 + 50 / params["b"] ** 2  # 8.7 at (3, 4), and 11.1 at (3, 3)
        return {"cost": 2 * params["a"] + params["b"], "wait": rng.gamma(4, wait / 4)}

    space, goal = dict.fromkeys("ab", Int(1, 9)), {"objective": "cost", "constraints": ["wait <= 10.3"]}
    results = [solve(simulate, space, 400, "auto", seed=seed, **goal) for seed in range(3)]
    assert [each.params for each in results] == [{"a": 3, "b": 4}] * 3


def test_a_flag_that_has_always_repeated_is_not_taken_to_be_sure():
    optimizer = Optimizer(cube(1), 10, objective="cost", constraints=["late <= 0"])
    for x in np.linspace(0, 1, 41):
        for _ in range(3 if x > 0.85 or x == 0 else 1):
            optimizer.add_result(
                {"x0": x}, {"cost": x + 0.01, "late": 0.95 if x < 0.8 and x != 0.5 else -0.05}
            )
    result = optimizer.result()
    assert result.params["x0"] > 0.75 and result.feasibility == "undecided"


def test_a_band_on_one_output():
    result = on_cube(
        rectangle, 2, 120, objective={"cost": "maximize"}, constraints=["area >= 0.2", "area <= 0.3"]
    )
    assert 0.27 < place(result.params).prod() <= 0.3 and place(result.params).sum() > 1.25


def test_without_noise_a_limit_is_met_exactly():
    result = on_cube(lambda x, rng: {"cost": x.sum(), "area": x.prod()}, 2, 60, **QUARTER)
    assert result.feasibility == "confirmed" and 1 <= result.value < 1.005


def test_a_mixture_is_never_left():
    best = np.array([0.5, 0.3, 0.2, 0.0, 0.0])
    total = " + ".join(cube(5)) + " == 1"
    result = on_cube(
        lambda x, rng: ((x - best) ** 2).sum() + rng.normal(0, 0.01), 5, 120, constraints=[total]
    )
    assert result.history[list(cube(5))].sum(axis=1).to_numpy() == pytest.approx(1)
    assert place(result.params) == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_is_paired_on_common_streams(sign):
    def simulate(x, rng):
        shared, own = rng.normal(size=2)
        return sign * (bowl(x) + 0.3 * shared + 0.05 * x[0] * own)

    baseline, direction = np.array([0.6, 0.6]), "minimize" if sign > 0 else "maximize"
    apart, paired = (
        on_cube(simulate, 2, 150, baseline=named(baseline), direction=direction, common_random_numbers=common)
        for common in (False, True)
    )
    for result in (apart, paired):
        assert result.gain.value == pytest.approx(
            bowl(baseline) - bowl(place(result.params)), abs=3 * result.gain.sd
        )
    assert paired.gain.interval[0] > 0 and paired.gain.sd < 0.1 * apart.gain.sd


def test_counts_that_agree_on_every_common_stream_do_not_make_a_gain_exact():
    result = on_cube(
        lambda x, rng: rng.poisson(3 + 0.01 * x[0]), 1, 60, baseline={"x0": 0.5}, common_random_numbers=True
    )
    assert result.gain.value == 0 and result.gain.interval[0] < -0.01 and result.gain.interval[1] > 0.01


def test_a_gain_beyond_doubt_leaves_the_rest_to_the_requirement():
    result = on_cube(rectangle, 2, 400, baseline=named([0.9, 0.9]), **QUARTER)
    assert 8 < (result.history["x0"] == 0.9).sum() < 0.08 * 400 - 10 and result.gain.interval[0] > 0.7


def test_a_cost_without_noise_needs_no_second_look_at_the_baseline():
    def simulate(x, rng):
        return rectangle(x, rng) | {"cost": x.sum()}

    result = on_cube(simulate, 2, 200, baseline=named([0.9, 0.9]), **QUARTER)
    assert (result.history["x0"] == 0.9).sum() == 1
    assert result.gain.interval == pytest.approx((1.8 - result.value,) * 2)


def test_no_gain_is_claimed_where_there_is_none():
    results = over_seeds(20, lambda x, rng: rng.normal(), 1, 40, baseline={"x0": 0.5})
    assert sum(each.gain.interval[0] > 0 for each in results) <= 2
    assert abs(np.mean([each.gain.value for each in results])) < 0.4


def test_targets_are_not_drawn_to_a_quiet_region():
    # The mean of the squared error is least at 0.38.
    def simulate(x, rng):
        return {"k": x[0] + rng.normal(0, 0.05 + 0.75 * x[0]), "flux": 100 * x[1] + rng.normal(0, 2)}

    results = over_seeds(3, simulate, 2, 400, targets={"k": 0.6, "flux": (30, 20)})
    assert np.median([place(each.params) for each in results], axis=0) == pytest.approx([0.6, 0.3], abs=0.06)
    assert all(0 <= each.interval[0] <= each.value <= each.interval[1] for each in results)


def test_a_front_comes_from_the_means():
    result = on_cube(two_centres, 2, 80, **BOTH)
    front = result.front
    near = (front["x0"] - 0.2) ** 2 + (front["x1"] - 0.5) ** 2
    assert len(front) > 20 and front["x0"].min() < 0.26 and front["x0"].max() > 0.74
    assert (front["x1"] - 0.5).abs().max() < 0.06 and near.between(
        front["near_low"], front["near_high"]
    ).mean() > 0.7
    assert result.params["x0"] == pytest.approx(0.5, abs=0.05) and result.params["x0"] in front["x0"].tolist()


def test_no_row_of_a_front_beats_another():
    front = on_cube(two_centres, 2, 40, seed=1, **BOTH).front
    assert len(front) > 10 and front["near"].is_monotonic_increasing and front["far"].is_monotonic_increasing


def test_a_front_keeps_within_limits():
    def simulate(x, rng):
        return two_centres(x, rng) | {"height": x[1] + rng.normal(0, 0.01)}

    front = on_cube(simulate, 2, 80, constraints=["height >= 0.7"], **BOTH).front
    assert len(front) > 10 and front["x1"].between(0.695, 0.76).all()


def test_four_objectives():
    corners = np.array([[0.3, 0.3], [0.3, 0.7], [0.7, 0.3], [0.7, 0.7]])

    def simulate(x, rng):
        return dict(zip("abcd", ((x - corners) ** 2).sum(axis=1) + rng.normal(0, 0.005, 4), strict=True))

    result = on_cube(simulate, 2, 50, objective=dict.fromkeys("abcd", "minimize"))
    assert result.front[["x0", "x1"]].stack().between(0.25, 0.75).all() and len(result.front) > 20
    assert place(result.params) == pytest.approx([0.5, 0.5], abs=0.08)


def test_a_tolerance_gives_the_rest_of_the_budget_back():
    loose, tight = (
        on_cube(lambda x, rng: bowl(x) + rng.normal(0, 0.1), 2, 20_000, tolerance=each)
        for each in (0.05, 0.005)
    )
    assert loose.stop_reason == tight.stop_reason == "converged" and not tight.provisional
    assert loose.increments < tight.increments < 5000 and bowl(place(tight.params)) < 0.002
    assert tight.history["point"][-5:].nunique() == 1


def test_a_front_takes_no_tolerance():
    with pytest.raises(InputError, match="tolerance needs one objective"):
        Optimizer(cube(2), 50, tolerance=0.1, **BOTH)


@pytest.mark.parametrize(
    ("simulate", "goal"),
    [
        (rectangle, QUARTER | {"baseline": {"x0": 0.8, "x1": 0.8}, "common_random_numbers": True}),
        (rectangle, {"targets": {"cost": 1.2, "area": 0.3}, "tolerance": 0.01}),
        (two_centres, BOTH),
    ],
)
def test_every_goal_resumes_as_the_same_study_and_extends(simulate, goal):
    def run(budget, journal):
        optimizer = replay(StudyOptimizer(cube(2), budget, **goal), journal)
        return drive(optimizer, lambda params, rng: simulate(place(params), rng), journal=journal).result()

    journal = []
    whole = run(50, journal)
    for share in (0.6, 0.95):
        assert run(50, journal[: int(share * len(journal))]).to_dict() == whole.to_dict()
    assert run(70, journal).increments == (whole.increments if whole.stop_reason == "converged" else 70)
