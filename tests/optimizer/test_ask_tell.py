import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray import InputError, Optimizer
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay

SPACE = {"x": (0, 1)}


def bowl(params):
    return (params["x"] - 0.3) ** 2


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.sampled_from(["ask", "ask", "tell", "fail", "release"]), max_size=60), st.integers(1, 15))
def test_whatever_the_order_the_budget_is_met_exactly(moves, budget):
    optimizer, out, charged = Optimizer(SPACE, budget, method={"name": "random", "increments": 4}), [], []
    for move in [*moves, *["ask", "tell"] * 2 * budget]:
        if move == "ask":
            out += filter(None, [optimizer.ask()])
        elif out and move == "release":
            optimizer.release(out.pop())
        elif out:
            charged.append(out.pop(0))
            optimizer.tell(charged[-1], 1.0) if move == "tell" else optimizer.fail(charged[-1], "broke")
        assert len(out) + len(charged) <= budget and optimizer.spent == len(charged)
        assert optimizer.done == (len(charged) == budget)
    assert sorted(increment.id for increment in charged) == list(range(budget))


def test_no_plan_goes_beyond_the_budget():
    optimizer = StudyOptimizer(SPACE, 10, method={"name": "random", "increments": 4})
    plans = drive(optimizer, lambda params, rng: 0.0).take_plans()
    assert [count for plan in plans for _, count, _ in plan["increments"]] == [4, 4, 2]


def test_a_budget_lowered_on_a_resume_holds_back_what_was_planned():
    journal, method = [], {"name": "random", "increments": 8}
    drive(StudyOptimizer(SPACE, 8, method=method), lambda params, rng: 0.0, stop_after=2, journal=journal)
    resumed = drive(replay(StudyOptimizer(SPACE, 5, method=method), journal), lambda params, rng: 0.0)
    assert resumed.done and resumed.spent == 5


def test_an_increment_is_told_once():
    optimizer = Optimizer(SPACE, 5)
    increment = optimizer.ask()
    optimizer.tell(increment, 1.0)
    for again in (lambda: optimizer.tell(increment, 1.0), lambda: optimizer.release(increment)):
        with pytest.raises(InputError, match="told already"):
            again()
    assert optimizer.spent == 1


@pytest.mark.parametrize("outcome", ["0.5", None, (1, 2, 3)])
def test_an_unreadable_result_is_refused_and_can_be_told_again(outcome):
    optimizer = Optimizer(SPACE, 5)
    increment = optimizer.ask()
    with pytest.raises(InputError, match="a number or a pair"):
        optimizer.tell(increment, outcome)
    optimizer.tell(increment, np.array([0.5, 0.1]))
    assert optimizer.result().history[["value", "variance"]].to_numpy().tolist() == [[0.5, 0.1]]


@pytest.mark.parametrize("outcome", [math.nan, -math.inf, 1e200, (1.0, -1.0)])
def test_an_unusable_result_is_a_charged_failure(outcome):
    optimizer = Optimizer(SPACE, 5)
    optimizer.tell(optimizer.ask(), outcome)
    result = optimizer.result()
    assert (result.increments, result.failures, result.params) == (1, 1, {})
    assert "the simulator" in result.history["error"][0]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["value"] is None


def test_maximising_mirrors_minimising():
    results = []
    for sign, direction in ((1, "minimize"), (-1, "maximize")):
        optimizer, rng = Optimizer(SPACE, 25, direction=direction), np.random.default_rng(0)
        while increment := optimizer.ask():
            optimizer.tell(increment, sign * (bowl(increment.params) + rng.normal(0, 0.02)))
        results.append(optimizer.result())
    low, high = results
    assert (low.params, low.value, low.interval) == (
        high.params,
        -high.value,
        (-high.interval[1], -high.interval[0]),
    )
    assert (low.provisional, low.stop_reason) == (False, "budget")


def test_earlier_results_are_free_and_stand_in_for_the_design():
    optimizer = Optimizer(SPACE, 3, method="aei", noise_variance=1e-6)
    for x in (0.0, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0):
        optimizer.add_result({"x": x}, bowl({"x": x}))
    assert optimizer.spent == 0 and optimizer.result().params["x"] in (0.2, 0.4)
    assert optimizer.ask().params["x"] == pytest.approx(0.3, abs=0.02)
    with pytest.raises(InputError, match="before the first ask"):
        optimizer.add_result({"x": 0.5}, 0.0)


def test_a_parameter_named_like_a_column_keeps_both():
    optimizer = Optimizer({"value": (5, 5), "param_value": (6, 6)}, 1)
    optimizer.tell(optimizer.ask(), 7.0)
    row = optimizer.result().history.iloc[0]
    assert (row["param_value"], row["param_param_value"], row["value"]) == (5, 6, 7)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"budget": 0}, "budget must be a whole number of at least 1"),
        ({"budget": 10**8}, "at most 10,000,000"),
        ({"direction": "maximum"}, "Did you mean 'maximize'"),
        ({"method": "aie"}, "not known"),
        ({"method": {"name": "eqi", "betta": 0.9}}, "Did you mean 'beta'"),
        ({"method": {"name": "eqi", "beta": 1}}, "method eqi: beta"),
        ({"method": {"name": "aei", "ranges": [1, 2]}}, "one for each of: x"),
        ({"noise_variance": -1}, "noise_variance"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_wrong_arguments_name_their_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Optimizer(**{"space": SPACE, "budget": 10} | change)


def test_a_lowered_budget_holds_back_coarse_increments_too():
    def optimizer(budget):
        return StudyOptimizer({"x": (0, 1)}, budget, method={"name": "spo"}, coarse_cost=0.5)

    def simulate(params, rng):
        return rng.random()

    journal = []
    drive(optimizer(80), simulate, coarse=simulate, stop_after=1, journal=journal)
    for budget in range(2, 40, 3):
        assert (
            drive(replay(optimizer(budget), journal), simulate, coarse=simulate, workers=200).spent <= budget
        )


def test_tell_takes_the_arrays_that_a_simulator_may_return():
    optimizer = Optimizer({"x": (0, 1)}, 3, method="random")
    for outcome in (np.array([0.5]), np.array([[0.5, 0.25]]), [np.array([0.5])]):
        optimizer.tell(optimizer.ask(), outcome)
    history = optimizer.result().history
    assert history.value.tolist() == [0.5] * 3 and history.variance[1] == 0.25
