import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray.methods.papers.spo.ocba import allocate
from nkoray.optimizer import StudyOptimizer
from nkoray.problems import PROBLEMS
from tests.support.driving import drive, solve

FORRESTER = PROBLEMS["forrester"]
FINE, COARSE = FORRESTER.simulator(), FORRESTER.coarse_simulator()


def spo(**options):
    return {"name": "spo", **options}


def run(budget, method, **options):
    return solve(FINE, FORRESTER.space, budget, method, coarse=COARSE, **options)


def steps(budget, method):
    """For each plan after the design, its (point, count) pairs."""
    optimizer = drive(StudyOptimizer(FORRESTER.space, budget, method=method), FINE)
    return [[(point, count) for point, count, _ in plan["increments"]] for plan in optimizer.take_plans()[1:]]


def test_ocba_gives_the_allocation_in_the_spot_manual():
    means, variances = np.array([1.2, 2.1, 3.4, 4.87, 6.05]), np.array([3.3, 2.0, 4.5, 5.3, 6.9])
    assert allocate(means, variances, np.array([12, 6, 5, 5, 4]), 100).tolist() == [48, 38, 11, 2, 1]


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-30, 1, 2.5]), st.sampled_from([0, 1e-30, 1, 1e30]), st.integers(1, 50)
        ),
        min_size=1,
        max_size=6,
    ),
    st.integers(1, 100),
)
def test_ocba_shares_all_it_is_given_despite_ties_and_zero_variances(points, more):
    added = allocate(*np.array(points, dtype=float).T, more)
    assert added.min() >= 0
    assert added.sum() == more


def test_ocba_splits_a_tie_and_passes_over_a_point_far_behind():
    assert allocate(np.array([1.0, 1.0, 9.0]), np.ones(3), np.full(3, 2), 10).tolist() == [5, 5, 0]


def test_sharpening_raises_the_count_of_the_new_and_the_three_best_by_one_a_step_up_to_ten():
    plans = steps(220, spo())
    assert [plan[0][1] for plan in plans[:10]] == [3, 4, 5, 6, 7, 8, 9, 10, 10, 10]
    history = run(220, spo()).history
    best = history[:20].groupby("point").value.mean().nsmallest(3).index
    assert plans[0] == [(10, 3), *((point, 1) for point in best)]
    assert history.point.value_counts().max() == 10


def test_with_ocba_a_new_point_gets_two_and_the_old_share_three():
    for (new, count), *old in steps(40, spo(allocation="ocba")):
        assert count == 2
        assert 0 < sum(count for _, count in old) <= 3
        assert all(point < new for point, _ in old)


@pytest.mark.parametrize(("budget", "size"), [(20, 5), (50, 10)])
def test_the_default_design_is_the_papers(budget, size):
    assert run(budget, "spo").history.point[: 2 * size + 1].tolist() == [*np.repeat(range(size), 2), size]


@pytest.mark.parametrize(("best_by", "expected"), [("kriging", 0.3), ("mean", 0.6)])
def test_a_lucky_mean_among_poor_neighbours_wins_only_by_the_best_mean(best_by, expected):
    optimizer, rng = StudyOptimizer({"x": (0, 1)}, 1, method=spo(best_by=best_by)), np.random.default_rng(0)
    places = np.linspace(0, 1, 41)
    results = rng.normal(4 * (places[:, None] - 0.3) ** 2, 0.3, (41, 2))
    results[24] += results.mean(axis=1).min() - results[24].mean() - 0.01
    for x, pair in zip(places, results, strict=True):
        for value in pair:
            optimizer.add_result({"x": x}, value)
    assert optimizer.result().params["x"] == pytest.approx(expected, abs=0.12)


def test_the_fine_points_are_nested_in_the_coarse_design():
    history = run(30, spo(initial_points=5), coarse_cost=0).history
    fine, coarse = history[history.fidelity == "fine"], history[history.fidelity == "coarse"]
    assert len(fine) == 30
    assert coarse.point[:100].value_counts().tolist() == [5] * 20
    assert set(fine.point) <= set(coarse.point)
    assert (coarse.point[100:] < 5).any()  # a fine point that is measured again is so on both levels


@pytest.mark.parametrize(
    ("cost", "earlier", "points", "each"), [(0, 0, 40, 5), (0, 15, 25, 5), (0.125, 0, 40, 3), (0.5, 0, 30, 1)]
)
def test_the_coarse_design_has_20d_points_within_a_quarter_of_the_budget(cost, earlier, points, each):
    optimizer = StudyOptimizer({"x": (0, 1), "y": (0, 1)}, 60, method=spo(initial_points=5), coarse_cost=cost)
    for x in np.linspace(0, 1, earlier):
        optimizer.add_result({"x": x, "y": x}, x, coarse=True)
    optimizer.ask()
    (plan,) = optimizer.take_plans()
    assert [count for _, count, coarse in plan["increments"] if coarse] == [each] * points


@pytest.mark.parametrize("cost", [0.02, 0.5, 1])
def test_coarse_increments_are_charged_and_leave_room_for_fine_ones(cost):
    counts = run(60, "spo", coarse_cost=cost).history.fidelity.value_counts()
    assert 59 < counts["fine"] + cost * counts["coarse"] <= 60 + 1e-9
    assert counts["fine"] >= 30


def test_earlier_coarse_and_fine_results_lead_to_a_basin_that_the_fine_ones_miss():
    def first_place(model):
        optimizer = StudyOptimizer(FORRESTER.space, 10, method=spo(model=model, initial_points=4))
        for x in np.linspace(0, 1, 11):
            optimizer.add_result({"x": x}, (FORRESTER.coarse_truth({"x": x}), 1e-4), coarse=True)
        for x in (0, 0.4, 0.6, 1):
            optimizer.add_result({"x": x}, (FORRESTER.truth({"x": x}), 1e-4))
        return optimizer.ask().params["x"]

    assert first_place("cokriging") == pytest.approx(0.757, abs=0.01)
    assert first_place("kriging") < 0.7


def test_plans_made_before_results_are_in_go_to_different_places():
    optimizer = drive(StudyOptimizer(FORRESTER.space, 200, method="spo"), FINE, stop_after=20)
    new = {
        increment.params["x"] for increment in (optimizer.ask() for _ in range(40)) if increment.point >= 10
    }
    assert len(new) > 3
    assert np.diff(sorted(new)).min() >= 0.02


def forest_on_stairs(seed=0):
    def stairs(params, rng):
        return np.nan if rng.random() < 0.1 else 1e-12 * (abs(params["x"] - 0.7) // 0.1 + rng.normal(0, 0.1))

    return solve(stairs, FORRESTER.space, 45, spo(model="forest"), workers=3, seed=seed)


def test_the_forest_spends_its_budget_on_a_tiny_response_with_results_out_of_order():
    assert len(forest_on_stairs().history) == 45
