from datetime import timedelta

import pytest

from nkoray import InputError
from nkoray.readers.durations import check_duration


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        *[(90, 90), ("90", 90), ("1e3", 1000), ("90s", 90), ("45m", 2700), ("1h30m", 5400), ("2d", 172800)],
        *[(" 1.5 H ", 5400), ("1 hour 30 min", 5400), ("250ms", 0.25), (timedelta(minutes=2), 120)],
        *[("08:00:00", 28800), ("48:30:05", 174605), ("1-12:00:00", 129600)],
    ],
)
def test_a_duration_is_read_as_people_and_schedulers_write_it(given, seconds):
    assert check_duration("timeout", given) == seconds


@pytest.mark.parametrize(
    "given", ["", "soon", "1h30", "1,5h", "-5m", "0s", "2 months", "1:75:00", 0, True, "inf"]
)
def test_what_is_no_duration_is_refused_by_name(given):
    with pytest.raises(InputError, match=r"^timeout"):
        check_duration("timeout", given)


def test_two_fields_could_be_hours_or_minutes_so_both_are_offered():
    with pytest.raises(InputError, match="8h00m or 8m00s"):
        check_duration("time_budget", "8:00")
