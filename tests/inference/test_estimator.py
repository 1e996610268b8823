import numpy as np
import pytest
from scipy import stats

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.optimizer import StudyOptimizer

RESULTS = {0.2: [1.0, 1.4, 0.8, 1.2], 0.8: [5.0, 6.5, 5.2]}


def measured(variance=None, **options):
    optimizer = StudyOptimizer({"x": (0, 1)}, 1, method="random", **options)
    for x, values in RESULTS.items():
        for value in values:
            optimizer.add_result({"x": x}, (value, variance))
    return Estimator(optimizer.study).measured("value", Holdout(0))


def test_noise_that_is_given_or_reported_shrinks_with_the_replicates():
    assert measured(noise_variance=0.36).sd == pytest.approx(0.3, rel=1e-4)
    assert measured(variance=0.16).sd == pytest.approx(0.2, rel=1e-4)


def test_few_replicates_are_pooled_for_students_interval():
    pooled = (3 * np.var(RESULTS[0.2], ddof=1) + 2 * np.var(RESULTS[0.8], ddof=1)) / 5
    assert measured().interval == pytest.approx(stats.t.interval(0.95, 5, 1.1, np.sqrt(pooled / 4)))


@pytest.mark.parametrize(
    "steps",
    [np.random.default_rng(0).exponential(size=40), 1.0 * (np.arange(40) % 13 == 3), np.zeros(40)],
    ids=["skewed", "events", "no event"],
)
def test_a_chain_gets_the_same_interval_as_its_increments_would_as_replicates(steps):
    def interval(outcomes, chain):
        optimizer = StudyOptimizer({"x": (1, 1)}, len(steps))
        for outcome in outcomes:
            optimizer.tell(optimizer.ask(), outcome, chain=chain)
        return Estimator(optimizer.study).measured("value", Holdout(0, 10)).interval

    assert interval(np.cumsum(steps) / np.arange(1, 41), 0) == pytest.approx(interval(steps, None))
    assert interval(steps, None)[0] <= steps[10:].mean() < interval(steps, None)[1]
