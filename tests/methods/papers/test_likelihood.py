import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from nkoray.gp.fitting import climb, evaluate
from nkoray.methods.papers.kriging.kernels import KERNELS, Kernel
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.ordinary import OrdinaryLikelihood
from nkoray.methods.papers.kriging.starts import bounds_around

START = np.log([0.4, 0.7, 1.1, 1.3, 0.05])


def make(kernel, categories=(), **options):
    rng = np.random.default_rng(0)
    x = rng.random((40, 3))
    y = np.sin(5 * x).sum(axis=1) + rng.normal(0, 0.2, 40)
    known = np.where(np.arange(40) < 10, 0.03, 0.0)
    sample = Sample(x, y, known, (known == 0) / rng.integers(1, 4, 40), squares=0.5, dof=9)
    return Likelihood(sample, Kernel(kernel, np.ones(3), categories), **options)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"categories": (0, 3, 0)},
        {"trend": "linear", "restricted": True},
    ],
)
def test_the_gradient_matches_differences(kernel, options):
    likelihood = make(kernel, **options)
    gradient, _ = likelihood.derivatives(START, likelihood.process(START))
    differences = approx_fprime(START, lambda parameters: evaluate(likelihood, parameters).value, 1e-6)
    np.testing.assert_allclose(gradient, differences, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_compiled_ordinary_kriging_is_the_general_one(kernel):
    general = make(kernel)
    both = general, OrdinaryLikelihood(general.sample, Kernel(kernel, np.ones(3)))
    one, other = fits = [evaluate(likelihood, START) for likelihood in both]
    assert one.value == pytest.approx(other.value, rel=1e-10)
    derivatives = [each.derivatives(START, fit.process) for each, fit in zip(both, fits, strict=True)]
    np.testing.assert_allclose(*(np.vstack(each) for each in derivatives), rtol=1e-8)
    at = np.random.default_rng(1).random((5, 3))
    np.testing.assert_allclose(one.process.predict(at), other.process.predict(at), rtol=1e-9)


@pytest.mark.parametrize("kind", [Likelihood, OrdinaryLikelihood])
def test_the_gradient_holds_where_the_noise_is_at_its_floor(kind):
    x = np.random.default_rng(0).random((12, 1))
    x[1] = x[0] + 1e-6  # so close that the floor decides how well the two can be told apart
    sample = Sample(x, np.sin(5 * x[:, 0]) + 1e-4 * np.eye(12)[1], np.zeros(12), np.zeros(12))
    likelihood, start = kind(sample, Kernel("matern32", np.ones(1), ())), np.log([0.3, 1.0, 1.0])
    gradient, _ = likelihood.derivatives(start, likelihood.process(start))
    ahead, behind = (evaluate(likelihood, start + step).value for step in ([0, 1e-2, 0], [0, -1e-2, 0]))
    assert gradient[1] == pytest.approx((ahead - behind) / 2e-2, rel=1e-2)


@pytest.mark.parametrize("kernel", KERNELS)
def test_climbing_does_as_well_as_scipy(kernel):
    likelihood = make(kernel)
    bounds = bounds_around(likelihood.sample, np.full(3, 0.1), np.full(3, 2.0))
    limits = list(zip(bounds.low, bounds.high, strict=True))
    theirs = minimize(lambda parameters: -evaluate(likelihood, parameters).value, START, bounds=limits)
    assert climb(likelihood, evaluate(likelihood, START), bounds, 1e-6).value >= -theirs.fun - 1e-3
