"""The tutorial's commands, in its order, and the how-to that goes on from its study."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from tests.support.cli import nkoray

DOCS = Path(__file__).parents[1] / "docs"
TUTORIAL = (DOCS / "tutorial" / "README.md").read_text("utf-8")
CHANGES = (DOCS / "how-to" / "change-a-study.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(page):
    return [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]


def run(capfd, command, budget):
    """A job runs here, on a small budget. tests/systems runs the same script under Slurm."""
    if command[0] == "python":
        return subprocess.run(
            [sys.executable, *command[1:]], check=True, capture_output=True, text=True
        ).stdout
    if command[0] == "sbatch":
        assert Path("slurm.sbatch").exists()
        command = command[command.index("slurm.sbatch") :]
    else:
        assert command[0] == "nkoray"
    small = ["--workers", 0, "--budget", budget] * (command[1] == "run" and "--budget" not in command)
    small += ["--workers", 0, "--budget", 6] * (command[1] == "compare")
    ran = nkoray(capfd, *command[1:], *small)
    assert ran.status == 0, ran.err
    return ran.out


def test_the_page_quotes_the_files_whole():
    config = "\n".join(blocks(TUTORIAL, "yaml"))
    assert yaml.safe_load(config) == yaml.safe_load((DOCS / "tutorial" / "study.yaml").read_text())
    assert (DOCS / "tutorial" / "depot.in").read_text() in blocks(TUTORIAL, "text")


def test_the_commands_lead_to_a_cheaper_policy_that_meets_the_requirement(capfd, monkeypatch, words_only):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)
    shutil.copytree(DOCS / "tutorial", ".", dirs_exist_ok=True)
    config = yaml.safe_load(Path("study.yaml").read_text()) | {"tracking": False}
    Path("study.yaml").write_text(json.dumps(config))

    printed = {
        " ".join(command[:2]): run(capfd, command, budget=50 + step)
        for step, command in enumerate(commands(TUTORIAL))
    }
    assert printed["python depot.py"] in blocks(TUTORIAL, "text")
    increments = re.findall(r"  increment \d .*\n", printed["nkoray check"])
    assert len(increments) == 5 and all(line in TUTORIAL for line in increments)
    assert all(name in printed["nkoray compare"] for name in ("baseline", "runs/depot ", "reorder=160,"))
    assert "Study depot" in printed["nkoray status"]
    assert "56 increments" in printed["sbatch --nodes=4"]

    [script] = blocks(TUTORIAL, "python")
    exec(script, names := {})
    simulate = runpy.run_path("depot.py")["simulate"]
    cost, fill = np.mean([simulate(**names["result"].params, days=1000, seed=n) for n in range(100)], axis=0)
    assert cost < 20 and fill > 0.975

    [extension], [changes] = commands(CHANGES), blocks(CHANGES, "yaml")
    assert "62 increments" in run(capfd, extension, budget=62)
    Path("stricter.yaml").write_text(json.dumps(config | yaml.safe_load(changes)))
    assert "depot-stricter" in run(capfd, ["nkoray", "run", "stricter.yaml"], budget=2)
