"""Claims about results that are written by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from nkoray import Choice, Estimate, Optimizer
from nkoray.inference.estimator import Estimator
from nkoray.inference.failures import censoring_bias
from nkoray.inference.holdout import Holdout, spent_tail
from nkoray.inference.rivals import better_point
from nkoray.inference.verdicts import verdicts
from nkoray.optimizer import StudyOptimizer
from nkoray.study import Proposal, Target
from tests.support.cube import on_cube
from tests.support.driving import solve

WIGGLE = np.resize([-0.01, 0.01], 10)


def told(results, **goal):
    """A study of its own results at each x, in this order."""
    optimizer = StudyOptimizer({"x": (0, 1)}, 1000, objective="cost", **goal)
    for x, outcomes in results.items():
        optimizer._ledger.admit([Proposal(np.array([x]), len(outcomes))])
        for outcome in outcomes:
            optimizer.tell(optimizer.ask(), outcome)
    return optimizer.study


def runs(cost, share, count=10):
    return [{"cost": cost + each, "yield": share + each} for each in WIGGLE[:count]]


def winner(results, answer, **goal):
    study = told(results, constraints=["yield >= 0.9"], **goal)
    found = better_point(Estimator(study), Holdout(study.points.find(np.array([answer]))))
    return found and (study.points.params[found.point]["x"], found.picked)


@pytest.mark.parametrize(
    ("rival", "beats"),
    [
        (runs(5, 0.98), True),  # feasible, though dearer
        (runs(5, 0.5), True),  # less violating
        (runs(0.1, 0.1), False),  # as violating, so its cost is of no account
    ],
)
def test_a_dead_design_gives_way_to_a_point_that_clearly_violates_less(rival, beats):
    assert winner({0.1: runs(1, 0.1), 0.9: rival}, 0.1) == ((0.9, True) if beats else None)


@pytest.mark.parametrize(
    ("rival", "beats"),
    [(runs(1, 0.98), True), (runs(1, 0.9), False), (runs(1.995, 0.98), False), (runs(1.985, 0.98, 1), False)],
    ids=["cheaper", "not shown feasible", "within the noise", "one lucky result"],
)
def test_a_feasible_answer_gives_way_only_to_one_that_is_clearly_cheaper_and_feasible(rival, beats):
    assert bool(winner({0.1: runs(2, 0.98), 0.9: rival}, 0.1)) == beats


@pytest.mark.parametrize(("worst", "beats"), [(0.0, True), (100.0, False)], ids=["a basin", "a rare loss"])
def test_a_point_that_repeats_far_below_flat_ground_beats_it(worst, beats):
    flat = {x: [{"cost": WIGGLE[row % 2]}] for row, x in enumerate(np.linspace(0, 0.8, 30))}
    deep, answer = (
        [{"cost": each - 1} for each in WIGGLE[:4]],
        [{"cost": each} for each in [*WIGGLE, *WIGGLE]],
    )
    study = told(flat | {0.41: [{"cost": worst}, {"cost": 0.0}], 0.21: deep, 0.9: answer})
    found = better_point(Estimator(study), Holdout(study.points.find(np.array([0.9]))))
    assert bool(found) == beats


def test_the_baseline_was_not_picked_so_its_results_can_confirm_it():
    results = {0.9: runs(1, 0.98), 0.1: runs(2, 0.98)}
    assert winner(results, 0.1, baseline={"x": 0.9}) == (0.9, False)


def test_a_study_that_ends_at_a_beaten_point_answers_with_the_better_one_and_confirms_nothing():
    calls = iter(range(100))

    def simulate(params, rng):  # Whichever setting is measured last turns out dear.
        return rng.normal(1 + params["n"] / 10 + 5 * (next(calls) >= 16 - 1), 0.01)

    result = solve(simulate, {"n": Choice([0, 1, 2])}, 16, "auto", noise_variance=1e-4)
    assert (
        result.params["n"] != 0
        and result.value < 1.3
        and any("picked for them" in note for note in result.notes)
    )


def test_all_looks_at_all_candidates_together_err_less_than_once_in_twenty():
    tails = [[spent_tail(attempt, look) for look in (None, *range(1, 200))] for attempt in range(1, 200)]
    assert np.sum(tails[0]) <= 0.025 and np.sum(tails) <= 0.05


def test_early_looks_keep_their_promise_where_the_truth_is_on_the_limit():
    sums = np.random.default_rng(0).standard_normal((200_000, 8)).cumsum(axis=1)
    tails = [*(spent_tail(1, look) for look in range(1, 8)), spent_tail(1)]
    passed = sums / np.sqrt(np.arange(1, 9)) > stats.norm.isf(tails)
    assert 0.018 < passed.any(axis=1).mean() < 0.025


@pytest.mark.parametrize("rate", [0.05, 0.4])
def test_the_allowance_for_failures_is_the_bias_of_a_truncated_normal_law(rate):
    seen = stats.truncnorm(-np.inf, stats.norm.isf(rate))
    assert censoring_bias(rate) == pytest.approx(-seen.mean() / seen.std())


@pytest.mark.parametrize(
    ("target", "interval", "verdict"),
    [
        (Target(1.0, 0.1), (0.92, 1.05), "confirmed"),
        (Target(1.0, 0.1), (0.2, 1.8), "undecided"),
        (Target(1.0, 0.1), (1.11, 1.2), "violated"),
        (Target(1.0), (0.2, 1.8), "undecided"),
        (Target(1.0), (1.0000003, 1.0000003), "confirmed"),
        (Target(0.0), (-0.5, -0.02), "violated"),
    ],
)
def test_each_target_has_a_verdict(target, interval, verdict):
    outputs = {"k": Estimate(np.mean(interval), 0.1, interval)}
    assert [each.verdict for each in verdicts([("k", target)], outputs, fresh=True)] == [verdict]
    assert [each.verdict for each in verdicts([("k", target)], outputs, fresh=False)] == ["undecided"]


@pytest.mark.parametrize(
    ("values", "limit", "least", "most"), [([0.9, 1.1] * 10, 1.02, 170, 260), ([0] * 20, 0.01, 350, 700)]
)
def test_an_undecided_requirement_says_how_many_more_increments_would_decide_it(values, limit, least, most):
    def requirement(repeats):
        optimizer = Optimizer({"x": (1, 1)}, 20 * repeats, objective="a", constraints=[f"b <= {limit}"])
        for b in values * repeats:
            optimizer.tell(optimizer.ask(), {"a": b, "b": b})
        return optimizer.result().requirements[0]

    first = requirement(1)
    assert first.verdict == "undecided" and least < first.needed < most
    assert requirement(1 + math.ceil(first.needed / 20)).verdict == "confirmed"


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("budget", [1, 2, 3])
@pytest.mark.parametrize("method", ["auto", "random", "lhs"])
def test_a_few_results_have_their_reported_sd_or_an_open_interval(method, budget, dimension):
    reported = on_cube(lambda x, rng: (rng.normal(0, 0.2), 0.04), dimension, budget, method=method)
    assert reported.sd > 0.2 / math.sqrt(budget) - 0.02
    plain = on_cube(lambda x, rng: rng.normal(0, 0.2), dimension, budget, method=method)
    assert np.ptp(plain.interval) > 1e-3
