"""What the search climbs: a wrong gradient would only make it worse, and fail nothing else."""

import math

import numpy as np
import pytest

from nkoray.methods.papers.acquisition.ascent import PlainCriterion, ascend
from nkoray.methods.papers.acquisition.confidence_bound import confidence_bound
from nkoray.methods.papers.acquisition.rules import EQI, Rule
from nkoray.methods.papers.modelling.failures import failure_penalty
from nkoray.methods.registry import create_method
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive

PLACES = np.random.default_rng(0).uniform(0.05, 0.95, (30, 2))
AEI = create_method("aei")


def simulate(params, rng):
    return math.nan if params["x"] > 0.7 else rng.normal(math.sin(6 * params["x"]) + params["y"] ** 2, 0.2)


@pytest.fixture(scope="module")
def study():
    optimizer = StudyOptimizer({"x": (0, 1), "y": (0, 1)}, 60, method={"name": "aei", "initial_points": 30})
    return drive(optimizer, simulate, stop_after=30).study


def assert_gradient_matches_differences(objective):
    differences = [
        (objective(PLACES + step, False)[0] - objective(PLACES - step, False)[0]) / 2e-5
        for step in 1e-5 * np.eye(2)
    ]
    np.testing.assert_allclose(objective(PLACES, True)[1].T, differences, rtol=1e-3, atol=1e-4)


def test_the_penalty_for_failing(study):
    penalty = failure_penalty(study, {})
    assert_gradient_matches_differences(penalty)
    works, fails = penalty(np.array([[0.2, 0.5], [0.95, 0.5]]), False)[0]
    assert works > -0.1 and fails < -5


def test_the_cautious_mean_with_its_penalty(study):
    assert_gradient_matches_differences(
        confidence_bound(AEI.fit_posterior(study, {}).process, 1.5, failure_penalty(study, {}))
    )


def test_the_compiled_ascent_takes_the_steps_of_the_general_one(study):
    plain = PlainCriterion(AEI.fit_posterior(study, {}).process, Rule(EQI, -0.8, 1.0), np.array([0.04]))
    scale = np.array([0.2, 0.6])
    peaks, heights = ascend(plain, PLACES, scale, 4)
    assert (heights > plain(PLACES, False)[0]).all()
    np.testing.assert_allclose(peaks, ascend(lambda *given: plain(*given), PLACES, scale, 4)[0], atol=1e-6)
