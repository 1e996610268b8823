"""How near the default method comes: on hard shapes, with awkward results, earlier results and common streams."""

import math

import numpy as np
import pytest

from nkoray import Choice, Int
from tests.support.chance import assert_usually, often, usually
from tests.support.cube import TURN, as_chains, bowl, frozen, named, noisy, on_cube, place, ridge
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def found(truth, *arguments, **settings):
    return truth(place(on_cube(*arguments, **settings).params))


def valley(x):
    return float(np.array([1e1, 1e4, 1e7]) @ ((x - 0.4) @ TURN) ** 2)


def dip(x):
    return 1 - math.exp(-6 * bowl(x))


def two_basins(x):
    return -math.exp(-10 * ((x - 0.2) ** 2).sum()) - 2 * math.exp(-10 * ((x - 0.75) ** 2).sum())


def test_it_beats_aei_on_a_small_budget():
    def regrets(method, seeds):
        return sum(math.log(found(dip, noisy(dip, 0.06), 2, 40, method=method, seed=seed)) for seed in seeds)

    assert_usually(lambda k: regrets("auto", seeds := range(12 * k, 12 * k + 12)) < regrets("aei", seeds))


@usually
def test_a_larger_budget_buys_precision_rather_than_points(seed):
    result = on_cube(noisy(dip, 0.5), 2, 4000, seed=seed)
    assert result.history["point"].nunique() < 1000 and dip(place(result.params)) < 0.01


@usually
def test_without_noise_it_converges(seed):
    assert found(dip, noisy(dip, 0), 2, 60, seed=seed) < 1e-5


@pytest.mark.parametrize("truth", [valley, ridge])
@usually
def test_a_narrow_turned_valley_is_followed(truth, seed):
    assert found(truth, noisy(truth, 0.1), 3, 300, seed=seed) < 0.5


@usually
def test_many_parameters_whose_costs_blow_up_at_a_bound(seed):
    def cost(x):
        return float(np.mean(10 * x + 0.25 / (x + 0.001)))  # from 5.5 at the centre to 3.15

    assert found(cost, noisy(cost, 0.2), 12, 600, seed=seed) < 3.9


@usually
def test_fifty_parameters_are_searched_around_a_start(seed):
    start = np.resize([0.45, 0.5, 0.6], 50)
    assert found(bowl, noisy(bowl, 0.02), 50, 350, start=[named(start)], seed=seed) < 0.4 * bowl(start)


@usually
def test_a_start_leads_to_a_basin_too_narrow_to_be_found(seed):
    def needle(x):
        return -math.exp(-bowl(x) / 0.01)

    start = named(np.resize([0.33, 0.62, 0.48], 6))
    assert found(needle, noisy(needle, 0.02), 6, 200, start=[start], seed=seed) < -0.85


@usually
def test_a_deep_narrow_well_is_not_mistaken_for_an_outlier(seed):
    def well(x):
        return x[0] - 300 * math.exp(-(((x[0] - 0.1) / 0.04) ** 2))

    assert (
        found(well, noisy(well, 0.02), 1, 60, method={"name": "auto", "initial_points": 10}, seed=seed) < -290
    )


@usually
def test_a_valley_among_integers_and_choices_with_many_workers(seed):
    def cost(p):
        return 1e4 * (p["x"] - p["n"] / 400) ** 2 + (p["n"] - 120) ** 2 / 200 + 2 * (p["rule"] != "c")

    space = {"x": (0, 1), "n": Int(0, 200), "rule": Choice(["a", "b", "c"])}
    result = solve(lambda p, rng: cost(p) + rng.normal(0, 0.2), space, 400, "auto", workers=16, seed=seed)
    assert cost(result.params) < 0.3


@usually
def test_many_workers_cost_little(seed):
    assert found(dip, noisy(dip, 0.3), 2, 1000, workers=100, seed=seed) < 0.02


@pytest.mark.parametrize("clustered", [20, 600])
@usually
def test_earlier_results_in_the_wrong_basin_do_not_hold_the_search(clustered, seed):
    rng = np.random.default_rng(seed)
    earlier = [(x, two_basins(x) + rng.normal(0, 0.02)) for x in rng.uniform(0.18, 0.22, (clustered, 3))]
    assert found(two_basins, noisy(two_basins, 0.02), 3, 100, earlier=earlier, seed=seed) < -1.9


@often
def test_thousands_of_earlier_results_give_an_answer_at_once(seed):
    rng = np.random.default_rng(seed)
    earlier = [(x, bowl(x) + rng.normal(0, 0.05)) for x in rng.random((2000, 3))]
    assert found(bowl, noisy(bowl, 0.05), 3, 5, earlier=earlier, seed=seed) < 0.003


@pytest.mark.parametrize(("correlation", "regret"), [(0.0, 0.05), (0.99, 0.002)])
@usually
def test_common_streams_help_if_they_are_common_and_cost_little_if_not(correlation, regret, seed):
    def simulate(x, rng):
        own = np.random.default_rng([*np.frombuffer(x.tobytes(), np.uint32), rng.integers(2**32)])
        return bowl(x) + 0.3 * (correlation**0.5 * rng.normal() + (1 - correlation) ** 0.5 * own.normal())

    assert found(bowl, simulate, 3, 150, common_random_numbers=True, seed=seed) < regret


@often
def test_streams_that_each_have_a_kink_do_not_mislead(seed):
    def newsvendor(x, rng):
        return 4 * max(x[0] - rng.uniform(0, 0.6), 0) - 2 * x[0]  # in the mean, least at 0.3

    assert on_cube(newsvendor, 1, 400, common_random_numbers=True, seed=seed).params["x0"] == pytest.approx(
        0.3, abs=0.07
    )


@usually
def test_chains_go_on_rather_than_begin_beside_one_another(seed):
    result = as_chains(noisy(dip, 0.05), 2, 120, seed=seed)
    assert result.history["point"].nunique() < 60 and dip(place(result.params)) < 0.005


@pytest.mark.parametrize("size", [1e6, -1e6])
@usually
def test_glitches_do_no_harm_when_they_are_to_be_dropped(size, seed):
    def spiked(x, rng):
        return dip(x) + rng.normal(0, 0.05) + size * (rng.random() < 0.06)

    result = on_cube(spiked, 2, 200, outliers="drop", seed=seed)
    assert result.dropped == (result.history["value"].abs() > 1e5).sum() and dip(place(result.params)) < 0.02
    assert result.value == pytest.approx(dip(place(result.params)), abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
@usually
def test_rare_losses_are_part_of_the_mean(sign, seed):
    def simulate(x, rng):
        return sign * (
            10 + 10 * x[0] + rng.normal(0, 0.5) + 1000 * (rng.random() < 0.04 * math.exp(-5 * x[0]))
        )

    result = on_cube(simulate, 1, 3000, direction="minimize" if sign > 0 else "maximize", seed=seed)
    x = result.params["x0"]
    assert (
        10 + 10 * x + 40 * math.exp(-5 * x) < 22
    )  # It is 18 at the least, and 50 where the typical result is.
    assert result.dropped == 0 and any("dominate" in note for note in result.notes)


@often
def test_rare_gains_are_too(seed):
    def simulate(x, rng):
        return x[0] + rng.normal(0, 0.05) - 100 * (rng.random() < 0.05 * x[0])

    assert on_cube(simulate, 1, 1500, seed=seed).params["x0"] > 0.5  # The typical result is least at 0.


@usually
def test_skew_that_varies_does_not_move_the_optimum(seed):
    def sigma(x):
        return 1.84 - 1.6 * x[0]

    def mean(x):  # The median is least at 0, where the mean is 5.4. The least mean is 2.6.
        return math.exp(x[0] + sigma(x) ** 2 / 2)

    assert found(mean, lambda x, rng: math.exp(x[0] + sigma(x) * rng.normal()), 1, 600, seed=seed) < 3.2


@pytest.mark.parametrize("penalty", [lambda x: 1e10, lambda x: 1e4 * (1 + x[0])])
@usually
def test_a_penalty_is_as_good_as_a_failure(penalty, seed):
    def mean(x):
        return penalty(x) if x.sum() > 0.8 else 1 + ((x - [0.25, 0.35]) ** 2).sum()

    result = on_cube(noisy(mean, 0.02), 2, 120, seed=seed)
    assert mean(place(result.params)) < 1.003 and np.ptp(result.interval) < 0.06
    assert any("penalties" in note for note in result.notes)


@usually
def test_an_optimum_at_the_edge_of_a_cliff(seed):
    def mean(x):
        return 1e6 if x.sum() > 0.8 else ((x - [0.6, 0.5]) ** 2).sum() - 0.045

    assert found(mean, noisy(mean, 0.01), 2, 150, seed=seed) < 0.015


@pytest.mark.parametrize(
    ("mean", "limit"),
    [
        (lambda x: 10 ** (7 * bowl(x)), 1.05),
        (lambda x: math.exp(17.5 * math.sqrt(bowl(x))), 1.2),
        (lambda x: 1 + 1e9 * bowl(x) ** 3, 1.05),
    ],
)
@usually
def test_many_decades(mean, limit, seed):
    assert found(mean, lambda x, rng: mean(x) * math.exp(rng.normal(0, 0.05)), 3, 150, seed=seed) < limit


@pytest.mark.parametrize(
    ("draw", "budget", "regret"),
    [
        (lambda x, rng: rng.random() < 0.02 + 0.5 * bowl(x), 300, 0.12),
        (lambda x, rng: rng.poisson(0.1 + 5 * bowl(x)), 200, 0.04),
    ],
    ids=["events", "counts"],
)
@usually
def test_discrete_results(draw, budget, regret, seed):
    assert found(bowl, draw, 2, budget, seed=seed) < regret


@pytest.mark.parametrize("method", ["auto", "aei"])
@pytest.mark.parametrize(
    ("draw", "regret"),
    [
        (lambda x, rng: rng.normal(bowl(x), 0.2, 2), 0.035),
        (lambda x, rng: rng.exponential(1 + 4 * bowl(x), 5), 0.06),
    ],
)
@usually
def test_a_variance_from_a_few_samples_does_no_harm(method, draw, regret, seed):
    def simulate(x, rng):
        samples = draw(x, rng)
        return samples.mean(), samples.var(ddof=1) / len(samples)

    assert found(bowl, simulate, 2, 100, method=method, seed=seed) < regret


@often
def test_a_result_that_admits_to_being_wild_counts_for_little(seed):
    def simulate(x, rng):
        sd = 30.0 if rng.random() < 0.1 else 0.03
        return bowl(x) + rng.normal(0, sd), sd**2

    assert found(bowl, simulate, 2, 80, seed=seed) < 0.005


@usually
def test_an_ignored_seed_does_not_make_the_luckiest_point_the_answer(seed):
    assert found(bowl, lambda x, rng: (frozen(x), 0.01), 2, 150, seed=seed) < 0.015


@usually
def test_refining_measures_at_every_distance_from_the_leader(seed):
    result = on_cube(noisy(bowl, 0.2), 2, 500, seed=seed)
    late = result.history.drop_duplicates("point").query("increment > 150")
    reach = np.linalg.norm(late[["x0", "x1"]].to_numpy() - place(result.params), axis=1)
    assert np.mean((reach > 0.1) & (reach < 0.25)) > 0.08  # left to the criterion alone, 0.02 lie there


@usually
def test_a_result_that_often_repeats_is_not_taken_for_exact(seed):
    result = on_cube(lambda x, rng: bowl(x) + (rng.random() > 0.8) * rng.exponential(), 1, 70, seed=seed)
    assert result.sd > 0.01
