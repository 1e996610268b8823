import numpy as np
import pytest

from nkoray.gp.blas import one_thread
from nkoray.methods.papers.modelling.pooling import MOST_UNPOOLED, modelled_observations
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay

NOISE = 0.1


def truth(x):
    return np.sum((x - [0.3, 0.65]) ** 2, axis=-1)


def bowl(params, rng):
    return truth(np.array([params["x"], params["y"]])) + rng.normal(0, NOISE)


def started(count, method="aei", variance=None):
    optimizer, rng = StudyOptimizer({"x": (0, 1), "y": (0, 1)}, 4, method=method), np.random.default_rng(0)
    for x, y in rng.random((count, 2)):
        optimizer.add_result({"x": x, "y": y}, (bowl({"x": x, "y": y}, rng), variance))
    return optimizer


@pytest.mark.parametrize("variance", [None, NOISE**2])
def test_pooled_results_keep_their_worth_and_their_honest_error(variance):
    study = started(2000, variance=variance).study
    with one_thread():
        pooled = modelled_observations(study, {})
    assert len(pooled.points) < MOST_UNPOOLED and pooled.weight.sum() == pytest.approx(2000, rel=0.1)
    errors = (pooled.mean - truth(study.points.units[pooled.points])) * np.sqrt(pooled.weight) / NOISE
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.15)


def test_few_earlier_results_are_left_as_they_are():
    study = started(MOST_UNPOOLED).study
    np.testing.assert_equal(vars(modelled_observations(study, {})), vars(study.observations.merged(0.0)))


@pytest.mark.parametrize("method", ["aei", "sko", "PIy"])
def test_pooling_is_said_once_and_a_resume_decides_alike(method, caplog):
    journal = []
    whole = drive(started(600, method), bowl, journal=journal).result()
    assert caplog.text.count("of the 600 earlier points") == 1
    first_result = next(index for index, record in enumerate(journal) if not isinstance(record, str))
    resumed = drive(replay(started(600, method), journal[: first_result + 1]), bowl).result()
    assert resumed.history.equals(whole.history)
