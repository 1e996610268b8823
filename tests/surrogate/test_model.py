import numpy as np
import pytest

from nkoray.optimizer import StudyOptimizer
from nkoray.surrogate.components import stream_overlap
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.model import OutputModel, Posterior
from nkoray.surrogate.trust_region import RegionFitter
from tests.support.cube import bowl, cube, named, place
from tests.support.driving import drive


def refitted(count, sd):
    """A second fit, which has a first to carry results along."""
    optimizer, rng = StudyOptimizer(cube(2), 10), np.random.default_rng(0)
    for x in rng.random((count, 2)):
        optimizer.add_result(named(x), bowl(x) + rng.normal(0, sd(x)))
    fitter, centre = RegionFitter({"value": OutputData.of(optimizer.study, "value")}), np.full(2, 0.5)
    return fitter.fit(fitter.fit(None, centre, count), centre, count).first, fitter


def test_a_bounded_model_is_as_precise_as_all_of_its_results():
    model, fitter = refitted(1500, lambda x: 0.3)
    assert len(model.x) == fitter.most_points and model.merged.weight.sum() > 0.9 * 1500
    places = np.random.default_rng(1).random((200, 2))
    errors = Posterior(model, places).quantile() - list(map(bowl, places))
    # Least squares on the true six terms would give 0.3 * sqrt(6 / 1500), or 0.019; and on the kept points, 0.057.
    assert np.sqrt(np.mean(errors**2)) < (0.019 + 0.057) / 2
    assert (OutputModel.restore(model.data, model.record()).process.fitted == model.process.fitted).all()


def test_the_variance_of_a_difference_follows_from_the_covariances():
    posterior = Posterior(refitted(50, lambda x: 0.3)[0], np.random.default_rng(1).random((6, 2)))
    covariance, rows, others = posterior.covariance(np.arange(6)), np.arange(3), np.arange(3, 6)
    expected = covariance[rows, rows] + covariance[others, others] - 2 * covariance[rows, others]
    assert posterior.variance_between(rows, others) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("quiet_end", [0, 1])
def test_noise_that_varies_a_hundredfold_is_learned(quiet_end):
    model, _ = refitted(160, lambda x: 0.02 * 10 ** abs(x[0] - quiet_end))
    quiet, loud = model.noise_at(np.array([[0.1, 0.6], [0.9, 0.6]]))[:: 1 - 2 * quiet_end]
    assert loud > 3 * quiet  # It is 40 times, and a warp above the best shrinks that.


@pytest.mark.parametrize("method", ["auto", "spo", "eqi"])
def test_points_covary_by_the_streams_that_they_share_whatever_method_dealt_them(method):
    optimizer = StudyOptimizer(cube(2), 60, method=method, common_random_numbers=True)
    history = drive(optimizer, lambda params, rng: bowl(place(params)) + rng.normal()).result().history
    data = OutputData.of(optimizer.study, "value")
    streams = [set(history.stream[history.point == point]) for point in data.merged.points]
    expected = [[len(a & b) / len(a) / len(b) for b in streams] for a in streams]
    assert stream_overlap(data, data.runs) == pytest.approx(np.array(expected))
