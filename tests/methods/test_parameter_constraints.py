"""No method simulates or answers outside the constraints on parameters."""

import numpy as np
import pytest

from nkoray import InputError, Int, Optimizer, load
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay, solve

CUBE = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
SEARCHING = [
    "auto",
    "aei",
    "eqi",
    "ri",
    "akg",
    "spo",
    "rss",
    "spsa",
    "direct",
    {"name": "sko", "answer_among": "all"},
]
METHODS = [*SEARCHING, "random", "lhs", {"name": "aei", "grid": 4, "design": "regular"}]


def bowl(params, rng):
    """Least at (0.8, 0.6, 0.2), and on the mixture at (0.6, 0.4, 0), where it is 0.12."""
    return float(np.sum((np.array([params[name] for name in "abc"]) - [0.8, 0.6, 0.2]) ** 2)) + rng.normal(
        0, 0.003
    )


def settings_of(result):
    return np.vstack([result.history[list("abc")], list(result.params.values())])


def mixture(method, seed=0):
    return solve(bowl, CUBE, 40, method, constraints=["a + b + c == 1"], workers=2, seed=seed)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_mixture_is_kept(method):
    assert np.abs(settings_of(mixture(method)).sum(axis=1) - 1).max() < 1e-13


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_function_and_a_curved_constraint_are_kept(method):
    constraints = ["a^2 + b^2 <= 0.3", lambda params: params["c"] > params["a"]]
    a, b, c = settings_of(solve(bowl, CUBE, 24, method, constraints=constraints)).T
    assert (a * a + b * b <= 0.3).all() and (c > a).all()


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_fewer_allowed_settings_than_budget_end_well(method):
    space = dict.fromkeys("abc", Int(0, 3))
    result = solve(bowl, space, 20, method, constraints=["a + b + c == 2", "a >= b"])
    assert {tuple(row) for row in settings_of(result)} <= {(2, 0, 0), (1, 1, 0), (1, 0, 1), (0, 0, 2)}
    assert result.stop_reason is not None


def test_a_space_in_which_nothing_varies_is_held_to_them_too():
    fixed = dict.fromkeys("abc", (0.5, 0.5))
    assert solve(bowl, fixed, 2, "auto", constraints=["a + b == 1", lambda p: p["c"] > 0]).increments == 2
    with pytest.raises(InputError, match=r"no setting of the parameters meets 'a \+ b < 1'"):
        Optimizer(fixed, 2, constraints=["a + b < 1"])


def test_coarse_increments_keep_to_them_too():
    result = solve(bowl, CUBE, 16, "spo", coarse=bowl, coarse_cost=0.1, constraints=["a + b + c <= 0.5"])
    assert (result.history["fidelity"] == "coarse").any() and settings_of(result).sum(axis=1).max() <= 0.5


def test_a_users_method_is_moved_inside_and_told_once(caplog):
    class Reckless:
        def propose(self, study):
            assert study.allows(study.sample()) and not study.allows(self.answer(study))
            return {name: study.rng.random() for name in "abc"}

        def answer(self, study):
            return {"a": 1, "b": 1, "c": 1}

    result = solve(bowl, CUBE, 10, Reckless(), constraints=["a + b + c <= 0.5"])
    assert settings_of(result).sum(axis=1).max() <= 0.5
    assert caplog.text.count("breaks the constraint 'a + b + c <= 0.5'") == 1


@pytest.mark.parametrize("method", ["aei", "rss", "direct", "lhs"])
def test_a_resumed_study_goes_on_as_if_never_stopped(method):
    def new():
        return StudyOptimizer(CUBE, 24, method=method, constraints=["a + b + c == 1"])

    journal = []
    drive(new(), bowl, stop_after=15, journal=journal)
    assert drive(replay(new(), journal), bowl).result().history.equals(drive(new(), bowl).result().history)


def test_a_given_setting_outside_is_refused_by_the_constraints_name():
    outside, options = {"a": 0.9, "b": 0.9, "c": 0}, {"constraints": ["c <= 1", "a + b <= 1"]}
    for attempt in (
        lambda: Optimizer(CUBE, 9, start=[outside], **options),
        lambda: Optimizer(CUBE, 9, baseline=outside, **options),
        lambda: Optimizer(CUBE, 9, **options).add_result(outside, 1.0),
    ):
        with pytest.raises(
            InputError, match=r"a = 0\.9, b = 0\.9, c = 0 breaks the constraint 'a \+ b <= 1'"
        ):
            attempt()


def test_a_folder_loads_without_its_function_and_resumes_only_with_the_same(optimize, tmp_path):
    def run(limit, budget):
        constraints = limit and [lambda params: params["a"] + params["b"] <= limit]
        return optimize(bowl, CUBE, method="aei", budget=budget, constraints=constraints)

    first = run(0.8, 12)
    assert load(tmp_path / "study").params == first.params
    for limit in (0.81, None):
        with pytest.raises(InputError, match="constraints"):
            run(limit, 14)
    history = run(0.8, 14).history
    assert len(history) == 14 and (history["a"] + history["b"] <= 0.8).all()
