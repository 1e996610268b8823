import io
import re
import sys

import pytest

from nkoray import Designs
from nkoray.coordinator import progress
from tests.support.studies import warehouse


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0)
    monkeypatch.setattr(progress, "_LINE_SECONDS", (0, 600))


def test_off_a_terminal_there_is_a_plain_line_for_each_tenth(optimize, capsys):
    optimize(progress=True, budget=100)
    output, errors = capsys.readouterr()
    first, *lines = errors.splitlines()
    assert output == "" and "\x1b" not in errors and "\r" not in errors
    assert first.startswith("Study study in ")
    assert [int(line.split("/")[0]) // 10 for line in lines] == list(range(1, 10))
    assert "best so far" in lines[-1] and " x=" in lines[-1]


def test_a_line_says_whether_the_best_so_far_seems_feasible(optimize, capsys):
    designs, goal = Designs([{"x": 0.5, "y": 0.5}]), {"objective": "cost", "method": "auto", "progress": True}
    for bound, words in (0.6, "seems feasible"), (0.9, "seems infeasible in service"):
        optimize(warehouse, designs, constraints=[f"service >= {bound}"], out=str(bound), **goal)
        assert capsys.readouterr().err.splitlines()[-1].endswith(words)


def test_failures_are_counted_as_they_come(optimize, capsys):
    calls = iter(range(100))
    optimize(lambda params, rng: 1 / (next(calls) not in (12, 13, 14)), progress=True, budget=100)
    assert " 3 failed" in capsys.readouterr().err.splitlines()[-1]


def test_a_terminal_gets_a_live_display_in_which_names_stay_text(optimize, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    optimize(lambda params, rng: rng.random(), {"[/bold]": (0.0, 1.0)}, progress=True)
    shown = terminal.getvalue()
    assert "/30 increments" in shown and "[/bold]=" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # The cursor is back.


def test_nothing_is_shown_unless_asked(optimize, capfd):
    optimize(progress=False)
    assert tuple(capfd.readouterr()) == ("", "")


def test_a_line_has_the_phase_and_the_time(optimize, capsys):
    optimize(progress=True, method="auto", budget=40)
    assert re.search(
        r"/40 increments, searching, 1 replica, 0:0\d:\d\d elapsed, .* left", capsys.readouterr().err
    )
