import pytest

from nkoray import Choice, InputError, Int
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("error")
UNIT = (0, 1)


def noisy(function, sd=0.005):
    return lambda params, rng: function(**params) + rng.normal(0, sd)


def test_choices_count_and_idle_or_fixed_parameters_do_not():
    space = {"idle": UNIT, "fixed": (1, 1), "x": UNIT, "kind": Choice(["a", "b", "c"])}
    simulate = noisy(lambda idle, fixed, x, kind: x + (kind == "b"))
    shares = solve(simulate, space, 60, "random").importance()
    assert list(shares.index) == ["kind", "x", "idle", "fixed"] and shares.sum() == pytest.approx(1)
    assert shares.tolist() == pytest.approx([8 / 11, 3 / 11, 0, 0], abs=0.02)  # variances of 2/9 and 1/12


def test_only_the_allowed_space_counts():
    result = solve(noisy(lambda x, y: x + y), {"x": UNIT, "y": UNIT}, 40, "random", constraints=["x <= 1/3"])
    assert result.importance().to_dict() == pytest.approx({"x": 0.1, "y": 0.9}, abs=0.03)


def test_in_a_mixture_the_others_give_way():
    simulate = noisy(lambda a, b, c: (a - 0.4) ** 2, sd=0.001)
    result = solve(simulate, dict.fromkeys("abc", UNIT), 80, "random", constraints=["a + b + c == 1"])
    assert result.importance().idxmax() == "a"
    assert result.ranges(0.01).loc["a", ["low", "high"]].tolist() == pytest.approx([0.3, 0.5], abs=0.015)


def test_a_penalty_and_a_constant_are_said():
    square = {"x": UNIT, "y": UNIT}
    result = solve(noisy(lambda x, y: 1e10 if x > 0.7 else y), square, 60, "random")
    with pytest.warns(UserWarning, match="as with a penalty"):
        assert result.importance()["x"] > 0.95
    with pytest.warns(UserWarning, match="the same at every setting"):
        assert solve(lambda params, rng: 2.0, square, 10, "random").importance().tolist() == [0.5, 0.5]


def test_ranges_are_where_the_objective_stays_within_the_tolerance():
    space = {"x": (0, 10), "n": Int(0, 40, step=5), "kind": Choice(["a", "b", "c"]), "idle": UNIT}

    def profit(x, n, kind, idle):
        return -((x - 4) ** 2) / 16 - (n - 20) ** 2 / 400 - {"a": 0, "b": 0.05, "c": 1}[kind]

    result = solve(noisy(profit), space, 150, "random", direction="maximize")
    table, best = result.ranges(0.2), profit(**result.params)
    assert table.answer.to_dict() == result.params and table.attrs["tolerance"] == {"value": 0.2}
    for end in table.loc["x", ["low", "high"]]:
        assert profit(**result.params | {"x": end}) == pytest.approx(best - 0.2, abs=0.02)
    as_good = [n for n in range(0, 41, 5) if profit(**result.params | {"n": n}) >= best - 0.2]
    assert table.loc[["n", "idle"], ["low", "high"]].to_numpy().tolist() == [
        [as_good[0], as_good[-1]],
        [0, 1],
    ]
    assert table.choices["kind"] == ["a", "b"]
    with pytest.raises(InputError, match="tolerance must be"):
        result.ranges(-1)


def test_a_range_ends_where_a_requirement_would_be_missed():
    def simulate(params, rng):
        return {
            "cost": (params["x"] - 0.5) ** 2 + rng.normal(0, 0.001),
            "load": params["x"] + rng.normal(0, 0.001),
        }

    result = solve(simulate, {"x": UNIT}, 60, "auto", objective="cost", constraints=["load <= 0.6"])
    assert result.ranges(0.09).loc["x", ["low", "high"]].tolist() == pytest.approx([0.2, 0.6], abs=0.02)
