"""How well `predict` and `importance` do."""

import math

import pytest

from benchmarks.results.predictions import CASES, PARTS, bands, importance_error, ishigami
from nkoray import Choice
from tests.support.chance import usually
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LINE = {"x": (0, 1)}


@pytest.mark.parametrize(("method", "budget"), [("random", 200), ("auto", 300)])
@usually
def test_total_effects_match_those_of_ishigamis_function(method, budget, seed):
    assert importance_error(method, budget, seed) < 0.08


@usually
def test_so_do_main_effects(seed):
    result = solve(ishigami, dict.fromkeys("xyz", (-math.pi, math.pi)), 200, "random", seed=seed)
    x, y, _ = PARTS
    expected = {"x": x / (x + y), "y": y / (x + y), "z": 0}
    assert result.importance(interactions=False).to_dict() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("noise", [0.004, 0.03])
@usually
def test_on_common_streams_a_choice_that_changes_nothing_has_no_importance(noise, seed):
    def simulate(params, rng):
        luck, own = rng.normal(size=2)
        service = 0.9 + 0.08 * params["stock"] * (2 - params["stock"]) + noise * luck
        return {
            "cost": params["stock"] + {"a": 0, "b": 0.2, "c": 0.1}[params["pipe"]] + 0.02 * own,
            "service": service,
        }

    space, goal = (
        {"stock": (0, 1), "pipe": Choice(list("abc"))},
        {"objective": "cost", "constraints": ["service >= 0.95"]},
    )
    result = solve(simulate, space, 90, "auto", common_random_numbers=True, seed=seed, **goal)
    assert result.importance("service")["pipe"] < 0.01 < result.importance("cost")["pipe"]


@pytest.mark.parametrize(
    "case", [case for case, (dimension, budget, *_) in CASES.items() if dimension * budget <= 600]
)
@usually
def test_bands_hold_near_the_answer_whatever_the_response_does_elsewhere(case, seed):
    found = bands(case, seed)
    assert found["held"] >= 0.7 and found["sd"] < 0.1  # One study's bands hold or miss together.


@pytest.mark.parametrize(
    ("draw", "mean", "error"),
    [
        (lambda x, rng: 10 ** (3 * x) * rng.exponential(), 10**1.5, 0.25),  # The median is 0.69 of it.
        (lambda x, rng: 10 + x + rng.normal(0, 0.1) + 1000 * (rng.random() < 0.05), 60.5, 0.5),
    ],
    ids=["skewed", "rare and large"],
)
@usually
def test_it_predicts_the_mean_and_not_the_typical_result(draw, mean, error, seed):
    result = solve(lambda params, rng: draw(params["x"], rng), LINE, 600, "random", seed=seed)
    assert result.predict({"x": 0.5})["mean"][0] == pytest.approx(mean, rel=error)


@usually
def test_glitches_are_left_out_if_the_study_drops_them_and_are_warned_of_if_not(seed):
    def simulate(params, rng):
        return -((params["x"] - 0.3) ** 2) + rng.normal(0, 0.01) + 1e4 * (rng.random() < 0.05)

    dropped = solve(simulate, LINE, 120, "auto", outliers="drop", direction="maximize", seed=seed)
    assert dropped.predict({"x": 0.5})["mean"][0] == pytest.approx(-0.04, abs=0.02)
    kept = solve(simulate, LINE, 120, {"name": "lhs", "increments": 4}, seed=seed).predict({"x": 0.5})
    assert any("rare, extreme results" in each for each in kept.attrs["warnings"])
