import numpy as np
import pytest

from nkoray import Choice, InputError, Int, Optimizer, Real
from nkoray.config.study import read_study
from nkoray.space import Space
from tests.support.driving import solve


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        (Real(0, 1, step=0.1), [tenths / 10 for tenths in range(11)]),
        (Real(-0.15, 0.3, step=0.15), [-0.15, 0.0, 0.15, 0.3]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Real(1e-7, 3e-7, step=1e-7), [1e-7, 2e-7, 3e-7]),
        (Real(1000.001, 1000.003, step=0.001), [1000.001, 1000.002, 1000.003]),
        (Real(0.1, 1, log=True, step=0.3), [0.1, 0.4, 0.7, 1.0]),
        (Int(20, 100, step=20), [20, 40, 60, 80, 100]),
        (Int(-3, 10, step=5), [-3, 2, 7]),
        ({"low": 1, "high": 21, "type": "int", "log": True, "step": 10}, [1, 11, 21]),
        ({"choices": ["low", "mid", "high"], "ordered": True}, ["low", "mid", "high"]),
    ],
)
def test_the_values_are_exact_and_survive_being_stored(parameter, expected):
    space = Space(Space({"x": parameter}).describe())
    places = np.unique(space.snap(np.linspace(0, 1, 500)[:, None]), axis=0)
    assert [repr(space.decode(place)["x"]) for place in places] == list(map(repr, expected))
    assert np.array_equal([space.encode({"x": value}) for value in expected], places)
    assert (space.size, space.categories, space.cell[0]) == (len(expected), (0,), 1 / len(expected))


def test_a_description_is_silent_on_what_is_not_used():
    assert Space({"a": Real(0, 1), "n": Int(0, 3, step=1), "c": Choice([1, 2])}).describe() == {
        "a": {"low": 0, "high": 1, "log": False},
        "n": {"low": 0, "high": 3, "log": False, "type": "int"},
        "c": {"choices": [1, 2]},
    }


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"low": 0, "high": 1, "step": 0}, "above 0"),
        ({"low": 0, "high": 1, "step": 2}, "wider than the range"),
        ({"low": 0, "high": 1, "step": 1e-20}, "too small"),
        ({"low": 0, "high": 9, "step": 0.5, "type": "int"}, "whole number"),
        ({"low": 0, "high": 1, "steps": 0.1}, "Did you mean 'step'"),
        ({"low": 0, "high": 1, "ordered": True}, "is for choices"),
        ({"choices": [1, 2], "order": True}, "Did you mean 'ordered'"),
        ({"choices": [1, 2], "ordered": "maybe"}, "true or false"),
    ],
)
def test_a_mistake_names_its_cure(spec, cause):
    with pytest.raises(InputError, match=cause):
        Space({"x": spec})


def test_a_given_value_must_lie_on_a_step_and_is_then_exact():
    optimizer = Optimizer({"x": Real(0, 1, step=0.1)}, 5, method="random")
    optimizer.add_result({"x": 0.1 + 0.2}, 1.0)
    assert optimizer.result().params == {"x": 0.3}
    with pytest.raises(InputError, match=r"0\.33 is not on a step of 0\.1 from 0\. .* is 0\.3\."):
        optimizer.add_result({"x": 0.33}, 1.0)


def test_ordered_choices_are_searched_as_integers_are():
    def tried(parameter, rank):
        def simulate(params, rng):
            return (rank(params["size"]) - 3) ** 2 / 25 + (params["x"] - 0.3) ** 2 + rng.normal(0, 0.02)

        history = solve(simulate, {"size": parameter, "x": (0, 1)}, 30, "aei").history
        return [rank(size) for size in history["size"]]

    sizes = [1, 2, 4, 8, 16, 32]
    assert tried(Choice(sizes, ordered=True), sizes.index) == tried(Int(0, 5), int)
    assert tried(Choice(sizes), sizes.index) != tried(Int(0, 5), int)


def test_a_config_takes_steps_order_and_a_pair_in_parentheses(tmp_path):
    lines = ["x: (0, 3e2)", "y: {low: 0, high: 1, step: 0.25}", "z: {choices: [s, m, l], ordered: yes}"]
    path = tmp_path / "study.yaml"
    path.write_text("simulator: {command: [echo, '1']}\nbudget: 9\nspace:\n  " + "\n  ".join(lines))
    assert list(Space(read_study(path).arguments["space"]).parameters.values()) == [
        Real(0, 300),
        Real(0, 1, step=0.25),
        Choice(["s", "m", "l"], ordered=True),
    ]
    for typed in ("0-300", "0..300", "range(0, 300)", "0, 300"):
        path.write_text(f"simulator: {{command: [echo, '1']}}\nbudget: 9\nspace:\n  x: {typed}")
        with pytest.raises(InputError, match=r"line 4: .*write \[0, 300\]"):
            read_study(path)
