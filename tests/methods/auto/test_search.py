"""Hard shapes, many parameters, earlier results, starts, common streams, and an answer at any time."""

import math

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from nkoray import Choice, Int
from nkoray.methods.auto.modelling.evidence import gather
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.incumbent import follow
from nkoray.optimizer import StudyOptimizer
from tests.support.cube import bowl, cube, median_of, misses, named, on_cube, over_seeds, place
from tests.support.driving import drive, replay, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TURN = special_ortho_group.rvs(3, random_state=0)


def valley(x):
    return float(np.array([1e1, 1e4, 1e7]) @ ((x - 0.4) @ TURN) ** 2)


def ridge(x):
    along, *across = (x - 0.4) @ TURN
    return 20 * along**2 + 500 * math.hypot(*across)


def noisy(truth, sd):
    return lambda x, rng: truth(x) + rng.normal(0, sd)


@pytest.mark.parametrize("truth", [valley, ridge])
def test_a_narrow_turned_valley_is_followed(truth):
    assert median_of(truth, over_seeds(3, noisy(truth, 0.1), 3, 300)) < 0.2


def test_many_parameters_whose_costs_blow_up_at_a_bound():
    def cost(x):
        return float(np.mean(10 * x + 0.25 / (x + 0.001)))  # from 5.5 at the centre to 3.15

    assert cost(place(on_cube(noisy(cost, 0.5), 12, 2000).params)) < 3.5


def test_fifty_parameters_are_searched_around_a_start():
    start = np.clip(np.resize([0.45, 0.5, 0.6], 50), 0, 1)
    result = on_cube(noisy(bowl, 0.02), 50, 450, start=[named(start)])
    assert place(result.history.filter(like="x").iloc[0].to_dict()) == pytest.approx(start)
    assert bowl(place(result.params)) < 0.25 * bowl(start)


def test_a_start_leads_to_a_basin_too_narrow_to_be_found():
    def needle(x):
        return -math.exp(-bowl(x) / 0.01)

    start = named(np.resize([0.33, 0.62, 0.48], 6))
    assert median_of(needle, over_seeds(3, noisy(needle, 0.02), 6, 200, start=[start])) < -0.9


def test_a_valley_among_integers_and_choices_with_many_workers():
    space = {"x": (0, 1), "n": Int(0, 200), "rule": Choice(["a", "b", "c"])}

    def cost(p):
        return 1e4 * (p["x"] - p["n"] / 400) ** 2 + (p["n"] - 120) ** 2 / 200 + 2 * (p["rule"] != "c")

    assert (
        cost(solve(lambda p, rng: cost(p) + rng.normal(0, 0.2), space, 400, "auto", workers=16).params) < 0.3
    )


def two_basins(x):
    return -math.exp(-10 * ((x - 0.2) ** 2).sum()) - 2 * math.exp(-10 * ((x - 0.75) ** 2).sum())


def earlier_results(spread, clustered):
    rng = np.random.default_rng(0)
    x = np.vstack([rng.random((spread, 3)) * [1, 1, 0.5], 0.2 + rng.uniform(-0.02, 0.02, (clustered, 3))])
    return [(row, two_basins(row) + rng.normal(0, 0.02)) for row in x]


def test_the_order_of_earlier_results_changes_nothing():
    rows = earlier_results(15, 25)
    as_made, best_first = (
        on_cube(noisy(two_basins, 0.02), 3, 120, earlier=each)
        for each in (rows, sorted(rows, key=lambda r: r[1]))
    )
    assert as_made.params == best_first.params and two_basins(place(as_made.params)) < -1.95


@pytest.mark.parametrize("clustered", [20, 600])
def test_earlier_results_in_the_wrong_basin_do_not_hold_the_search(clustered):
    results = over_seeds(3, noisy(two_basins, 0.02), 3, 100, earlier=earlier_results(0, clustered))
    assert all(two_basins(place(each.params)) < -1.9 for each in results)


def test_thousands_of_earlier_results_give_an_answer_at_once():
    rng = np.random.default_rng(0)
    earlier = [(x, bowl(x) + rng.normal(0, 0.05)) for x in rng.random((2000, 3))]
    assert bowl(place(on_cube(noisy(bowl, 0.05), 3, 5, earlier=earlier).params)) < 0.003


def test_a_large_budget_read_early_is_a_small_one():
    small, large = (on_cube(noisy(bowl, 0.1), 4, budget, stop_after=300) for budget in (300, 200_000))
    assert large.provisional and bowl(place(large.params)) < 0.005
    assert large.history[:200].equals(small.history[:200])


@pytest.mark.parametrize("correlation", [0.0, 0.99])
def test_common_streams_help_if_they_are_common_and_cost_little_if_not(correlation):
    def simulate(x, rng):
        own = np.random.default_rng([*np.frombuffer(x.tobytes(), np.uint32), rng.integers(2**32)])
        return bowl(x) + 0.3 * (
            math.sqrt(correlation) * rng.normal() + math.sqrt(1 - correlation) * own.normal()
        )

    results = over_seeds(4, simulate, 3, 150, common_random_numbers=True)
    assert median_of(bowl, results) < (0.001 if correlation else 0.03) and misses(bowl, results) <= 1
    for history in (each.history for each in results):
        assert history["stream"][-9:].min() > history["stream"][:-9].max()
        assert not history.duplicated(["point", "stream"]).any() and history["stream"].nunique() < 50


def test_streams_that_each_have_a_kink_do_not_mislead():
    def newsvendor(x, rng):
        return 4 * max(x[0] - rng.uniform(0, 0.6), 0) - 2 * x[0]  # in the mean, least at 0.3

    results = over_seeds(3, newsvendor, 1, 400, common_random_numbers=True)
    assert [each.params["x0"] for each in results] == pytest.approx([0.3] * 3, abs=0.06)


@pytest.mark.parametrize("common", [False, True])
def test_a_study_with_a_trust_region_resumes_as_the_same_study(common):
    def start():
        return StudyOptimizer(cube(3), 170, common_random_numbers=common)

    def simulate(params, rng):
        return ridge(place(params)) + rng.normal(0, 0.1)

    journal = []
    whole = drive(start(), simulate, journal=journal)
    assert whole.study.memory["local"]
    for share in (0.7, 0.98):
        assert (
            drive(replay(start(), journal[: int(share * len(journal))]), simulate).result() == whole.result()
        )


def test_refining_measures_at_every_distance_from_the_leader():
    def distances(result):
        late = result.history.drop_duplicates("point").query("increment > 150")
        return np.linalg.norm(late[["x0", "x1"]].to_numpy() - place(result.params), axis=1)

    reach = np.concatenate([distances(each) for each in over_seeds(3, noisy(bowl, 0.2), 2, 500)])
    assert np.mean((reach > 0.1) & (reach < 0.25)) > 0.12  # left to the criterion alone, 0.02 lie there


def test_a_trust_region_on_a_straight_slope_does_not_walk_the_leader_far_beyond_it():
    optimizer, rng = StudyOptimizer(cube(1), 100), np.random.default_rng(0)
    for x in [*np.linspace(0, 0.04, 20), *np.linspace(0.3, 1, 20)]:
        optimizer.add_result({"x0": x}, abs(x - 0.2) + rng.normal(0, 1e-6))
    study = optimizer.study
    search = Search(study, {"incumbent": [0.04]}, gather(study), Pacing(study, None))
    region = search.regions._fit(None, np.array([0.02]), 20)
    leader, judge = np.array([0.04]), search.judge(region)
    for _ in range(30):
        leader = follow(study.space, judge, leader[None], 5)
    assert 0.04 <= leader[0] <= 0.02 + 1.5 * 0.02  # as far as new results still join the region
