"""Derived placeholders and outputs, runs that are averaged, and the range of seeds."""

from contextlib import closing
from pathlib import Path

import pytest

from nkoray import Choice, Command, InputError, Int
from nkoray.simulators import IncrementFailure
from nkoray.simulators.command.formulas import CommandFormula
from nkoray.space import Space
from tests.support.cli import nkoray

SPACE = Space({"n": Int(1, 9), "x": (0, 1), "alloy": Choice(["steel", "tin"])})
PARAMS = {"n": 4, "x": 0.5, "alloy": "tin"}
A = {"a": {"pattern": r"a (?P<value>\S+)(?: (?P<sd>\S+))?"}}


def runs(script, count=1, **options):
    with closing(Command(["sh", "-c", script], **options).start(Path("work"))) as runner:
        return [runner.run(PARAMS, 0, increment, 0) for increment in range(count)]


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("90 - n - 6", "80"),
        ("n^2 // 3 + max(n, 7) % 4", "8"),
        ("round(10 * x)", "5"),
        ("3 * (alloy == 'tin') + (x > 1)", "3"),
        ("n / 2", "2.0"),
        ("n^-1", "0.25"),
        ("4 * x", "2.0"),
        ("-0 * x", "0.0"),
    ],
)
def test_a_formula_is_whole_only_if_it_is_bound_to_be(text, printed):
    assert str(CommandFormula(text, "f").value(PARAMS)) == printed


def test_formulas_feed_the_program_and_combine_its_outputs():
    derived = {"twice": "2 * n", "more": "twice + added"}
    outputs = {"total": {"formula": "a + x * twice"}, **A, "half": {"formula": "total / 2"}}
    [outcome] = runs("echo a $(({more} + 1)) 3", derived=derived, outputs=outputs, steps=10)
    assert outcome.value == {"a": (19, 9), "total": (23, None), "half": (11.5, None)}


def test_a_formula_without_a_value_says_why():
    outputs = {**A, "b": {"json": "b"}, "sum": {"formula": "a + b"}, "ratio": {"formula": "1 / a"}}
    [outcome] = runs("echo a 0", outputs=outputs)
    assert outcome.value["sum"].startswith("it needs b: its standard output holds no JSON")
    assert outcome.value["ratio"].endswith("'1 / a' is inf where a = 0.0")
    with pytest.raises(IncrementFailure, match=r"derived\.d: .* is nan where x = 0\.5"):
        runs("echo {d}", derived={"d": "sqrt(x - 1)"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"derived": {"d": "2 * aloy"}}, "derived.d: 'aloy' is not known.*Did you mean 'alloy'"),
        ({"derived": {"d": "e", "e": "1"}}, "not those below"),
        ({"derived": {"d": "2 * (n"}}, "derived.d: in .*not closed"),
        ({"derived": {"d": "alloy + alloy"}}, "takes text for a number"),
        ({"derived": {"d": "alloy"}}, "takes text for a number"),
        ({"derived": {"seed": "2 * seed"}}, "has that name"),
        ({"derived": {"d": None}}, "must be a formula"),
        ({"derived": ["n + 1"]}, "must map names"),
        ({"outputs": {"f": {"formula": "n"}}}, "all are formulas"),
        ({"outputs": {**A, "f": {"formula": "a", "file": "out"}}}, "Remove file"),
        ({"outputs": {"n": A["a"], "f": {"formula": "n"}}}, "both an input and an output"),
        ({"max_seed": 3}, "max_seed must be a whole number of at least 255"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(options, message):
    with pytest.raises(InputError, match=message):
        Command(["true"], **options).check(SPACE)


def test_a_parameter_counts_as_used_through_a_formula_that_is():
    derived = {"odd": "2 * seed - 1", "inverse": "1 / x", "d": "inverse + 1", "spare": "n"}
    command = Command(
        ["echo", "{odd}", "{d}"], derived=derived, outputs={**A, "f": {"formula": "alloy == 'tin'"}}
    )
    assert [warning.split()[0] for warning in command.check(SPACE)] == ["{spare}", "{n}"]


def test_a_changed_formula_or_mode_makes_another_simulator():
    changes = [
        {},
        {"derived": {"d": "n"}},
        {"derived": {"d": "x"}},
        {"mode": "continued"},
        {"mode": "cumulative"},
    ]
    changes += [{"outputs": {**A, "f": {"formula": text}}} for text in ("a", "-a")]
    assert len({str(Command(["true"], **change).describe()) for change in changes}) == len(changes)


def test_continued_runs_are_averaged():
    outcomes = runs(
        "echo . >> state; n=$(wc -l < state); echo a $((n * n)) 2", 3, mode="continued", outputs=A
    )
    assert [each.value["a"] for each in outcomes] == [(1, 4), (2.5, 2), pytest.approx((14 / 3, 4 / 3))]
    assert runs("echo {total}", 3, mode="continued", steps=10)[-1] == (20, None, 0)


@pytest.mark.parametrize("mode", ["cumulative", "continued"])
def test_the_mean_of_a_file_that_grows_is_of_all_its_rows_once(mode):
    outcomes = runs("echo {total} >> rows", 3, mode=mode, output={"file": "rows", "match": "mean"})
    assert [each.value for each in outcomes] == [1, 1.5, 2]


def test_check_finds_that_a_program_takes_only_smaller_seeds(capfd):
    script = "[ {seed} -le 2000000000 ] || { echo ERROR: Invalid seed; exit 1; }; echo {x}"
    config = "space: {x: [0.1, 1]}\nbudget: 9\nsimulator:\n  command: [sh, -c, '" + script + "']\n"
    Path("s.yaml").write_text(config)
    assert "give its largest as `max_seed`" in nkoray(capfd, "check", "s.yaml", "--increments", 1).out
    Path("s.yaml").write_text(config + "  max_seed: 2e9\n")
    assert "failed" not in nkoray(capfd, "check", "s.yaml", "--increments", 1).out
