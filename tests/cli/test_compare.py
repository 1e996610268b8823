"""`nkoray compare`."""

import json
from pathlib import Path

from tests.support.cli import nkoray
from tests.support.studies import records

CONFIG = """
simulator: {python: tests.support.studies:warehouse}
space: {x: [0, 1], y: [0, 1], mode: {choices: [true, "1,5"]}}
objective: cost
constraints: [service >= 0.9, x + y <= 1.9]
baseline: {x: 1, y: 0.5, mode: true}
budget: 5
workers: 0
tracking: false
"""


def test_answers_the_baseline_and_own_settings_meet_on_streams_that_no_study_used(capfd, monkeypatch):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)
    Path("study.yaml").write_text(CONFIG)
    answer = json.loads(nkoray(capfd, "run", "study.yaml", "--seed", 1, "--json").out)["params"]
    good, bad = "x=0.85,y=0.5,mode=1,5", "x=0.5, y=0.5, mode=True"
    command = [
        "compare",
        "study.yaml",
        "runs/study",
        "--also",
        good,
        "--also",
        bad,
        "--budget",
        120,
        "--json",
    ]
    result = json.loads(nkoray(capfd, *command).out)
    rows = {row["design"]: row for row in result["comparison"]}
    assert rows.keys() == {"baseline", "runs/study", good, bad} and result["increments"] == 120
    assert (rows[good]["feasibility"], rows[bad]["feasibility"]) == ("confirmed", "violated")
    assert not rows["baseline"]["contender"] and result["gain"]["interval"][0] > 1
    [header] = records(result["folder"], "study")
    assert header["seed"] > 1 and answer in header["space"]["design"]["inputs"]
    assert json.loads(nkoray(capfd, *command).out) == result

    for arguments, words in [
        ([], "nothing to compare"),
        (["runs/study", "--seed", 1], "tuned to those streams"),
        (["--also", "x=1,y=1,mode=true"], "breaks the constraint"),
        (["--also", "x=1"], "y has no value"),
        (["elsewhere"], "holds no study"),
    ]:
        ran = nkoray(capfd, "compare", "study.yaml", *arguments)
        assert ran.status == 2 and words in ran.err
