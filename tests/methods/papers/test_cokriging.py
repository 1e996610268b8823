import numpy as np
import pytest

from nkoray.methods.papers.kriging.cokriging import CoKriging
from nkoray.methods.papers.kriging.kernels import Kernel
from nkoray.methods.papers.kriging.likelihood import Sample
from nkoray.methods.papers.kriging.process import Prior, Process
from nkoray.problems.classic import coarse_forrester
from nkoray.problems.formulas import forrester

GRID = np.linspace(0, 1, 101)[:, None]


def prior(size, variance):
    return Prior(Kernel("gaussian", np.array([size])), variance)


def values(function, x):
    return np.array([function(row) for row in x])


def noisy_pair():
    rng = np.random.default_rng(0)
    coarse_x, fine_x = GRID[::8], GRID[[3, 30, 55, 80, 97]]
    coarse_y = values(coarse_forrester, coarse_x) + rng.normal(0, 0.5, len(coarse_x))
    fine_y = values(forrester, fine_x) + rng.normal(0, 0.7, len(fine_x))
    coarse = Process(prior(0.15, 30.0), coarse_x, coarse_y, np.full(len(coarse_x), 0.25))
    return coarse, fine_x, fine_y, CoKriging(coarse, 1.8, prior(0.6, 50.0), fine_x, fine_y, np.full(5, 0.5))


def test_four_fine_points_and_eleven_coarse_recover_forresters_function():
    coarse_x, fine_x = GRID[::10], GRID[[0, 40, 60, 100]]
    coarse = Process(prior(0.17, 30.0), coarse_x, values(coarse_forrester, coarse_x), np.zeros(11))
    fine = Sample(fine_x, values(forrester, fine_x), np.full(4, 1e-6), np.zeros(4))
    model = CoKriging.fit(coarse, fine, (0.07, 5.0), np.random.default_rng(0))
    assert model.scaling == pytest.approx(2, abs=0.1)
    assert np.abs(model.mean(GRID) - values(forrester, GRID)).max() < 0.5


def test_predictions_are_those_of_the_joint_covariance_of_both_levels():
    coarse, fine_x, fine_y, model = noisy_pair()
    x = np.vstack([coarse.x, fine_x, GRID])
    is_fine = np.arange(len(x)) >= len(coarse.x)
    factor, gaps = np.where(is_fine, 1.8, 1.0), (x - x.T) ** 2
    # A huge constant term stands for each level's unknown mean.
    covariance = np.outer(factor, factor) * (30 * np.exp(-gaps / (2 * 0.15**2)) + 1e7)
    covariance += np.outer(is_fine, is_fine) * (50 * np.exp(-gaps / (2 * 0.6**2)) + 1e7)
    seen = len(x) - len(GRID)
    noise = np.diag(np.append(coarse.noise, np.full(5, 0.5)))
    weights = np.linalg.solve(covariance[:seen, :seen] + noise, covariance[:seen, seen:])

    assert model.mean(GRID) == pytest.approx(np.append(coarse.y, fine_y) @ weights, abs=1e-4)
    variance = np.diag(covariance[seen:, seen:] - covariance[seen:, :seen] @ weights)
    assert model.variance(GRID) == pytest.approx(variance, abs=1e-4)


def test_reinterpolation_leaves_no_variance_at_the_fine_points():
    _, fine_x, _, model = noisy_pair()
    assert model.variance(fine_x).min() > 0.1
    assert model.reinterpolated_variance(fine_x).max() < 1e-6
    assert model.reinterpolated_variance(GRID).max() > 0.05
