"""Grids whose problems have measures. An answer is judged on the pooled results of fresh increments."""

import pytest

import nkoray
from nkoray import Problem, Samples

pytestmark = pytest.mark.usefixtures("words_only")


def days(params, rng):
    """A day has 1 caller who waits 0, or 99 who wait 1 to 99. One run in five fails."""
    if rng.random() < 0.2:
        raise ArithmeticError("diverged")
    return {"cost": params["x"], "wait": Samples(range(1, 100) if rng.random() < 0.5 else [0])}


def bench(methods=("auto",), **goal):
    problem = Problem("days", {"x": (0, 1)}, simulate=days, **goal)
    config = {"problems": [problem], "methods": list(methods), "budget": 16, "repeats": 1}
    return nkoray.bench(
        config | {"judging_increments": 400}, out="grid", workers=0, tracking=False, progress=False
    )


@pytest.mark.parametrize(
    ("objective", "truth", "within"),
    [("wait", 49.5, 1), ("quantile(wait, 0.9)", 89.5, 1.5), ("100 * prob(failed)", 20, 11)],
)
def test_an_answer_is_judged_by_the_pooled_statistic(objective, truth, within):
    [row] = bench(objective=objective, constraints=["prob(wait > 50) <= 0.35"]).itertuples()
    assert row.true_value == pytest.approx(truth, abs=within)
    assert not row.feasible  # 49% of callers wait longer, although the mean of the days' shares is 25%.


@pytest.mark.parametrize(
    ("method", "constraint", "words"),
    [("auto", "worst(wait) <= 1", "scenarios is missing"), ("aei", "sd(wait) <= 1", "the method auto")],
)
def test_what_a_grid_cannot_run_is_refused_before_it_starts(method, constraint, words):
    with pytest.raises(nkoray.InputError, match=f"on days, .*{words}"):
        bench([method], objective="cost", constraints=[constraint])
