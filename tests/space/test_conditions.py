"""A parameter is active only where its `when` holds."""

from pathlib import Path

import numpy as np
import pytest

import nkoray
from nkoray import Choice, Command, InputError, Int, Optimizer, Real
from nkoray.config.data import read_data
from nkoray.methods.registry import METHODS
from nkoray.optimizer import StudyOptimizer
from nkoray.space import Space
from tests.support.cli import nkoray as cli
from tests.support.driving import drive, replay, solve

TREE = {
    "depth": Int(1, 5, when="order == 'deep'"),
    "rule": Choice(["none", "threshold", "queue"]),
    "level": Real(0, 1, when="rule == 'threshold'"),
    "order": Choice(["flat", "deep"], when="rule == 'queue'"),
    "x": (0, 1),
}
ACTIVE = {
    ("none", None): {"rule", "x"},
    ("threshold", None): {"rule", "level", "x"},
    ("queue", "flat"): {"rule", "order", "x"},
    ("queue", "deep"): {"rule", "order", "depth", "x"},
}


def cost(params, rng):
    assert params.keys() == ACTIVE[params["rule"], params.get("order")]
    own = (params["level"] - 0.2) ** 2 if "level" in params else 0.5 + 0.1 * params.get("depth", 0)
    return own + (params["x"] - 0.6) ** 2 + rng.normal(0, 0.01)


@pytest.mark.parametrize("method", METHODS)
def test_no_method_passes_an_inactive_parameter_or_counts_it_as_a_new_point(method):
    result = solve(cost, TREE, 30, method, workers=2)
    cost(result.params, np.random.default_rng(0))
    assert len(result.history.drop_duplicates(list(TREE))) == result.history["point"].nunique()


@pytest.mark.parametrize("method", ["auto", "random", "lhs", "aei"])
def test_a_finite_tree_has_as_many_points_as_leaves(method):
    names = [f"n{branch}" for branch in range(12)]
    space = {"pick": Choice(names)} | {name: Int(0, 2, when=f"pick == '{name}'") for name in names}
    assert Space(space).size == 36
    result = solve(lambda params, rng: params[params["pick"]], space, 60, method, noise_variance=0)
    assert result.history["point"].nunique() <= 36 and result.value == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("when", "active"),
    [("b > 1", "2"), ("b != 1", "02"), ("not b > 1", "01"), ("a == 0 or b > 1", "-2"), ("a < one", "-")],
)
def test_a_comparison_of_an_inactive_parameter_is_neither_true_nor_false(when, active):
    space = Space({"a": Int(0, 1), "b": Int(0, 2, when="a == 1"), "c": Int(7, 7, when=when), "one": (1, 1)})
    settings = map(space.decode, space.grid())
    assert "".join(str(each.get("b", "-")) for each in settings if "c" in each) == active


def test_a_constraint_applies_only_where_its_parameters_are_active():
    constraints = ["level + x <= 0.3", "depth == 5", lambda params: params.get("order") != "flat"]
    space = Space(TREE, constraints)
    places = np.random.default_rng(0).random((300, 5))
    for found in (space.repair(places), space.sample(300, np.random.default_rng(1))):
        assert (space.snap(found) == found).all()
        settings = [space.decode(place) for place in found]
        assert max(each["level"] + each["x"] for each in settings if "level" in each) < 0.3 + 1e-12
        assert {each.get("depth") for each in settings if "order" in each} == {5}
        assert max(each["x"] for each in settings if "level" not in each) > 0.9


def test_given_settings_need_no_inactive_values_and_a_resume_goes_on_alike():
    options = {"baseline": {"rule": "none", "x": 0.1, "level": 0.9}, "start": {"rule": "none", "x": 0.1}}
    first, second, journal = StudyOptimizer(TREE, 40, **options), StudyOptimizer(TREE, 40, **options), []
    drive(first, cost, stop_after=25, journal=journal)
    whole, resumed = drive(first, cost).result(), drive(replay(second, journal), cost).result()
    assert whole.baseline == {"rule": "none", "x": 0.1} and whole.params == resumed.params
    with pytest.raises(InputError, match=r"level has no value\. It is active, as rule == 'threshold'"):
        Optimizer(TREE, 9, baseline={"rule": "threshold", "x": 0.1})


def test_a_table_leaves_inactive_cells_blank():
    Path("old.csv").write_text("rule,level,x,value\nnone,,0.5,1\nnone,7,0.5,2\nthreshold,0.25,0.5,3\n")
    none, threshold = {"rule": "none", "x": 0.5}, {"rule": "threshold", "level": 0.25, "x": 0.5}
    assert [row.params for row in read_data("old.csv", Space(TREE))] == [none, none, threshold]
    Path("old.csv").write_text("rule,level,x,value\nthreshold,7,0.5,3\n")
    with pytest.raises(InputError, match="line 2: level: 7 is outside 0 to 1"):
        read_data("old.csv", Space(TREE))


@pytest.mark.parametrize("objective", ["cost", {"cost": "minimize", "size": "minimize"}], ids=str)
def test_the_answer_its_analysis_and_its_report_have_the_active_parameters(objective, words_only, caplog):
    def simulate(params, rng):
        return {"cost": cost(params, rng), "size": params["x"] + 2 * ("level" in params)}

    options = {"baseline": {"rule": "none", "x": 0.1}, "workers": 0, "tracking": False, "progress": False}
    result = nkoray.optimize(simulate, TREE, budget=50, objective=objective, out="study", **options)
    assert not result.failures and not caplog.text and Path("study/report.html").is_file()
    assert nkoray.load("study").params == result.params and "nan" not in result._repr_html_()
    assert list(result.ranges().index) == list(result.params)
    assert np.isfinite(result.predict(result.history)["mean"]).all()
    for row, earlier in zip(result.history.index, read_data("study", Space(TREE), ("cost",)), strict=True):
        assert earlier.params == result.history.loc[row, list(TREE)].dropna().to_dict()


def test_a_program_gets_the_first_value_of_an_inactive_parameter(capfd, tmp_path, words_only):
    command = Command(["sh", "-c", "test {order}{depth} = flat1 && echo {level:.1f}"])
    command.check(Space(TREE))
    runner = command.start(tmp_path)
    assert runner.run({"rule": "none", "x": 0.5}, 0, 0).value == 0
    assert runner.run({"rule": "threshold", "level": 0.7, "x": 0.5}, 0, 1).value == 0.7
    runner.close()
    Path("study.yaml").write_text(
        "simulator: {command: [sh, -c, 'echo {n}.{seed} # {on}']}\nbudget: 9\ntracking: false\nspace:\n"
        "  on: {choices: [false, true]}\n  n: {low: 3, high: 5, type: int, when: on == false}\n"
    )
    checked = cli(capfd, "check", "study.yaml", "--increments", 2)
    assert checked.status == 0 and "when on == false" in checked.out and "failed" not in checked.out
    options = ["--also", "on=true", "--also", "on=false,n=5", "--budget", 8, "--workers", 0, "--out", "both"]
    assert cli(capfd, "compare", "study.yaml", *options).status == 0
    compared = nkoray.load("both")
    assert (compared.params, compared.failures) == ({"on": True}, 0) and Path("both/report.html").is_file()


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("rul == 'a'", "space.x: in when=.*Did you mean 'rule'"),
        ("rule == 'treshold'", "Did you mean 'threshold'"),
        ("rule == threshold", "A choice goes in quotes"),
        ("x > 0.5", "goes in a circle"),
        ("depth + 1", "space.x: in when="),
        (True, "when must be a condition in quotes"),
    ],
)
def test_a_wrong_condition_is_refused(when, message):
    with pytest.raises(InputError, match=message):
        Space(TREE | {"x": {"low": 0, "high": 1, "when": when}})
