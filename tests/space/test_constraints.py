import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray import Choice, InputError, Int, Real
from nkoray.space import Space
from nkoray.space.constraints import MAX_CONSTRAINTS, read_constraints

BOX = {"a": (-2, 2), "b": (0.1, 3), "n": Int(0, 9), "policy": Choice(["fifo", "lifo", None])}
BOX |= {"cooled": Choice([False, True]), "pipe": Choice([15, 20, 32], ordered=True), "fixed": (2, 2)}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a + 2 * b <= 3", lambda a, b, **_: a + 2 * b <= 3),
        ("1 - a - b / 2 / 2 > -(a - 1) * b", lambda a, b, **_: 1 - a - b / 4 > (1 - a) * b),
        ("-a ** 2 >= -1", lambda a, **_: abs(a) <= 1),
        ("2 ^ b ^ 2 < 8", lambda b, **_: b * b < 3),
        ("b ** -1 <= .5e1 - 4", lambda b, **_: b >= 1),
        ("0 <= a < b <= 2", lambda a, b, **_: 0 <= a < b <= 2),
        ("a × b ≤ 1 − 0.5", lambda a, b, **_: a * b <= 0.5),
        ("sqrt(a) + log(b) >= 0", lambda a, b, **_: a >= 0 and math.sqrt(a) + math.log(b) >= 0),
        (
            "max(a, b, 1) - min(a, b) < abs(sin(pi * a)) + 1",
            lambda a, b, **_: max(a, b, 1) - min(a, b) < abs(math.sin(math.pi * a)) + 1,
        ),
        ("n % 3 == 1 and n // 3 != 2", lambda n, **_: n in (1, 4)),
        ("n < 4", lambda n, **_: n <= 3),
        ("policy != 'fifo' or n <= 2", lambda policy, n, **_: policy != "fifo" or n <= 2),
        ("not cooled or a > 0 and b > 1", lambda cooled, a, b, **_: not cooled or (a > 0 and b > 1)),
        ("cooled == true", lambda cooled, **_: cooled),
        ("(a > 0) + (b > 1) + cooled <= 1", lambda a, b, cooled, **_: (a > 0) + (b > 1) + cooled <= 1),
        ("pipe * b <= 20 * fixed", lambda pipe, b, **_: pipe * b <= 40),
        ("pipe + n = 24", lambda pipe, n, **_: pipe + n == 24),
    ],
)
def test_a_text_means_what_the_same_python_means(text, meaning):
    space = Space(BOX, [text])
    places = Space(BOX).sample(400, np.random.default_rng(1))
    expected = [bool(meaning(**space.decode(place))) for place in places]
    assert space.allows(places).tolist() == expected
    assert 0 < sum(expected) < len(expected)


@pytest.mark.parametrize(
    "name", ["pipe diameter", "x-1", "k_eff [1]", "lambda", "2θ", "Größe", "min", "pi", "a.b"]
)
def test_a_name_need_not_be_an_identifier(name):
    for spelled in (name, f"`{name}`"):
        space = Space({name: (0, 1), "x": (0, 1)}, [f"{spelled}+x <= 1"])
        assert space.allows(np.array([[0.7, 0.2], [0.7, 0.4]])).tolist() == [True, False]


def test_limits_on_outputs_are_told_from_constraints_on_parameters():
    given = [
        "service >= 0.95",
        "queue + b <= 5",
        "1 - 0.9 > queue length",
        "-1 <= `p95-delay` <= 2",
        math.isnan,
    ]
    assert read_constraints(given, ["queue", "b"]) == (
        ["queue + b <= 5", math.isnan],
        [
            ("service", -1, 0.95, "service >= 0.95"),
            ("queue length", 1, pytest.approx(0.1), "1 - 0.9 > queue length"),
            ("p95-delay", -1, -1, "p95-delay >= -1"),
            ("p95-delay", 1, 2, "p95-delay <= 2"),
        ],
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a <= 1 or bb <= 1", "'bb' is not a parameter. Did you mean 'b'"),
        ("service != a", "An output is bounded by <= or >="),
        ("service == 1", "two bounds, or put it in targets"),
        ("service <= 1 / 0", "not a finite number"),
        ("a + b", "compares nothing"),
        ("", "missing at the end"),
        ("2a <= 1", "as in 2 \\* x"),
        ("a <= 1,000", "no commas"),
        ("a => 1", "Compare with <=, >="),
        ("service >= 95%", "95% as 0.95"),
        ("(a + b <= 1", "not closed"),
        ("sqr(a) <= 1", "Did you mean 'sqrt'"),
        ("max(a) <= 1", "two or more arguments"),
        ("a * b == 1", "must be linear"),
        ("policy == fifo", "A choice goes in quotes"),
        ("policy == 'fifi'", "Did you mean 'fifo'"),
        ("policy + 1 <= 2", "only be compared by == or !="),
        ("a == '1'", "Remove its quotes"),
        ("__import__('os').getcwd() <= 1", "not understood"),
        ("a.__class__ <= [1][0]", "not understood"),
        ("a <= 1e999", "too large"),
        ("(" * 4000 + "a" + ")" * 4000 + " <= 1", "nested deeper than the limit"),
        ("-" * 4000 + "a <= 1", "nested deeper than the limit"),
        ("a * " * 2000 + "a <= 1", "nested deeper than the limit"),
        ("a + " * 3000 + "a <= 1", "longer than the limit"),
        ("0 < (0 < a < 1) < 2", "inside another"),
        ("a + b >= 6", "no setting was found that meets"),
        ("a >= 9 ** 9 ** 9", "no setting was found that meets"),
        ("fixed <= 1", "no setting was found that meets"),
    ],
    ids=lambda each: each[:30],
)
def test_a_mistake_is_refused_with_the_constraint_and_the_cure(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Space(BOX, read_constraints([text], BOX)[0])
    assert text[:100] in str(refusal.value)


def test_too_many_constraints_are_refused():
    with pytest.raises(InputError, match=f"limit is {MAX_CONSTRAINTS}"):
        read_constraints(["a <= 1"] * (MAX_CONSTRAINTS + 1), BOX)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(
        st.sampled_from(
            ["n", "policy", "'fifo'", "out", "0", "2", "min(", "not ", " or ", *"+-*/%^<=(),", "<="]
        ),
        max_size=9,
    )
)
def test_any_text_is_read_or_refused(pieces):
    box = {name: BOX[name] for name in ("n", "policy")}
    try:
        space = Space(box, read_constraints([" ".join(pieces)], box)[0])
    except InputError:
        return
    assert space.allows(space.sample(3, np.random.default_rng(0))).all()


def test_rounding_does_not_decide_a_comparison():
    box = {"a": Real(0, 1, step=0.1), "b": Real(0, 1, step=0.1)}
    sizes = [Space(box, [f"a + b {sign} 0.3"]).size for sign in ("<", "<=", "==")]
    assert sizes == [6, 10, 4]


def test_the_linear_constraints_are_given_in_unit_coordinates():
    box = {"a": (10, 20), "n": Int(1, 4), "rate": Real(1, 100, log=True)}
    space = Space(box, ["a - 2 * n <= 9", "a + n == 16", "rate <= a", "a * n >= 20"])
    below, bounds, on, levels = space.linear
    place = space.encode({"a": 13, "n": 3, "rate": 2})
    assert (bounds - below @ place, on @ place - levels) == (pytest.approx([2]), pytest.approx([0]))
    assert np.sign(space.slack(np.array([place, space.encode({"a": 19, "n": 1, "rate": 50})]))).tolist() == [
        [1, 1, 1],
        [-1, -1, -1],
    ]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda params: params["c"] > 0, "raised KeyError: 'c', at a = "),
        (lambda a, b: a < b, "take the parameters as one dict"),
        (lambda params: 1 - params["a"], "Return True where a setting is allowed"),
        (lambda params: None, "returned None"),
        (lambda params: False, "no setting was found that meets the function <lambda>"),
    ],
)
def test_a_function_that_cannot_serve_is_refused(function, cause):
    with pytest.raises(InputError, match=cause):
        Space({"a": (0, 1), "b": (0, 1)}, [function])


def test_a_function_is_asked_only_where_the_texts_hold():
    space = Space({"a": (-1, 1)}, [lambda params: math.sqrt(params["a"]) < 0.5, "a >= 0"])
    assert space.allows(np.array([[0.1], [0.6], [0.9]])).tolist() == [False, True, False]
    assert space.describe_constraints()[1] == "a >= 0"


def test_a_function_is_stored_by_what_it_answers():
    box = {"a": (0, 1), "b": (0, 1)}

    def described(limit):
        return Space(box, [lambda params: params["a"] + params["b"] <= limit]).describe_constraints()

    assert Space(box, [lambda p: not p["b"] + p["a"] > 1]).describe_constraints() == described(1)
    assert described(1.0001) != described(1)
    stored = Space(box, json.loads(json.dumps(described(1))))
    assert stored.describe_constraints() == described(1)
    assert stored.repair(np.array([0.9, 0.9]), np.array([0.1, 0.2])).tolist() == [0.1, 0.2]
