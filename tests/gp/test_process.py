import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from nkoray.gp.likelihood import MarginalLikelihood
from nkoray.gp.metric import Metric
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.posterior import NormalPosterior
from nkoray.gp.process import Data, Form, GaussianProcess
from nkoray.surrogate.variance_function import fit_variance_function, relative_variance
from nkoray.surrogate.warp import Warp


def likelihood_of(categories, kernel="matern52_radial", response=None, size=25):
    rng, metric = np.random.default_rng(0), Metric(categories, turns=kernel != "anova")
    x, blocks = rng.random((size, len(categories))), np.arange(size) // 5
    form = Form(kernel, metric, Polynomial.around(x, metric.ordered))
    if response:
        y = response(x)
        return MarginalLikelihood(form, Data(x, (y - y.mean()) / y.std(), np.ones(size)))
    overlap = 1.0 * (blocks[:, None] == blocks)
    common = {"tilt": overlap * form.polynomial.likeness(x, x), "offset": overlap}
    data = Data(x, rng.normal(size=size), rng.uniform(0.5, 2, size), common, 0.7, 6.0)
    return MarginalLikelihood(form, data)


@pytest.mark.parametrize("kernel", ["matern52_radial", "gaussian", "anova"])
@pytest.mark.parametrize("categories", [(0,), (0, 0, 0), (3, 0, 0, 2), (2, 4), (0,) * 12])
def test_the_gradient_matches_differences(categories, kernel):
    likelihood = likelihood_of(categories, kernel)
    at = likelihood.mean + np.random.default_rng(1).normal(0, 0.4, len(likelihood.mean))
    differences = [
        np.subtract(*(likelihood.value(p, likelihood.process(p)) for p in (at + step, at - step))) / 2e-5
        for step in 1e-5 * np.eye(len(at))
    ]
    assert likelihood.derivatives(at, likelihood.process(at))[0] == pytest.approx(
        differences, rel=1e-4, abs=1e-4
    )


def test_a_process_is_the_normal_law_that_it_describes():
    likelihood, parameters = (
        likelihood_of((0, 0), "gaussian"),
        np.array([0.8, 0.2, -0.5, 0.1, -1, -3, -2, -1.5, -1.5]),
    )
    data, process = likelihood.data, likelihood.process(parameters)
    places = np.vstack([data.x, [[0.2, 0.9], [0.25, 0.8]]])
    turned, terms = places @ expm([[0.8, -0.5], [-0.5, 0.2]]), likelihood.form.polynomial.terms(places)
    smooth = np.exp(0.1 - 0.5 * ((turned[:, None] - turned) ** 2).sum(axis=2))
    signal = 25 + smooth + np.exp(-1) * terms @ terms.T
    seen = (
        signal[:-2, :-2]
        + np.diag(np.exp(-3) + np.exp(-2) * data.shape)
        + np.exp(-1.5) * sum(data.shared.values())
    )
    gain, posterior = np.linalg.solve(seen, signal[:-2]).T, NormalPosterior(process, places)
    assert process.log_likelihood - 12.5 * np.log(2 * np.pi) == pytest.approx(
        multivariate_normal(cov=seen).logpdf(data.y)
    )
    assert posterior.mean == pytest.approx(gain @ data.y) and process.fitted == pytest.approx(
        posterior.mean[:-2]
    )
    assert posterior.covariance([-2, -1]) == pytest.approx((signal - gain @ signal[:-2])[:, -2:], abs=1e-8)


def test_awaited_results_shrink_the_variance_and_leave_the_mean():
    likelihood, places = likelihood_of((0, 0)), np.array([[0.0, 1.0], [0.5, 0.5]])
    process = GaussianProcess(likelihood.form, likelihood.mean, likelihood.data)
    before, after = (
        NormalPosterior(process, places),
        NormalPosterior(process.expecting(places[:1], np.array([0.1])), places),
    )
    assert after.mean == pytest.approx(before.mean) and after.variance[0] < 0.3 * before.variance[0]


def test_the_metric_turns_to_follow_a_valley():
    across = np.array([0.6, -0.8, 0.0])
    likelihood = likelihood_of((0, 0, 0), response=lambda x: np.sin(9 * x @ across), size=60)
    values, vectors = likelihood.maximum([]).process.axes
    assert abs(vectors[:, -1] @ across) > 0.99 and values[-1] - values[-2] > 2


def test_a_warp_is_undone_and_leaves_the_lowest_results_alone():
    y = np.array([-3.0, 1.0, 1.01, 50.0, 1e12])
    warp = Warp.standardizing(y, 1.0, 2.0, 0.0)
    assert warp.inverse(warp(y)) == pytest.approx(y)
    assert np.diff(warp(y))[:2] * warp.scale == pytest.approx([4.0, 0.01], rel=0.01)
    assert warp.slope(y[3:4]) == pytest.approx((warp(y[3] + 1e-4) - warp(y[3])) / 1e-4, rel=1e-4)


@pytest.mark.parametrize("slope", [0.0, 4.0])
def test_a_variance_function_is_found_only_where_there_is_one(slope):
    rng = np.random.default_rng(0)
    x = rng.random((200, 2))
    polynomial, dof = Polynomial.around(x, np.ones(2, dtype=bool)), np.full(200, 2.0)
    coefficients, _ = fit_variance_function(
        polynomial.terms(x), np.exp(slope * x[:, 0]) * rng.chisquare(dof), dof
    )
    quiet, loud = relative_variance(polynomial.terms(np.array([[0.1, 0.5], [0.9, 0.5]])), coefficients)
    assert np.log(loud / quiet) == pytest.approx(0.8 * slope, rel=0.2)


def test_a_few_rare_events_do_not_make_their_own_places_look_noisy():
    rng = np.random.default_rng(0)
    x, dof = rng.random((200, 2)), np.full(200, 10.0)
    squares = rng.chisquare(dof) + 1e6 * (np.arange(200) < 3)
    coefficients, dispersion = fit_variance_function(
        Polynomial.around(x, np.ones(2, dtype=bool)).terms(x), squares, dof
    )
    assert not coefficients.any() and dispersion > 50
