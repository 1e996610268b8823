import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray import InputError
from nkoray.simulators import IncrementFailure
from nkoray.simulators.command.output import Output


def read(text, **spec):
    return Output(spec).read(text, "the output")[0]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    number=st.floats(-1e150, 1e150),
    letter=st.sampled_from("EeDdQ"),
    group=st.sampled_from([r"\S+", r"[\d.]+", r"-?\d+\.?\d*", r"[-+\d.Ee]+", r"\d+"]),
    is_anchored_after=st.booleans(),
)
def test_a_narrow_pattern_never_cuts_a_number(number, letter, group, is_anchored_after):
    text = f"k = {number:.16E} units".replace("E", letter)
    pattern = rf"(?P<value>{group}) units" if is_anchored_after else rf"k = -?(?P<value>{group})"
    assert read(text, pattern=pattern).value == number


def test_numbers_in_adjacent_columns_stay_apart():
    assert read("1.2345.00100", pattern=r"(?P<value>.{6})(?P<sd>.{6})") == (1.2345, pytest.approx(1e-6))
    assert read("k-1.5+-0.25", pattern=r"k-(?P<value>[\d.]+)\+-(?P<sd>[\d.]+)") == (1.5, 0.0625)


@pytest.mark.parametrize(
    ("kind", "error", "variance"),
    [
        ("sd", "0.5", 0.25),
        ("variance", "0.5", 0.5),
        ("relative", "0.5", 4.0),
        ("relative", "50%", 4.0),
        ("half_width", "0.979982", 0.25),
        ("sd", "0.00000", 0.0),
        ("sd", "-nan", None),
        ("sd", "*******", None),
        ("sd", "N/A", None),
        ("sd", "", None),
    ],
)
def test_the_group_name_says_what_the_error_is(kind, error, variance):
    estimate = read(f"k -4 {error}", pattern=rf"k (?P<value>\S+) (?P<{kind}>\S+)?")
    assert estimate == (-4, None if variance is None else pytest.approx(variance))


def test_the_last_match_counts_unless_the_first_is_asked_for():
    text, pattern = "k 1\nk 2\nk 3\ndone", r"^k (?P<value>\S+)$"
    assert read(text, pattern=pattern).value == 3
    assert read(text, pattern=pattern, match="first").value == 1
    assert read("reading\n 2.5D0 \n\n").value == 2.5


@pytest.mark.parametrize(("match", "number"), [("mean", 2), ("sum", 6), ("min", -1), ("max", 4)])
def test_all_matches_can_be_summarized(match, number):
    assert read("k 3\nk -1\nj 9\nk 4", pattern=r"^k (?P<value>\S+)", match=match) == (number, None)
    assert read('{"k": 3}\n{"k": -1}\n{"j": 9}\n{"k": 4}', json="k", match=match).value == number
    assert read("<r><k>3</k><k>-1</k><j>9</j><k>4</k></r>", xml="k", match=match).value == number
    assert read("3\n\n-1\n 4\n", match=match).value == number
    for spoilt in ("nan", "****"):
        with pytest.raises(IncrementFailure, match=r"is nan|not a number"):
            read(f"3\n{spoilt}\n4", match=match)


def test_json_is_found_among_log_lines():
    text = '[go]\n{"k": {"runs": [1, 2], "sd": 1}}\n{\n "k": {"runs": [3, "4D0"],\n "sd": 0.5}\n}\n{}'
    assert read(text, json={"value": "k.runs.-1", "sd": "k.sd"}) == (4, 0.25)
    assert read(text, json="k.runs.0", match="first") == (1, None)
    assert read('{"a.b": 0.1, "e": null}', json={"value": "a.b", "sd": "e"}) == (0.1, None)
    assert read("[2, NaN]", json={"value": 0, "variance": 1}) == (2, None)


@pytest.mark.parametrize(
    ("text", "spec", "cause"),
    [
        ("k 1\nk NaN", {"pattern": r"k (?P<value>\S+)"}, "value is nan"),
        ("k 1\nk *****", {"pattern": r"k (?P<value>\S+)"}, "not a number"),
        ("k 1 0,5", {"pattern": r"k (?P<value>\S+) (?P<sd>\S+)"}, "'0,5' is not a number"),
        ("no result", {"pattern": r"k (?P<value>\S+)"}, "nothing in the output matches"),
        ('{"k": 1}\n{"k": null}', {"json": "k"}, "not a number"),
        ('{"j": 1}', {"json": "k"}, "no JSON with the key k"),
        ("k = 1.5", {}, "output.pattern"),
        ("", {}, "empty"),
    ],
)
def test_no_result_is_a_failure_and_never_an_earlier_value(text, spec, cause):
    with pytest.raises(IncrementFailure, match=cause):
        read(text, **spec)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"patern": "x"}, "Did you mean 'pattern'"),
        ({"pattern": r"k (\S+)"}, "value is not marked"),
        ({"pattern": r"(?P<value>\S+"}, "not a regular expression"),
        ({"pattern": r"(?P<value>\S+) (?P<std>\S+)"}, "Did you mean 'sd'"),
        ({"json": {"value": "a", "sd": "b", "variance": "c"}}, "marked twice"),
        ({"json": "a", "pattern": "(?P<value>.)"}, "not both"),
        ({"json": {"value": "a", "sd": "b"}, "match": "mean"}, "Leave sd out"),
        ({"xml": "sum(trip/@delay)"}, "set match"),
        ({"xml": "trip[@delay > 3]/@delay"}, "not a path"),
        ({"xml": "trip[0]"}, "not a path"),
        ({"xml": ""}, "not a path"),
        ({"formula": "a + b"}, "go under outputs"),
        ({"match": math.pi}, "last, first"),
    ],
)
def test_a_wrong_description_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        Output(spec)


NARROW = r"cost = \(?(?P<value>[0-9.]+)"


@pytest.mark.parametrize(
    ("printed", "mark", "number"),
    [
        ("12,345.67", ".", 12345.67),
        ("1,23,456", ".", 123456),
        ("1'234'567.5", ".", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("0,8731", ",", 0.8731),
        ("1,5E-03", ",", 0.0015),
        ("1.234,56", ",", 1234.56),
    ],
)
def test_marks_within_a_number_fail_by_name_until_the_decimal_one_is_given(printed, mark, number):
    for pattern in (NARROW, r"(?P<value>[0-9.E-]+) EUR", r"cost = (?P<value>.+) EUR"):
        with pytest.raises(IncrementFailure, match=r"output\.decimal") as failure:
            read(f"cost = {printed} EUR", pattern=pattern)
        assert repr(printed.partition("E")[0])[:-1] in str(failure.value)
        assert read(f"cost = {printed} EUR", pattern=pattern, decimal=mark).value == number


@pytest.mark.parametrize(
    "printed",
    [
        "(3.21+/-0.04)e-05",
        "(3.21 ± 0.04) E-05",
        "3.21(4)e-05",
        "3.21 x 10^-5",
        "3.21×10⁻⁵",
        "3.21e−05",
        "3.21*10**(-5)",
    ],
)
def test_an_exponent_that_stands_apart_is_read(printed):
    assert read(f"cost = {printed}", pattern=NARROW).value == 3.21e-5


def test_a_shared_exponent_scales_the_error_too():
    pattern = r"\((?P<value>[0-9.]+)\+/-(?P<sd>[0-9.]+)"
    assert read("(3.21+/-0.04)e-05", pattern=pattern) == (3.21e-5, pytest.approx(0.04e-5**2, abs=0))


def test_a_clock_time_is_not_cut_at_its_colon():
    with pytest.raises(IncrementFailure, match=r"cuts '1' out of '1:23\.5'"):
        read("cost = 1:23.5", pattern=NARROW)


@pytest.mark.parametrize(
    ("text", "pattern", "number"),
    [
        ("cost = 12, 345", NARROW, 12),
        ("cost = 0.5,0.25", NARROW, 0.5),
        ("cost = 1,5\ncost = (2.5) energy", NARROW, 2.5),
        ("12,345.67", r"^(?P<value>\d+),", 12),
        ("12,345.67", r",(?P<value>[\d.]+)", 345.67),
    ],
)
def test_a_list_is_not_taken_for_one_number(text, pattern, number):
    assert read(text, pattern=pattern).value == number


@pytest.mark.parametrize(
    ("path", "shown"),
    [
        ("service.maen", "its keys are service.mean, service.error, runs.0$"),
        ("mean", "its keys are service.mean"),
        ("service", "it holds service.mean, service.error$"),
    ],
)
def test_a_wrong_json_path_shows_the_keys_that_are_there(path, shown):
    with pytest.raises(IncrementFailure, match=shown):
        read('log\n{"service": {"mean": 0.9, "error": 0.1}, "runs": [3]}', json=path)


DELAY = r"tpd= (?P<value>[-+.\deE]+)"


@pytest.mark.parametrize("pattern", [DELAY, DELAY + r"\w* targ", r"tpd= (?P<value>\S+)"])
@pytest.mark.parametrize(
    ("printed", "unit", "number"),
    [("850.2p", "p", 850.2e-12), ("1.2ns", "ns", 1.2e-9), ("3MEG", "MEG", 3e6), ("2e3µs", "µs", 2e-3)],
)
def test_a_suffix_fails_by_name_until_its_size_is_given(pattern, printed, unit, number):
    text, units = f"tpd= {printed} targ= 4n", {"p": 1e-12, "ns": 1e-9, "MEG": 1e6, "µs": 1e-6}
    for known in ({}, {"units": {"k": 1e3, "": 1}}):
        with pytest.raises(IncrementFailure, match=rf"ends in the unit '{unit}'.*output\.units"):
            read(text, pattern=pattern, **known)
    assert read(text, pattern=pattern, units=units).value == pytest.approx(number, abs=0)


def test_a_unit_that_does_not_change_needs_no_size():
    assert read("tpd= 12ms", pattern=DELAY + "ms").value == read("tpd= 12s", pattern=DELAY).value == 12
    assert read("tpd= 0.5 targ= 4n", pattern=DELAY, units={"n": 1e-9, "": 1}).value == 0.5
    output = Output({"pattern": DELAY})
    assert [output.read(f"tpd= {number} ps", "it")[0].value for number in (850, 9)] == [850, 9]
    with pytest.raises(IncrementFailure, match=r"'1\.2 ns' in it ends in the unit 'ns'"):
        output.read("tpd= 1.2 ns", "it")


def test_a_value_and_its_error_each_have_their_unit():
    pattern, units = r"(?P<value>[\d.]+) \w+ ± (?P<sd>[\d.]+)", {"min": 60, "s": 1}
    assert read("2 min ± 3 s", pattern=pattern, units=units) == (120, 9)
    assert read("1.5 min", units=units).value == read('{"t": "90s"}', json="t", units=units).value == 90
    with pytest.raises(IncrementFailure, match="has no unit"):
        read("1.5", units=units)


def test_a_warm_up_is_skipped():
    assert read("90\nnan\n1\n3", match="mean", skip=2).value == 2
    with pytest.raises(IncrementFailure, match="holds 2 values, and 2 are to be skipped"):
        read("90\n50", match="mean", skip=2)
