import json
import math

import numpy as np
import pandas as pd
import pytest

from nkoray import InputError, Optimizer
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import solve
from tests.support.studies import SPACE, bowl, warehouse

LINE = {"x": (0, 1)}


def told(*outcomes, **settings):
    optimizer = Optimizer(LINE, 30, **settings)
    for outcome in outcomes:
        optimizer.tell(optimizer.ask(), outcome)
    return optimizer.result()


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("method", ["auto", "aei", "spo", "random"])
def test_every_output_is_kept_and_estimated_at_the_answer(method, direction):
    result = solve(warehouse, SPACE, 40, method, objective="cost", direction=direction)
    history, service = result.history, result.outputs["service"]
    assert history.cost.equals(history.value) and set(history.service_variance) == {1e-4}
    assert "cost_variance" not in history and (result.params["x"] > 0.5) == (direction == "maximize")
    assert (result.outputs["cost"].value, result.outputs["cost"].interval) == (result.value, result.interval)
    assert abs(service.value - (0.5 + result.params["x"] / 2)) < 4 * service.sd < 0.05
    assert result.outputs["trips"].interval == pytest.approx((14, 14), abs=1e-3)
    assert (result.feasibility, result.gain, result.front) == (None, None, None)


def test_naming_the_only_output_changes_nothing():
    plain = solve(bowl, SPACE, 25, "auto", direction="maximize")
    named = solve(lambda params, rng: {"loss": bowl(params, rng)}, SPACE, 25, "auto", direction="maximize")
    assert (named.params, named.outputs["loss"]) == (plain.params, plain.outputs["value"])


def test_several_outputs_need_an_objective_unless_one_is_named_value():
    assert told({"other": 1, "value": 2}).history.value[0] == 2
    assert told(pd.Series({"cost": 3.0, "service": 0.5}), objective="cost").history.variance.isna().all()
    for outcomes in ([{"cost": 1, "service": 2}], [{"service": 2}, {"cost": 1, "service": 2}]):
        with pytest.raises(InputError, match="objective is missing"):
            told(*outcomes)


@pytest.mark.parametrize(
    "bad", [{}, {"b": math.nan}, {"b": None}, {"b": "n/a"}, {"b": (1, -1)}, {"b": [1, 2, 3]}]
)
def test_a_bad_output_fails_the_increment_only_if_the_study_depends_on_it(bad):
    outcomes = {"a": 1, "b": 1}, {"a": 2} | bad
    assert told(*outcomes, objective="a").failures == 0
    result = told(*outcomes, objective="a", constraints=["b <= 5"])
    assert result.failures == 1 and "'b'" in result.history.error[1]
    assert result.history.a[1] == 2 and math.isnan(result.history.value[1])


def test_an_output_that_never_has_a_number_is_named():
    result = told({"value": 1, "status": "ok"})
    assert list(result.outputs) == ["value"] and "status" in result.notes[-1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "cots"}, "objective: .*'cots'. Did you mean 'cost'"),
        ({"objective": "cost", "constraints": ["Servce >= 0.9"]}, "'Servce >= 0.9'.*Did you mean 'service'"),
        ({"targets": {"servic": 1}}, "targets: .*Did you mean 'service'"),
        ({"objective": "profit"}, "'profit'. Use one of: cost, service"),
    ],
)
def test_a_name_that_the_simulator_never_gives_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        told(*[{"cost": 1, "service": 1}] * 8, **settings)


def test_a_plain_result_serves_a_named_goal_only_beside_earlier_ones():
    optimizer = Optimizer(LINE, 5, objective="cost")
    with pytest.raises(InputError, match=r"mapping such as \{'cost'"):
        optimizer.tell(optimizer.ask(), (1.0, 0.9))
    optimizer = Optimizer(LINE, 5, objective="cost")
    optimizer.add_result({"x": 0.5}, 3.0)
    optimizer.tell(optimizer.ask(), math.nan)
    assert optimizer.result().outputs["cost"].value == pytest.approx(3)
    optimizer.tell(optimizer.ask(), 1.0)
    assert optimizer.result().history["value"].iloc[-1] == 1


def test_a_chain_replaces_every_output():
    optimizer = Optimizer({"x": (1, 1)}, 3, objective="a")
    for b in (9.0, 7.0, 5.0):
        optimizer.tell(optimizer.ask(), {"a": 1.0, "b": (b, 1.0)}, chain=0)
    assert optimizer.result().outputs["b"].value == 5


def test_outputs_give_way_to_the_names_of_the_table_and_of_parameters():
    history = told({"cost": 1, "x": 2, "error": 3, "value": 4}, objective="cost").history
    assert history.loc[0, ["value", "output_x", "output_error", "output_value"]].tolist() == [1, 2, 3, 4]


def test_an_event_that_always_happened_at_the_answer_is_not_called_certain():
    def simulate(params, rng):
        return {"value": params["x"], "works": params["x"] < 0.5 or rng.random() < 0.5}

    result = solve(simulate, LINE, 80, {"name": "lhs", "increments": 10})
    low, high = result.outputs["works"].interval
    assert (
        high == 1 and low <= 1 - 3 / 80 + 1e-9
    )  # the rule of three, even if all 80 results spoke for the answer


@pytest.mark.parametrize("target", [(3.2, 0.1), [3.2, 0.1], "(3.2, 0.1)", {"value": 3.2, "tolerance": 0.1}])
def test_a_target_may_have_a_tolerance(target):
    goal = StudyOptimizer(LINE, 9, targets={"k": 1, "flux": target}).study.goal
    assert (goal.targets, goal.objectives) == ({"k": (1, None), "flux": (3.2, 0.1)}, {})


@pytest.mark.parametrize(
    ("constraint", "verdict", "margin"),
    [("b >= 1", "confirmed", 1), ("b <= 1", "violated", -1), ("b >= 2", "undecided", 0)],
)
def test_a_requirement_has_its_margin_and_verdict(constraint, verdict, margin):
    optimizer = Optimizer({"x": (1, 1)}, 20, objective="a", constraints=constraint)
    for b in [1.9, 2.1] * 10:
        optimizer.tell(optimizer.ask(), {"a": b, "b": b})
    result = optimizer.result()
    [requirement] = result.requirements
    assert (result.feasibility, requirement.verdict) == (verdict, verdict)
    assert requirement.margin.interval == pytest.approx((margin - 0.048, margin + 0.048), abs=1e-3)


def test_a_result_with_everything_is_strict_json_and_reads_back():
    goal = {"objective": {"cost": "minimize", "service": "maximize"}, "constraints": ["service >= 0.6"]}
    result = solve(warehouse, SPACE, 40, "auto", baseline={"x": 0.9, "y": 0.1}, **goal)
    assert {"x", "y", "cost", "service", "trips", "cost_low", "service_high"} <= set(result.front)
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert told(1.0)._with_answer(stored).to_dict() | {"increments": 40, "stop_reason": "budget"} == stored


@pytest.mark.parametrize(
    "setting",
    [
        {"constraints": ["b <= 1"]},
        {"objective": {"a": "minimize", "b": "minimize"}},
        {"targets": {"a": 1}},
        {"baseline": {"x": 0.5}},
        {"outliers": "drop"},
        {"tolerance": 0.1},
    ],
)
def test_a_method_refuses_what_it_cannot_honour(setting):
    with pytest.raises(InputError, match=f"^{next(iter(setting))}: the method eqi cannot .* auto"):
        Optimizer(LINE, 20, method="eqi", **setting)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": ["a", "b"]}, "mapping such as"),
        ({"objective": dict.fromkeys("abcde", "minimize")}, "limit is 4"),
        ({"objective": {"a": "minimze"}}, "Did you mean 'minimize'"),
        ({"objective": {"a": "minimize"}, "direction": "maximize"}, "contradicts"),
        ({"objective": "a", "targets": {"a": 1}}, "Keep one"),
        ({"targets": {"a": (1, 0)}}, "tolerance"),
        ({"start": [{"X": 0.5}]}, "Did you mean 'x'"),
        ({"baseline": {"x": 2}}, "^baseline: x"),
        ({"start": {"x": 0.9}, "constraints": ["2 * x <= 1"]}, r"^start: .*2 \* x <= 1"),
        ({"common_random_numbers": "no"}, "true or false"),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Optimizer(LINE, 20, **settings)


@pytest.mark.parametrize("method", ["auto", "eqi", "sko", "spo", "rss", "spsa", "direct", "lhs", "random"])
def test_starts_come_first_exactly_as_given_and_the_method_goes_on(method):
    starts = [{"x": 0.1 + 0.2, "y": 0.6}, {"x": 0.9, "y": 0.1}]
    history = solve(bowl, {"x": (0, 3), "y": (0, 1)}, 30, method, start=starts * 2, workers=3).history
    assert history.sort_values("increment")[["x", "y"]][:2].to_dict("records") == starts
    assert history.point.nunique() > 5 and np.ptp(history.y[history.increment > 1]) > 0.05
