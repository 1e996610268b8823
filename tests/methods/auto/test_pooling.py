import numpy as np
import pytest

from nkoray.methods.auto.modelling.evidence import gather
from nkoray.methods.auto.modelling.trust_region import Regions
from nkoray.optimizer import StudyOptimizer
from tests.support.cube import bowl, cube, named


def refitted(sd, truth=bowl):
    """The model of 1,500 results after a second fit, which has a first to carry them along."""
    optimizer, rng = StudyOptimizer(cube(2), 10), np.random.default_rng(0)
    for x in rng.random((1500, 2)):
        optimizer.add_result(named(x), truth(x) + rng.normal(0, sd))
    regions = Regions(optimizer.study, {}, gather(optimizer.study))
    regions.whole()
    return regions.whole(fresh=True), regions


def test_a_bounded_model_is_as_precise_as_all_of_its_results():
    region, regions = refitted(0.3)
    assert len(region.x) == regions.most_points and region.first.merged.weight.sum() > 0.9 * 1500
    places = np.random.default_rng(1).random((200, 2))
    errors = region.first.warp.inverse(region.first.surface.at(places).mean) - list(map(bowl, places))
    # Least squares on the true six terms would give 0.3 * sqrt(6 / 1500), or 0.019; and on the kept points, 0.057.
    assert np.sqrt(np.mean(errors**2)) < (0.019 + 0.057) / 2
    assert regions.whole().first.surface.fitted == pytest.approx(region.first.surface.fitted, abs=1e-12)


def test_the_variance_of_a_difference_follows_from_the_covariances():
    forecast = refitted(0.3)[0].first.surface.at(np.random.default_rng(1).random((6, 2)))
    covariance, rows, others = forecast.covariance(np.arange(6)), np.arange(3), np.arange(3, 6)
    expected = covariance[rows, rows] + covariance[others, others] - 2 * covariance[rows, others]
    assert forecast.variance_between(rows, others) == pytest.approx(expected, rel=1e-6)
