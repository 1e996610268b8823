import math

import numpy as np
import pytest
from scipy import stats

from nkoray.inference.intervals import NoiseNearby, Replicates, mean_interval

EVENTS = NoiseNearby(0.1, 5, rare=(1.0, 1.0), support=(0.0, 1.0))


def test_symmetric_results_get_students_interval():
    values = np.array([1.0, 2, 3, 4, 5])
    sd, interval = mean_interval(Replicates.of(values), NoiseNearby(0.0, 0.0))
    assert sd == pytest.approx(stats.sem(values))
    assert interval == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize("events", [0, 1, 7, 20])
def test_a_strict_interval_of_events_is_clopper_and_pearsons(events):
    interval = mean_interval(Replicates.of(1.0 * (np.arange(20) < events)), EVENTS, strict=True)[1]
    assert interval == pytest.approx(tuple(stats.binomtest(events, 20).proportion_ci()))


@pytest.mark.parametrize(
    ("draw", "mean", "nearby"),
    [
        (lambda rng: rng.exponential(size=12), 1.0, NoiseNearby(1.0, 4, skewness=2.0, rare=(0.0, 5.0))),
        (
            lambda rng: rng.lognormal(size=12),
            math.exp(0.5),
            NoiseNearby(3.0, 4, skewness=3.0, rare=(0.0, 12.0)),
        ),
        (lambda rng: 1.0 * (rng.random(18) < 0.04), 0.04, EVENTS),
        (
            lambda rng: rng.normal(size=300) + 1000 * (rng.random(300) < 0.002),
            2.0,
            NoiseNearby(1.0, 2, rare=(0, 1000)),
        ),
    ],
)
def test_long_tails_are_covered(draw, mean, nearby):
    rng = np.random.default_rng(0)
    intervals = np.array([mean_interval(Replicates.of(draw(rng)), nearby)[1] for _ in range(600)])
    assert np.mean((intervals[:, 0] <= mean) & (mean <= intervals[:, 1])) > 0.93


def test_skewed_noise_misses_on_both_sides_about_as_often_as_it_may():
    rng, nearby = np.random.default_rng(1), NoiseNearby(1.0, 5, skewness=2.0)
    samples = [Replicates.of(rng.exponential(size=20)) for _ in range(4000)]
    low, high = np.array([mean_interval(each, nearby)[1] for each in samples]).T
    assert 0.01 < np.mean(low > 1) < 0.04 and 0.005 < np.mean(high < 1) < 0.04
    strict_low = np.array([mean_interval(each, nearby, strict=True)[1][0] for each in samples])
    assert (strict_low < low).all()
