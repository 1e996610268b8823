"""Results that are rare, huge, discrete, skewed, misreported or frozen: the answer is still the least mean."""

import math

import numpy as np
import pytest

from tests.support.cube import bowl, median_of, misses, on_cube, over_seeds, place

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("sign", [1, -1])
def test_rare_losses_are_part_of_the_mean(sign):
    def simulate(x, rng):
        return sign * (
            10 + 10 * x[0] + rng.normal(0, 0.5) + 1000 * (rng.random() < 0.04 * math.exp(-5 * x[0]))
        )

    def mean(x):
        return sign * (10 + 10 * x[0] + 40 * math.exp(-5 * x[0]))

    results = over_seeds(2, simulate, 1, 5000, direction="minimize" if sign > 0 else "maximize")
    assert sign * median_of(mean, results) < 19.5 and misses(mean, results) == 0
    assert all("dominate" in each.notes[0] and "outliers: drop" in each.notes[0] for each in results)
    assert all(each.dropped == 0 for each in results)


def test_rare_gains_are_too():
    def simulate(x, rng):
        return x[0] + rng.normal(0, 0.05) - 100 * (rng.random() < 0.05 * x[0])

    assert median_of(lambda x: -4 * x[0], over_seeds(2, simulate, 1, 1500)) < -3.2


def test_skew_that_varies_does_not_move_the_optimum():
    # The median is least at 0, where the mean is 5.4. The least mean is 2.6.
    def sigma(x):
        return 1.84 - 1.6 * x[0]

    results = over_seeds(3, lambda x, rng: math.exp(x[0] + sigma(x) * rng.normal()), 1, 600)
    assert median_of(lambda x: math.exp(x[0] + sigma(x) ** 2 / 2), results) < 2.8


@pytest.mark.parametrize("penalty", [lambda x: 1e10, lambda x: 1e4 * (1 + x[0])])
def test_a_penalty_is_as_good_as_a_failure(penalty):
    def mean(x):
        return penalty(x) if x.sum() > 0.8 else 1 + ((x - [0.25, 0.35]) ** 2).sum()

    results = over_seeds(3, lambda x, rng: mean(x) + rng.normal(0, 0.02), 2, 120)
    assert median_of(mean, results) < 1.002 and misses(mean, results) <= 1
    assert all(np.ptp(each.interval) < 0.06 and "penalties" in each.notes[0] for each in results)


def test_an_optimum_at_the_edge_of_a_cliff():
    def mean(x):
        return 1e6 if x.sum() > 0.8 else ((x - [0.6, 0.5]) ** 2).sum() - 0.045

    assert median_of(mean, over_seeds(3, lambda x, rng: mean(x) + rng.normal(0, 0.01), 2, 150)) < 0.01


@pytest.mark.parametrize(
    ("mean", "limit"),
    [
        (lambda x: 10 ** (7 * bowl(x)), 1.05),
        (lambda x: math.exp(17.5 * math.sqrt(bowl(x))), 1.2),
        (lambda x: 1 + 1e9 * bowl(x) ** 3, 1.05),
    ],
)
def test_many_decades(mean, limit):
    results = over_seeds(2, lambda x, rng: mean(x) * math.exp(rng.normal(0, 0.05)), 3, 150)
    assert median_of(mean, results) < limit


def test_events_have_an_interval_between_0_and_1():
    def chance(x):
        return 0.02 + 0.5 * bowl(x)

    results = over_seeds(4, lambda x, rng: rng.random() < chance(x), 2, 300)
    assert misses(chance, results) <= 1 and median_of(chance, results) < 0.07
    assert all(0 <= each.interval[0] < each.interval[1] <= 1 for each in results)


def test_counts_have_an_interval_above_0():
    def rate(x):
        return 0.1 + 5 * bowl(x)

    results = over_seeds(3, lambda x, rng: rng.poisson(rate(x)), 2, 200)
    assert misses(rate, results) <= 1 and median_of(rate, results) < 0.2
    assert all(0 <= each.interval[0] < each.interval[1] for each in results)


@pytest.mark.parametrize("method", ["aei", "eqi", "akg"])
def test_events_overflow_no_criterion(method):
    result = on_cube(lambda x, rng: rng.random() < 0.02 + 0.5 * bowl(x), 2, 70, method=method)
    assert result.increments == 70 and math.isfinite(result.value)


@pytest.mark.parametrize("method", ["auto", "aei"])
@pytest.mark.parametrize(
    ("draw", "mean", "regret"),
    [
        (lambda x, rng: rng.normal(bowl(x), 0.2, 3), bowl, 0.012),
        (lambda x, rng: rng.normal(bowl(x), 0.2, 2), bowl, 0.02),
        (lambda x, rng: rng.exponential(1 + 4 * bowl(x), 5), lambda x: 1 + 4 * bowl(x), 1.1),
    ],
)
def test_a_variance_from_a_few_samples_does_no_harm(method, draw, mean, regret):
    def simulate(x, rng):
        samples = draw(x, rng)
        return samples.mean(), samples.var(ddof=1) / len(samples)

    results = over_seeds(3, simulate, 2, 100, method=method)
    assert median_of(mean, results) < regret and misses(mean, results) <= 1


def test_a_result_that_admits_to_being_wild_counts_for_little():
    def simulate(x, rng):
        sd = 30.0 if rng.random() < 0.1 else 0.03
        return bowl(x) + rng.normal(0, sd), sd**2

    assert median_of(bowl, over_seeds(3, simulate, 2, 80)) < 0.005


def frozen(x):
    return bowl(x) + np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32)).normal(0, 0.1)


@pytest.mark.parametrize("declared", [False, True])
def test_an_ignored_seed_is_noticed_and_not_repeated(declared):
    def simulate(x, rng):
        return frozen(x) if declared else (frozen(x), 0.01)

    results = over_seeds(3, simulate, 2, 150, noise_variance=0.01 if declared else None)
    assert misses(bowl, results) <= 1 and median_of(bowl, results) < 0.01
    for result in results:
        assert result.sd == pytest.approx(0.1) and "ignoring its seed" in result.notes[0]
        assert result.history["point"].nunique() >= 145


@pytest.mark.parametrize("usual", [0.6, 0.9])
def test_a_result_that_often_repeats_is_not_taken_for_exact(usual):
    def simulate(x, rng):
        return bowl(x) + (rng.random() > usual) * rng.exponential()

    assert all(each.sd > 0.01 for each in over_seeds(6, simulate, 1, 70))


def test_repeats_that_agree_are_mentioned_even_if_no_noise_is_claimed():
    result = on_cube(lambda x, rng: frozen(x), 2, 40)
    assert result.value == frozen(place(result.params)) and "ignoring its seed" in result.notes[0]
