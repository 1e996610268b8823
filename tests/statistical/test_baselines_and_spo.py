"""How near SPSA, the simplex search, DIRECT, the sweep and SPO come."""

import math

import numpy as np
import pytest

from nkoray.optimizer import StudyOptimizer
from tests.methods import test_parameter_constraints as constrained
from tests.methods.papers import test_baselines as baselines
from tests.methods.papers import test_spo as spo
from tests.methods.test_baselines_and_spo_cope import (
    METHODS,
    MIXED,
    SQUARE,
    bowl,
    flaky,
    mixed_cost,
    options_of,
    run,
)
from tests.support.chance import assert_usually
from tests.support.driving import drive, replay, solve


@pytest.fixture(params=METHODS)
def options(request):
    return options_of(request.param)


def miss(result):
    return math.hypot(result.params["x"] - 0.3, result.params["y"] - 0.6)


def test_failures_and_results_out_of_order(options):
    def holds(seed):
        result = run(flaky, SQUARE, 150, options, workers=6, seed=seed)
        return miss(result) < 0.15 and abs(result.value - miss(result) ** 2) < 4 * result.sd < 0.05

    assert_usually(holds)


def test_a_region_that_always_fails_is_left_alone(options):
    def walled(params, rng):
        return math.nan if params["x"] > 0.45 else bowl(params, rng)

    def holds(seed):
        result = run(walled, SQUARE, 150, options, seed=seed)
        keeps_out = options["method"] == "lhs" or result.history.error.notna().iloc[-50:].mean() < 0.3
        return miss(result) < 0.15 and keeps_out

    assert_usually(holds)


def test_the_answer_is_near_the_edge_when_the_optimum_lies_where_the_simulator_fails(options):
    def walled(params, rng):
        return math.nan if params["x"] < 0.4 else bowl(params, rng)

    assert_usually(lambda seed: run(walled, SQUARE, 61 + seed % 3 * 3, options, seed=seed).params["x"] < 0.65)


def test_integers_choices_and_log_scales(options):
    assert_usually(lambda seed: mixed_cost(run(mixed_cost, MIXED, 150, options, seed=seed).params) < 0.3)


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e3, 1e9)])
def test_responses_of_any_scale_and_a_maximum(options, scale, offset):
    def simulate(params, rng):
        return offset - scale * bowl(params, rng)

    assert_usually(
        lambda seed: miss(run(simulate, SQUARE, 100, options, direction="maximize", seed=seed)) < 0.15
    )


def test_an_extended_study_goes_on_to_the_optimum(options):
    def holds(seed):
        journal = []
        drive(StudyOptimizer(SQUARE, 21, seed=seed, **options), bowl, coarse=bowl, journal=journal)
        extended = replay(StudyOptimizer(SQUARE, 80, seed=seed, **options), journal)
        return miss(drive(extended, bowl, coarse=bowl).result()) < 0.15

    assert_usually(holds)


@pytest.mark.parametrize("method", constrained.METHODS, ids=str)
def test_the_best_of_a_mixture_is_found(method):
    def holds(seed):
        value = constrained.bowl(constrained.mixture(method, seed).params, np.random.default_rng(0))
        return value < (0.13 if method in constrained.SEARCHING else 0.2)

    if method == "spsa":  # It comes this near for three seeds in four.
        assert_usually(holds, right=0.6, wrong=0.25)
    else:
        assert_usually(holds)


def test_spsa_descends_in_twelve_dimensions():
    def holds(seed):
        result = drive(baselines.started_at([0.6] * 12, "spsa", 400, seed), baselines.bowl).result()
        return baselines.bowl(result.params) < 0.02 * baselines.bowl(dict.fromkeys(baselines.cube(12), 0.6))

    assert_usually(holds)


def test_a_baseline_does_not_report_its_luckiest_result_as_the_value():
    def holds(seed):
        result = solve(lambda _, rng: rng.normal(), SQUARE, 300, "direct", seed=seed)
        return result.history.value.min() < -2 and result.value > -1

    assert_usually(holds)


def test_cokriging_beats_kriging_on_forresters_pair():
    def mean_regret(batch, model, **options):
        seeds = range(20 * batch, 20 * batch + 20)
        answers = [spo.run(20, spo.spo(model=model), seed=seed, **options).params for seed in seeds]
        return np.mean([spo.FORRESTER.truth(answer) for answer in answers]) - spo.FORRESTER.minimum

    assert_usually(
        lambda batch: mean_regret(batch, "cokriging", coarse_cost=0) < 0.4 * mean_regret(batch, "kriging"),
        right=0.7,
        wrong=0.1,
    )


def test_expected_improvement_explores_where_the_mean_does_not():
    def spread(infill, seed):
        history = spo.run(120, spo.spo(infill=infill, allocation="ocba"), seed=seed).history
        return history.x[20:].drop_duplicates().sub(0.757).abs().max()

    assert_usually(lambda seed: spread("ei", seed) > max(0.2, spread("mean", seed)))


def test_the_forest_finds_the_low_step_of_a_tiny_response_with_results_out_of_order():
    def holds(seed):
        history = spo.forest_on_stairs(seed).history
        return history.x[history.point >= 10].sub(0.7).abs().median() < 0.1

    assert_usually(holds)
