import pytest

from nkoray.readers.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1.25D+03", 1250.0),
        ("1.25d3", 1250.0),
        (".5E-02", 0.005),
        ("-.5Q+01", -5.0),
        ("+7.", 7.0),
        ("0.1234-101", 0.1234e-101),
        ("1.5+3", 1500.0),
        ("0.15E 02", 15.0),
        ("(2.5),", 2.5),
        ("2.5.", 2.5),
        ("1,25", None),
        ("10-20", None),
        ("1_000", None),
        ("1.2.3", None),
        ("1.5E", None),
        ("******", None),
    ],
)
def test_numbers_are_read_whole_or_not_at_all(text, number):
    assert parse_number(text) == number
