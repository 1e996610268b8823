"""What `check` and `run` say of outputs, goals and streams."""

import dataclasses
import json
import math
from pathlib import Path

import pandas as pd
import pytest

from nkoray import Estimate, Result
from nkoray.cli.summary import summary
from nkoray.results.result import Requirement
from nkoray.study import Goal
from tests.support.cli import nkoray

OUTPUTS = "{'cost': p['x'] + rng.normal(0, 0.1), 'service': (0.5 + p['x'] / 2, 1e-4)}"


def command(capfd, name, returned, *options, more="budget: 30"):
    Path("sim.py").write_text(f"import random\n\ndef f(p, rng):\n    return {returned}\n")
    keys = "simulator: {python: sim.py:f}\nspace: {x: [0, 1]}\nworkers: 0\ntracking: false\n"
    Path("s.yaml").write_text(keys + more)
    ran = nkoray(capfd, name, "s.yaml", *options)
    return ran._replace(out=" ".join(ran.out.split()))


def test_check_shows_the_goal_and_every_output(capfd):
    more = "objective: cost\nconstraints: service >= 0.9\nbaseline: {x: 1}\ntime_budget: 08:00:00"
    ran = command(capfd, "check", OUTPUTS, more=more)
    assert ran.status == 0 and "objective minimize cost budget 8 h" in ran.out
    assert "service >= 0.9, on an output's mean" in ran.out and "service = 0.750 (SD 0.010)" in ran.out


@pytest.mark.parametrize("name", ["check", "run"])
def test_a_misspelt_output_is_refused_at_its_line(capfd, name):
    ran = command(capfd, name, OUTPUTS, more="objective: cots\nbudget: 30")
    assert ran.status == 2 and "line 5: objective" in ran.err and "Did you mean 'cost'?" in ran.err


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("p['x'] + rng.normal()", "set `common_random_numbers: true`"),
        ("rng.normal(size=1000)[int(999 * p['x'])]", "would gain little"),
        ("p['x'] + random.random()", "the simulator ignores its seed"),
        ("p['x'] + random.Random(1).random()", "or ignores its seed"),
        ("p['x'] + rng.normal(0, 0.01), 0.92", 'return a mapping instead, such as {"cost": cost'),
        ("iter([p['x'] + rng.normal() / t for t in range(1, 9)])", "1.00 between nearby points"),
    ],
)
def test_check_advises_on_streams_and_noise(capfd, returned, words):
    assert words in command(capfd, "check", returned).out


def test_check_begins_at_the_baseline_and_takes_an_exact_output_for_what_it_is(capfd):
    more = "objective: cost\nconstraints: wait <= 1\nbaseline: {x: 0.9}\nbudget: 30"
    out = command(capfd, "check", "{'cost': p['x'], 'wait': rng.normal() - p['x']}", more=more).out
    assert "Simulator at x = 0.9 (the baseline) increment 1 cost = 0.9," in out and "at x = 0.5 inc" in out
    assert "cost: noise none seen" in out and "seed" not in out
    assert "1.00 for wait between" in out and "set `common_random_numbers: true`" in out
    out = command(capfd, "check", "{'cost': p['x'], 'wait': random.random()}", more=more).out
    assert "the simulator ignores its seed, at least in part" in out


def test_common_random_numbers_are_advised_if_any_output_gains(capfd):
    returned = "{'cost': rng.normal(size=1000)[int(999 * p['x'])], 'wait': rng.normal() - p['x']}"
    out = command(capfd, "check", returned, more="objective: cost\nconstraints: wait <= 1\nbudget: 30").out
    assert "set `common_random_numbers: true`" in out and "out of comparisons of wait." in out


def test_run_takes_durations_as_text(capfd, monkeypatch):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)
    options = ["--budget", 9, "--time-budget", "1h30m", "--timeout", "2d", "--json"]
    ran = command(capfd, "run", OUTPUTS, *options, more="objective: cost\nincrement_timeout: 5m")
    assert list(json.loads(ran.out)["outputs"]) == ["cost", "service"]
    assert '"time_budget":5400.0' in Path("runs/s/journal.jsonl").read_text()


RESULT = Result(
    params={"x": 0.5},
    value=5.0,
    sd=0.1,
    interval=(4.8, 5.2),
    provisional=False,
    increments=30,
    failures=0,
    stop_reason="budget",
    history=pd.DataFrame({"fidelity": []}),
    outputs={"cost": Estimate(5, 0.1, (4.8, 5.2)), "service": Estimate(0.8, 0.01, (0.78, 0.82))},
)
ENDS = {"cost_low": 1.42, "cost_high": 1.62, "service_low": 0.23, "service_high": 0.27}
FRONT = pd.DataFrame({"x": [row / 2 for row in range(30)], "cost": 1.52345, "service": 0.25} | ENDS)


def requirement(verdict, margin):
    estimate = Estimate(margin, 0.01, (margin - 0.02, margin + 0.02))
    return {
        "feasibility": verdict,
        "requirements": (Requirement("service >= b", "service", estimate, verdict),),
    }


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "service 0.800 (95% interval 0.780 to 0.820)"),
        (
            requirement("confirmed", 0.05),
            "service >= b confirmed, with a margin of 0.050 (95% interval 0.030",
        ),
        (
            requirement("violated", -0.1),
            "is shown to come closer. service >= b violated by 0.100 (95% interval 0.080",
        ),
        ({"gain": Estimate(1, 0.2, (0.6, 1.4))}, "is better than the baseline: the gain is 1.00"),
        (
            requirement("violated", -0.1) | {"gain": Estimate(1, 0.2, (0.6, 1.4))},
            "not better than the baseline, since it misses",
        ),
        (
            requirement("undecided", 0.0) | {"gain": Estimate(1, 0.2, (0.6, 1.4))},
            "only if it meets the requirements",
        ),
        (
            {
                "targets": (
                    Requirement("k = 1 ± 0.1", "k", Estimate(0.02, 0.1, (-0.2, 0.1)), "undecided", 800),
                )
            },
            "about 800 more increments there would probably decide it",
        ),
        ({"gain": Estimate(1, 0.6, (-0.2, 2.2))}, "not shown to be better"),
        ({"gain": Estimate(0, 0, (0, 0)), "baseline": {"x": 0.5}}, "the baseline itself"),
        ({"notes": ("A few results dominate the mean.",)}, "Note: A few results dominate the mean."),
        ({"dropped": 3}, "set aside 3 results"),
        ({"interval": (4.8, float("inf"))}, "95% interval 4.80 or more"),
        (
            {"gain": Estimate(2.44198213, math.nan, (-math.inf, math.inf))},
            "the gain is 2.442 (95% interval unknown)",
        ),
        ({"front": FRONT}, "14.5 1.52 ± 0.10 0.250 ± 0.020"),
        ({"front": FRONT}, "the answer 0.5 5.00 (4.80 to 5.20) 0.800 (0.780 to 0.820)"),
    ],
)
def test_the_summary_says_what_was_found(fields, words):
    text = summary(dataclasses.replace(RESULT, **fields), Goal({"cost": 1.0}), {"name": "s"})
    assert words in " ".join(text.split())
