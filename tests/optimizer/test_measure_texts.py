"""What a text in an objective or a constraint is taken for, and how a bad one is refused."""

import numpy as np
import pytest

from nkoray import Choice, InputError, Int, Optimizer, Samples
from nkoray.methods.registry import METHODS

SPACE = {"x": (0, 1), "n": Int(1, 5), "rule": Choice(["fifo", "lifo"])}
SEASONS = [{"season": "wet"}, {"season": "dry"}]


def centre(params, rng):
    return {"cost": params["x"] + rng.normal(0, 0.1), "calls": 50, "wait": Samples(rng.exponential(1, 30))}


def run(simulate=centre, space=SPACE, budget=24, most=None, **options):
    optimizer, rng = Optimizer(space, budget, **options), np.random.default_rng(0)
    while optimizer.spent != most and (increment := optimizer.ask()):
        optimizer.tell(increment, simulate(increment.params, rng))
    return optimizer


@pytest.mark.parametrize("key", ["objective", "constraints"])
@pytest.mark.parametrize(
    ("marked", "words", "results"),
    [
        ("^quantile(wait, 95)", "write 95% as 0.95", 0),
        ("quantile(wait, 95%^)", "write 95% as 0.95", 0),
        ("prob(wait > ^)", "a number or a name is missing", 0),
        ("prob(^rule > 1)", "only be compared by ==", 0),
        ("prob(wait < 3 and rule == ^'fifi')", "Did you mean 'fifo'", 0),
        ("prob(wait < 3 and season == ^'whet')", "Did you mean 'wet'", 0),
        ("^quantile(wait)", "takes two arguments", 1),
        ("^median(wait)", "Did you mean 'quantile'", 1),
        ("^std(cost)", "Did you mean 'sd'", 1),
        ("sd(^mean(cost))", "cannot stand inside", 1),
        ("cost + 2^x", "Put an operator before it", 1),
        ("cost * ^rule", "is not a number", 1),
        ("mean(cost * ^season)", "is not a number", 1),
        ("quantile(^wiat, 0.9)", "Did you mean 'wait'", 1),
        ("cost / ^call + calls * 0", "no parameter or output 'call'", 8),
        ("prob(^faild)", r"write prob\(failed\)", 1),
    ],
)
def test_a_bad_measure_is_refused_early_with_its_place_marked(key, marked, words, results):
    text = marked.replace("^", "")
    goal = {"objective": "cost", key: text + " <= 1" * (key == "constraints")}
    with pytest.raises(InputError, match=rf"(?s)^{key}: in .*{words}") as refusal:
        run(most=results, scenarios=SEASONS, **goal)
    assert str(refusal.value).endswith(f"\n    {goal[key]}\n    {' ' * marked.index('^')}^")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("prob(wait > 3) <= 5", "write 5% as 0.05"),
        ("prob(wait > 3) == 0", "a statistic cannot equal"),
        ("worst(wait) <= 3", "scenarios is missing"),
        ("cost <= baseline(cost)", "baseline is missing"),
    ],
)
def test_a_constraint_that_can_mean_nothing_is_refused_at_once(text, words):
    with pytest.raises(InputError, match=words):
        Optimizer(SPACE, 50, objective="cost", constraints=[text])


def test_a_whole_number_is_compared_by_its_size():
    optimizer = run(lambda *_: {"cost": 1.0}, objective="cost + 10 * (n > 2) + n ** -1", budget=16)
    result = optimizer.result()
    assert np.allclose(result.history.value, 1 + 10 * (result.history.n > 2) + 1 / result.history.n)
    assert (result.params["n"], result.value) == (2, pytest.approx(1.5))


def test_an_output_called_failed_that_is_no_flag_is_not_mixed_with_failures():
    with pytest.raises(InputError, match="Rename that output"):
        run(lambda *_: {"cost": 1.0, "failed": 4}, objective="cost", constraints=["prob(failed > 3) <= 0.1"])


def test_a_level_may_be_named_by_the_number_zero():
    levels = [{"cells": 1, "relative_cost": 0.1}, {"cells": 9}]
    optimizer = Optimizer({"x": (0, 1)}, 20, fidelities=levels)
    optimizer.add_result({"x": 0.5}, 1.0, fidelity=0)
    assert optimizer.result().params == {}  # No answer rests on a rough level alone.


NAMES = ["a-b", "late/calls", "cost (EUR)", "mean(x)", "failed", "x", "x + 1", "95%", "sd(a)", "worst case"]


def named(name):
    """The outputs that the name could be misread from are there too, and point the other way."""
    return lambda params, _: (
        dict.fromkeys(["a", "late"], -params["x"]) | {"b": 1, "calls": 1, name: 7 + params["x"]}
    )


@pytest.mark.parametrize("name", NAMES)
def test_an_outputs_name_keeps_its_meaning_whatever_it_looks_like(name):
    limit = [f"`{name}` >= 7.2"] * (name != "x")
    result = run(named(name), {"x": (0, 1)}, 12, objective=name, constraints=limit).result()
    assert np.allclose(result.history.value, 7 + result.history.x)
    assert result.value == pytest.approx(7 + result.params["x"], abs=0.05)


@pytest.mark.parametrize("method", [name for name in METHODS if name.islower()])
def test_and_so_it_does_with_every_method(method):
    for name in NAMES:
        options = {"objective": name, "method": method, "noise_variance": 0.01}
        history = run(named(name), {"x": (0, 1)}, 30, most=2, **options)._history
        assert np.min(history._results.values) >= 7


@pytest.mark.parametrize("name", ["cost (EUR)", "late/calls", "fail", "x_out"])
def test_such_an_output_may_be_missing_at_first(name):
    results = iter([{"time": 1.0}] * 2 + [{"time": 1.0, name: 7.0}] * 2)
    result = run(lambda *_: next(results), {"x": (0, 1), "x_in": (0, 1)}, most=4, objective=name).result()
    assert result.failures == 2 and result.history.value.tolist()[2:] == [7, 7]


@pytest.mark.parametrize("objective", ["quantile(wait, 0.9)", "cost / calls", "wait"])
def test_another_method_refuses_measures_and_samples(objective):
    with pytest.raises(InputError, match="Use the method auto"):
        run(objective=objective, method="random", most=1)


def test_a_remainder_too_small_for_a_visit_is_put_down_to_the_budget():
    scenarios = [{"demand": each} for each in range(5)]
    for budget in range(21, 25):
        assert (
            run(space={"x": (0, 1)}, budget=budget, objective="cost", scenarios=scenarios)
            .result()
            .stop_reason
            == "budget"
        )


def test_inside_a_statistic_an_output_goes_before_an_input_of_its_name():
    outputs = {"x": Samples([7, 9]), "demand": 4.0}
    options = {"scenarios": [{"demand": 1}], "objective": "mean(x / demand) + x"}
    history = run(lambda *_: outputs, {"x": (0, 1)}, most=2, **options).result().history
    assert np.allclose(history.value, 2 + history.x)
