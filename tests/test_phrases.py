import math

import pytest

from nkoray.phrases import duration, to_precision


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [
        (0.9558712, 0.00061, "0.95587"),
        (-12345.678, 250, "-12,350"),
        (1e9 + 1.26, 0.5, "1,000,000,001.26"),
        (2003152.4, 1800, "2,003,200"),
        (-0.00001, 0.003, "0.0000"),
        (-1e-13, 2e-9, "0.0e+00"),
        (2.44198213, math.nan, "2.442"),
        (2.44198213, 2e-12, "2.44198"),
        (12345678.0, 0, "12,345,678"),
        (1.23456e-9, 2e-12, "1.2346e-09"),
        (0.1 + 0.2, 0, "0.3"),
        (math.nan, 1, "–"),
    ],
)
def test_a_value_has_the_digits_that_its_sd_warrants(value, sd, text):
    assert to_precision(value, sd) == text


def test_a_duration_is_in_the_unit_that_suits_it():
    texts = [duration(seconds) for seconds in (0.0123, 42, 600, 90000, 4e5)]
    assert texts == ["12 ms", "42 s", "10 min", "25 h", "4.6 days"]
