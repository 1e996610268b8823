"""A run through a study's end, extension, kill and pause, on a real server. The oldest MLflow runs this too."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from nkoray.tracking.findings import RANKED
from tests.support.cli import nkoray
from tests.support.cluster import wait_for
from tests.support.systems import needs

pytestmark = needs("an MLflow server")

SIMULATOR = """
import os, time

def simulate(params, rng):
    time.sleep(float(os.environ.get("TEST_SECONDS", 0)))
    return {"cost": params["x"] + rng.normal(0, 0.01), "wait": 1 + rng.normal(0, 0.01)}
"""
CONFIG = """
simulator: {python: "sim.py:simulate"}
space: {x: [0, 1]}
objective: cost
constraints: ["wait <= 3"]
baseline: {x: 0.9}
workers: 0
"""


@pytest.mark.usefixtures("words_only")
def test_a_run_is_as_its_study_is_now(mlflow_server, capfd, monkeypatch):
    Path("sim.py").write_text(SIMULATOR)
    Path("study.yaml").write_text(CONFIG)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server.uri)
    client, command = mlflow_server.client(), ["run", "study.yaml", "--name", "lived", "--budget"]

    def look():
        experiment = client.get_experiment_by_name("nkoray").experiment_id
        [run] = client.search_runs([experiment], "attributes.run_name = 'lived'")
        return run, run.data.tags, {file.path for file in client.list_artifacts(run.info.run_id)}

    def report():
        return Path(client.download_artifacts(look()[0].info.run_id, "report.html")).read_text("utf-8")

    def check_finished():
        run, tags, files = look()
        assert (run.info.status, tags["state"]) == ("FINISHED", "finished")
        assert tags["verdict"] == "requirements met, beats baseline"
        assert run.data.metrics[RANKED + "cost"] == run.data.metrics["estimate"]
        assert files == {"report.html", "result.json", "history.csv", "figures"}
        assert report() == Path("runs/lived/report.html").read_text("utf-8")
        return run

    def check_without_an_answer(status, state):
        run, tags, files = look()
        assert (run.info.status, tags["state"], tags["budget"]) == (status, state, "60")
        assert not any(tags[key] for key in ("confirmed estimate", "interval", "feasibility", "answer.x"))
        assert all(math.isnan(run.data.metrics[key]) for key in (RANKED + "cost", "gain", "outputs/wait"))
        assert files == {"report.html"}

    nkoray(capfd, *command, 30)
    margins = client.get_metric_history(check_finished().info.run_id, "margins/wait")
    assert len(margins) > 5 and [each.value for each in margins] == pytest.approx([2] * len(margins), abs=0.1)

    call, stuck = [sys.executable, "-m", "nkoray", *command, "60"], os.environ | {"TEST_SECONDS": "600"}
    with subprocess.Popen(call, env=stuck) as extension:
        try:
            wait_for(lambda: "of 60 increments" in report(), "the report of the extension", seconds=120)
            assert "As of " + time.strftime("%Y-") in report() and "budget is spent" not in report()
            check_without_an_answer("RUNNING", "running at 30 increments")
        finally:
            extension.kill()
    wait_for(lambda: look()[1]["state"].startswith("killed"), "the run's end", seconds=120)
    check_without_an_answer("KILLED", "killed at 30 increments")

    monkeypatch.setenv("TEST_SECONDS", "0.2")
    nkoray(capfd, *command, 60, "--timeout", 0.5)
    run, tags, _ = look()
    assert (run.info.status, tags["verdict"], tags["confirmed estimate"]) == ("KILLED", "provisional", "")
    assert tags["state"].startswith("paused at 3") and "time limit" in report()

    monkeypatch.delenv("TEST_SECONDS")
    nkoray(capfd, *command, 60)
    check_finished()
