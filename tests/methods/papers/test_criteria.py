import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from nkoray import criteria
from nkoray.gp.normal import log_excess
from nkoray.methods.papers.acquisition.knowledge import log_akg
from nkoray.methods.papers.acquisition.rules import AEI, EI, EQI, LOW_QUANTILE, Rule, scores
from nkoray.methods.papers.acquisition.scores import log_ei
from nkoray.methods.papers.kriging.kernels import KERNELS, Kernel
from nkoray.methods.papers.kriging.probe import Probe
from nkoray.methods.papers.kriging.process import Prior, Process
from tests.support.reference import CASE_IDS, CASES, reference_model


@pytest.mark.parametrize("case", CASES, ids=CASE_IDS)
def test_criteria_match_diceoptim(case):
    model, at, noise = reference_model(case), case["at"], case["future_noise_variance"]
    ours = {
        "ei_plugin_min_mean": criteria.ei(model, at),
        "aei_c1": criteria.aei(model, at, noise_variance=noise, c=1.0),
        "eqi_beta50": criteria.eqi(model, at, noise_variance=noise, beta=0.5),
        "eqi_beta90": criteria.eqi(model, at, noise_variance=noise, beta=0.9),
        "akg": criteria.akg(model, at, noise_variance=noise),
    }
    for name, values in ours.items():
        np.testing.assert_allclose(values, case[name], rtol=0, atol=1e-8, err_msg=name)


def test_ei_takes_any_target():
    model, at = reference_model(CASES[0]), CASES[0]["at"][:1]
    (mean,), (sd,) = model.predict(at)
    integral = quad(lambda y: (1.6 - y) * norm.pdf(y, mean, sd), mean - 10 * sd, 1.6)[0]
    assert criteria.ei(model, at, target=1.6) == pytest.approx(integral)


def test_the_log_excess_keeps_rising_far_into_the_tail():
    z = -np.logspace(12, -2, 200)
    value, slope = log_excess(z)
    assert (np.diff(value) > 0).all()
    np.testing.assert_allclose(slope[:100], -z[:100], rtol=1e-6)


def test_the_compiled_improvement_is_the_plain_one_far_into_both_tails():
    mean = np.concatenate([np.logspace(12, -2, 300), -np.logspace(-2, 12, 100)])
    variance = np.full(400, 0.7)
    plain = log_ei(mean, variance, 0.0)
    for kind, noise in (EI, 0.3), (AEI, 0.0), (EQI, 0.0):
        score = scores((kind, 0.0, 1.3, 1.0), mean, variance, np.array([noise]))
        np.testing.assert_allclose(score[0], plain.value, rtol=1e-10)
        np.testing.assert_allclose(score[1:3], plain[1:3], rtol=1e-5, atol=1e-12)


SCORES = {
    "ei": lambda p: log_ei(p.mean, p.variance, 0.3),
    "aei": lambda p: Rule(AEI, 0.3)(p, np.array([0.05])),
    "eqi": lambda p: Rule(EQI, 0.3, 1.28)(p, np.array([0.05])),
    "mq": lambda p: Rule(LOW_QUANTILE, 0.3, -1.28, 2.0)(p, np.zeros(1)),
    "akg": lambda p: log_akg(p, 0.05, derivatives=True),
}


@pytest.mark.parametrize("score", SCORES.values(), ids=SCORES)
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("trend", "categories"), [("constant", ()), ("quadratic", (0, 0, 2))])
def test_gradients_match_differences(score, kernel, trend, categories):
    rng = np.random.default_rng(0)
    x, at = rng.random((20, 3)), rng.random((6, 3))
    prior = Prior(Kernel(kernel, np.array([0.3, 0.4, 0.8]), categories), 1.7, trend)
    process = Process(prior, x, np.sin(4 * x).sum(axis=1), np.linspace(0.02, 0.2, 20))
    prediction = Probe(process, at)
    np.testing.assert_allclose([prediction.mean, prediction.variance**0.5], process.predict(at), rtol=1e-10)
    gradient = prediction.gradient(*score(prediction)[1:])
    for axis, step in enumerate(1e-6 * np.eye(3)[:2]):
        rise = score(process.at(at + step)).value - score(process.at(at - step)).value
        np.testing.assert_allclose(gradient[:, axis], rise / 2e-6, rtol=1e-4, atol=1e-4)
