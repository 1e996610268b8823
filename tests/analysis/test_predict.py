import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nkoray
from nkoray import Choice, InputError, Int, Optimizer, Real
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("error")
MIXED = {
    "rate": Real(0.01, 10, log=True),
    "value": Int(2, 20, step=2),
    "rule": Choice(["a", None]),
    "k": (3, 3),
}


def profit(params):
    return 5 - math.log10(params["rate"]) ** 2 + 0.1 * params["value"] + (params["rule"] is None)


@pytest.fixture(scope="module")
def result():
    def simulate(params, rng):
        return {"profit": profit(params) + rng.normal(0, 0.02), "twice": 2 * params["value"]}

    return solve(simulate, MIXED, 80, "random", objective={"profit": "maximize"})


def test_every_form_of_points_gives_the_users_sign_and_units(result):
    rows = [{"rate": 1.0, "value": 10, "rule": None}, {"rate": 0.1, "value": 4, "rule": "a"}]
    table = result.predict(rows)
    assert list(table) == ["mean", "sd"] and (table.sd < 0.05).all()
    assert table["mean"].tolist() == pytest.approx([profit(row) for row in rows], abs=0.05)
    assert result.predict(rows[1]).iloc[0].tolist() == pytest.approx(table.iloc[1].tolist(), rel=1e-5)
    frame = pd.DataFrame(rows, index=["p", "q"])
    assert result.predict(frame).equals(table.set_axis(["p", "q"]))
    assert result.predict(frame.to_dict("list")).equals(table)
    assert result.predict(rows, output="twice")["mean"].tolist() == pytest.approx([20, 8], abs=0.05)
    assert (result.predict(result.history)["mean"] - result.history.value).abs().max() < 0.1
    assert result.predict([]).empty


@pytest.mark.parametrize(
    ("points", "output", "message"),
    [
        ({"rtae": 1, "value": 2, "rule": "a"}, None, "rate has no value. Is 'rtae' meant"),
        ({"rate": 1, "value": 2, "rule": "b"}, None, "rule: 'b' is not a choice"),
        ({"rate": math.nan, "value": 2, "rule": "a"}, None, "rate: .* finite number"),
        ({"rate": -1, "value": 2, "rule": "a"}, None, "rate: "),
        ([1, 2, "a"], None, "must be a dict"),
        ({"rate": [1, 2], "value": [2], "rule": "a"}, None, "same length"),
        ({"rate": 1, "value": 2, "rule": "a"}, "proft", "Did you mean 'profit'"),
    ],
)
def test_mistakes_are_named(result, points, output, message):
    with pytest.raises(InputError, match=message):
        result.predict(points, output)


def test_a_point_outside_the_space_is_extrapolated_with_a_warning(result):
    point = {"rate": 1.0, "value": 24, "rule": "a"}
    with pytest.warns(UserWarning, match="extrapolates at 1 of 1 points: outside the space"):
        assert result.predict(point)["mean"][0] == pytest.approx(profit(point), abs=0.1)


def test_it_warns_far_from_the_data_where_the_simulator_fails_and_of_a_bad_fit():
    def left_only(params, rng):
        return params["x"] if params["x"] < 0.6 else math.nan

    with pytest.warns(UserWarning) as caught:
        solve(left_only, {"x": (0, 1)}, 40, "random").predict({"x": 0.95})
    assert [str(each.message).rpartition(": ")[2] for each in caught] == [
        "far from every setting that was measured.",
        "where the simulator has failed.",
    ]
    rough = solve(lambda params, rng: math.sin(1e4 * params["x"]), {"x": (0, 1)}, 60, "random")
    with pytest.warns(UserWarning) as caught:
        rough.predict({"x": 0.5})
    assert "fits badly" in str(caught[0].message)


def test_a_crowd_near_the_answer_is_resolved_at_its_own_scale():
    optimizer, rng = Optimizer({"x": (0, 1), "y": (0, 1)}, 1, method="random"), np.random.default_rng(0)
    for width in np.repeat([0.5, 0.02, 0.001], 400):
        x, y = 0.5 + rng.uniform(-width, width, 2)
        optimizer.add_result({"x": x, "y": y}, math.hypot(x - 0.5, y - 0.5) * rng.lognormal(0, 0.02))
    predicted = optimizer.result().predict({"x": [0.5005, 0.51, 0.8], "y": 0.5})
    assert predicted["mean"].tolist() == pytest.approx([0.0005, 0.01, 0.3], rel=0.05)


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_the_responses_scale_does_not_matter(scale, offset):
    def simulate(params, rng):
        return offset + scale * (math.sin(5 * params["x"]) + rng.normal(0, 0.01))

    predicted = solve(simulate, {"x": (0, 1)}, 40, "random").predict({"x": 0.4})["mean"][0]
    assert (predicted - offset) / scale == pytest.approx(math.sin(2), abs=0.02)


def test_a_result_is_a_snapshot_that_fits_nothing_until_asked_and_can_be_pickled():
    optimizer = Optimizer({"x": (0, 1)}, 60, method="random", constraints=[lambda params: params["x"] < 0.9])
    with pytest.raises(InputError, match="no increment has succeeded"):
        optimizer.result().predict({"x": 0.5})
    for _ in range(20):
        increment = optimizer.ask()
        optimizer.tell(increment, increment.params["x"])
    early = optimizer.result()
    while increment := optimizer.ask():
        optimizer.tell(increment, 100.0)
    assert "_analysis" not in vars(early)
    assert early.predict({"x": 0.5})["mean"][0] == pytest.approx(0.5, abs=0.01)
    assert pickle.loads(pickle.dumps(early)).predict({"x": 0.5}).equals(early.predict({"x": 0.5}))


def test_load_gives_the_same_result_and_model_without_ray_or_the_simulator(optimize):
    result = optimize(budget=40)
    loaded = nkoray.load(str(result.folder))
    assert loaded == result and loaded.importance().equals(result.importance())
    code = (
        "import sys, nkoray; result = nkoray.load(sys.argv[1]); result.predict(result.params); "
        "assert result.provisional and not {'ray', 'mlflow', 'matplotlib'} & set(sys.modules)"
    )
    store = Path(__file__).parents[1] / "store"
    subprocess.run([sys.executable, "-c", code, store / "format_1" / "auto"], check=True)
    for path, message in (
        (store / "grid/format_1/grid", "holds a grid"),
        (result.folder / "result.json", "a file"),
    ):
        with pytest.raises(InputError, match=message):
            nkoray.load(path)


def test_a_notebook_shows_the_answer_and_names_stay_text():
    result = solve(lambda params, rng: {"<i>": rng.normal()}, {"<b>": (0, 1)}, 10, "random")
    html = result._repr_html_()
    assert f"{result.params['<b>']:.6g}" in html and "&lt;b&gt;" in html and "&lt;i&gt;" in html
    assert "<b>" not in html and "_analysis" not in vars(result)
    assert "no answer yet" in Optimizer({"x": (0, 1)}, 5).result()._repr_html_()
