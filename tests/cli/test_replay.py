"""`nkoray replay`, and a command's chains across a resume."""

import json
from pathlib import Path

import pytest

from nkoray import load
from tests.support.cli import nkoray

# It prints the mean of the seeds' last digits so far, and fails at its fourth run in a folder.
PROGRAM = 'echo $1 >> seeds; [ $(wc -l < seeds) != 4 ] && awk "{{ sum += \\$1 % 1000 }} END {{ print sum / NR }}" seeds'
COMMAND = {"command": ["sh", "-c", PROGRAM, "{x}", "{seed}"], "output": {"pattern": r"(?P<value>\S+)"}}
SIMULATORS = {
    "function": {"python": "tests.support.studies:flaky_bowl"},
    "chain": {"python": "tests.support.studies:converging_bowl"},
    "command": COMMAND,
    "command's chain": COMMAND | {"mode": "continued"},
}


@pytest.fixture
def run(capfd, monkeypatch):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)

    def run(simulator, budget):
        designs = [{"x": 0.1, "y": 0.2}, {"x": 0.3, "y": 0.4}]
        config = {
            "simulator": simulator,
            "designs": designs,
            "budget": budget,
            "workers": 0,
            "tracking": False,
        }
        Path("study.yaml").write_text(json.dumps(config))
        assert nkoray(capfd, "run", "study.yaml", "--seed", 7).status == 0
        return load("runs/study").history

    return run


@pytest.mark.parametrize("kind", SIMULATORS)
def test_a_replay_matches_its_record(capfd, run, kind):
    history = run(SIMULATORS[kind], 8)
    for increment in history.increment[5:]:
        ran = nkoray(capfd, "replay", "study.yaml", "--increment", increment)
        assert ran.status == 0 and "The result is the same." in ran.out
        assert ("of its chain" in ran.out) == ("chain" in kind)
    assert "has no result 8" in nkoray(capfd, "replay", "study.yaml", "--increment", 8).err


def test_a_result_that_differs_is_said_to(capfd, run):
    Path("model.py").write_text("import os\ndef simulate(params, rng): return len(os.listdir())")
    run({"python": "model.py:simulate"}, 2)
    for name in range(20):
        Path(str(name)).touch()
    ran = nkoray(capfd, "replay", "study.yaml", "--increment", 1)
    assert ran.status == 1 and "The result differs. The simulator may" in ran.out


def test_a_chain_goes_on_after_a_resume_from_the_run_that_the_journal_has(capfd, run):
    run(SIMULATORS["command's chain"], 4)
    journal = Path("runs/study/journal.jsonl")
    lines = journal.read_text().splitlines(keepends=True)
    last = max(at for at, line in enumerate(lines) if line.startswith('{"kind":"increment"'))
    journal.write_text("".join(lines[:last]))  # As if killed before that result was written.
    history = run(SIMULATORS["command's chain"], 6)
    assert history.groupby("point").chain.nunique().tolist() == [1, 1] and history.error.isna().all()
    for increment in (4, 5):
        ran = nkoray(capfd, "replay", "study.yaml", "--increment", increment)
        assert ran.status == 0 and "after 2 increments of its chain" in ran.out
