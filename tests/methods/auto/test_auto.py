import math

import numpy as np
import pytest

from nkoray import Int, Optimizer
from nkoray.methods.auto.modelling.evidence import gather
from nkoray.methods.auto.modelling.trust_region import Regions
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, solve

SQUARE = {"x": (0, 1), "y": (0, 1)}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def truth(params):
    return 1 - math.exp(-6 * ((params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2))


def noisy(sd):
    return lambda params, rng: truth(params) + rng.normal(0, sd)


def regret(simulate, budget, method="auto", seeds=5, **options):
    answers = (solve(simulate, SQUARE, budget, method, seed=seed, **options).params for seed in range(seeds))
    return np.exp(np.mean([np.log(truth(params) + 1e-12) for params in answers]))


def test_the_value_rests_only_on_results_that_came_after_the_choice():
    result = solve(noisy(0.1), SQUARE, 100, "auto")
    last = result.history[-6:]
    assert (last["x"] == result.params["x"]).all() and last["point"].iloc[0] not in result.history["point"][
        :-6
    ].tolist()
    assert result.value == pytest.approx(last["value"].mean())
    assert result.sd == pytest.approx(0.1 / math.sqrt(6), rel=0.35)


def test_earlier_results_at_the_answer_do_not_count_either():
    result = solve(lambda p, rng: rng.normal(), {"n": Int(1, 4)}, 50, "auto")
    at_answer = result.history[result.history["n"] == result.params["n"]]
    assert len(at_answer) > 3 and result.value == pytest.approx(at_answer["value"][-3:].mean())


def test_the_interval_is_honest_where_choosing_biases_the_model():
    # On pure noise, whichever setting looks best does so by luck.
    results = [
        solve(lambda p, rng: rng.normal(), {"n": Int(1, 12)}, 34, "auto", seed=seed) for seed in range(60)
    ]
    assert np.mean([low <= 0 <= high for low, high in (result.interval for result in results)]) >= 0.87
    assert abs(np.mean([result.value for result in results])) < 0.2


def test_a_larger_budget_buys_precision_rather_than_points():
    small, large = (solve(noisy(0.5), SQUARE, budget, "auto") for budget in (1000, 10_000))
    assert (
        large.increments == 10_000 and large.history["point"].nunique() < 3 * small.history["point"].nunique()
    )
    assert large.sd < 0.4 * small.sd and truth(large.params) < 0.005


def test_without_noise_it_converges_and_does_not_waste_replicates():
    result = solve(noisy(0), SQUARE, 60, "auto")
    assert result.value == truth(result.params) < 1e-5 and result.sd < 1e-9
    assert result.history["point"].nunique() >= 57


@pytest.mark.parametrize("size", [1e6, -1e6])
def test_glitches_do_no_harm_when_they_are_to_be_dropped(size):
    def spiked(params, rng):
        return noisy(0.05)(params, rng) + size * (rng.random() < 0.06)

    assert regret(spiked, 60, outliers="drop") < 0.02
    result = solve(spiked, SQUARE, 600, "auto", outliers="drop")
    assert result.dropped == (result.history["value"].abs() > 1e5).sum()
    assert result.value == pytest.approx(truth(result.params), abs=0.05)


def test_a_deep_narrow_well_is_not_mistaken_for_an_outlier():
    def well(params, rng):
        return params["x"] - 300 * math.exp(-(((params["x"] - 0.1) / 0.04) ** 2)) + rng.normal(0, 0.02)

    assert solve(well, {"x": (0, 1)}, 60, {"name": "auto", "initial_points": 10}).value < -290


def test_one_lucky_value_in_a_poor_region_is_not_the_answer():
    optimizer, rng = Optimizer({"x": (0, 1)}, 5), np.random.default_rng(0)
    for x in np.linspace(0, 1, 60):
        optimizer.add_result({"x": x}, 4 * (x - 0.2) ** 2 + rng.normal(0, 0.3))
    optimizer.add_result({"x": 0.71}, -1.0)
    assert optimizer.result().params["x"] == pytest.approx(0.2, abs=0.12)


@pytest.mark.parametrize("quiet_end", [0, 1])
def test_noise_that_varies_a_hundredfold_is_learned(quiet_end):
    def sd(params):
        return 0.02 * 10 ** abs(params["x"] - quiet_end)

    optimizer, rng = StudyOptimizer(SQUARE, 400, method="auto"), np.random.default_rng(0)
    # The search itself seldom goes far from the minimum.
    for params in ({"x": x, "y": y} for x, y in rng.random((60, 2))):
        optimizer.add_result(params, truth(params) + rng.normal(0, sd(params)))
    result = drive(optimizer, lambda params, rng: truth(params) + rng.normal(0, sd(params))).result()
    study = optimizer.study
    response = Regions(study, dict(study.memory), gather(study)).whole().first
    quiet, loud = response.noise_at(np.array([[0.1, 0.6], [0.9, 0.6]]))[:: 1 - 2 * quiet_end]
    assert loud > 5 * quiet
    assert result.sd == pytest.approx(sd(result.params) / math.sqrt(24), rel=0.35)


def test_chains_with_reported_variance():
    optimizer, rng, terms = Optimizer(SQUARE, 1500), np.random.default_rng(0), {}
    while increment := optimizer.ask():
        chain = terms.setdefault(increment.point, [])
        chain.append(noisy(0.3)(increment.params, rng))
        optimizer.tell(increment, (np.mean(chain), 0.09 / len(chain)), chain=increment.point)
    result = optimizer.result()
    assert truth(result.params) < 0.01 and result.sd == pytest.approx(0.3 / math.sqrt(90), rel=0.01)


def test_chains_go_on_rather_than_begin_beside_one_another():
    optimizer, rng, terms = Optimizer(SQUARE, 120), np.random.default_rng(0), {}
    while increment := optimizer.ask():
        chain = terms.setdefault(increment.point, [])
        chain.append(noisy(0.05)(increment.params, rng))
        optimizer.tell(increment, np.mean(chain), chain=increment.point)
    assert len(terms) < 50 and truth(optimizer.result().params) < 0.005


def test_many_workers_are_never_kept_waiting_and_cost_little():
    optimizer, out, rng = Optimizer(SQUARE, 1000), [], np.random.default_rng(0)
    for asked in range(1000):
        out.append(optimizer.ask())
        if asked >= 99:
            increment = out.pop(rng.integers(len(out)))
            optimizer.tell(increment, noisy(0.3)(increment.params, rng))
    assert None not in out and truth(optimizer.result().params) < 0.02


def test_it_beats_aei_on_a_small_budget():
    assert regret(noisy(0.06), 40, seeds=30) < 0.8 * regret(noisy(0.06), 40, "aei", seeds=30)
