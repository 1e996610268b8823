"""The real `ray job submit`, on a cluster of two nodes, with a real `mlflow server`."""

import json
import random
import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import yaml

from benchmarks.recovery.chaos import run_chaos
from benchmarks.recovery.subjects import Study
from tests.support.cli import nkoray
from tests.support.cluster import LocalCluster, wait_for
from tests.support.studies import records

pytestmark = [pytest.mark.slow, pytest.mark.own_cluster]

JOBS = Path(__file__).parents[2] / "jobs"

# Each process runs so many increments and then waits at the gate, so a job cannot end before it is stopped.
SIMULATOR = """
import itertools, os, pathlib, time
from shape import bowl

calls = itertools.count()

def simulate(params, rng):
    marks = pathlib.Path({marks!r})
    if "working_dir_files" in __file__:
        (marks / os.environ["TEST_NODE"]).touch()
    held = next(calls) >= {free_calls}
    while held and not (marks / "gate").exists():
        time.sleep(0.05)
    time.sleep(0.01)
    return bowl(params["x"]) + rng.normal(0, 0.1)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster"), head_cpus=1, job_server=True) as cluster:
        yield cluster


class Project:
    """A user's folder, which is the current one, and the jobs submitted from it."""

    def __init__(self, cluster, tmp_path, tracking_uri, kind, config, free_calls):
        self.cluster, self.kind, self.tracking_uri = cluster, kind, tracking_uri
        self.marks = tmp_path / "marks"
        self.marks.mkdir()
        shutil.copytree(JOBS, "jobs")
        Path("shape.py").write_text("def bowl(x):\n    return (x - 0.3) ** 2\n")
        Path("sim.py").write_text(SIMULATOR.format(marks=str(self.marks), free_calls=free_calls))
        Path("config.yaml").write_text(yaml.safe_dump(config | {"name": kind}))
        self.out = cluster.home / "nkoray" / "runs" / kind

    def submit(self, *options):
        entry = ["python", f"jobs/run_{self.kind}.py", "config.yaml"]
        arguments = [*options, "--runtime-env", "jobs/runtime_env.yaml", "--", *entry]
        return self.cluster.job("submit", *arguments, "--tracking-uri", self.tracking_uri).stdout

    def start(self):
        self.submit("--no-wait", "--submission-id", self.kind)

    def stop(self):
        self.cluster.job("stop", self.kind)
        (self.marks / "gate").touch()

    def ran_on(self, node):
        """Whether the node has run the uploaded copy of the simulator."""
        return (self.marks / node).exists()


@pytest.fixture
def new_project(cluster, mlflow_server, tmp_path):
    yield partial(Project, cluster, tmp_path, mlflow_server.uri)
    # A job that a failed test left at the gate would keep the cluster from the next tests.
    (tmp_path / "marks" / "gate").touch()


def test_a_study_takes_in_a_new_node_and_resumes_after_job_stop(cluster, mlflow_server, new_project):
    config = {"simulator": {"python": "sim.py:simulate"}, "space": {"x": [0, 1]}, "budget": 24}
    project = new_project("study", config, free_calls=3)
    project.start()
    wait_for(lambda: project.ran_on("head"), "work on the head", 300)
    cluster.add_node("second")
    wait_for(lambda: len(records(project.out, "increment")) == 6, "work on both nodes", 300)
    assert project.ran_on("second")
    project.stop()
    kept = records(project.out)

    log = project.submit()
    assert "resuming at 6" in log and f"goes to {project.out}" in log
    cluster.remove_node("second")
    result = json.loads((project.out / "result.json").read_text())
    assert (result["stop_reason"], result["increments"], result["failures"]) == ("budget", 24, 0)
    assert records(project.out)[: len(kept)] == kept
    client = mlflow_server.client()
    experiment = client.get_experiment_by_name("nkoray").experiment_id
    [run] = client.search_runs([experiment], f"tags.folder = '{project.out}'")
    assert (run.info.run_id, run.info.status) == (result["mlflow_run_id"], "FINISHED")
    assert run.data.metrics["estimate"] == result["value"]
    assert "report.html" in [file.path for file in client.list_artifacts(run.info.run_id)]


def test_a_grid_runs_on_both_nodes_and_resumes_after_job_stop(cluster, mlflow_server, new_project):
    problem = {"name": "mine", "simulator": {"python": "sim.py:simulate"}, "space": {"x": [0, 1]}}
    config = {
        "problems": [problem],
        "methods": ["random"],
        "budget": [8],
        "repeats": 6,
        "judging_increments": 2,
    }
    project = new_project("grid", config, free_calls=15)
    record = project.out / "studies.jsonl"
    cluster.add_node("second")
    project.start()
    wait_for(lambda: project.ran_on("head") and project.ran_on("second"), "work on both nodes", 300)
    wait_for(lambda: record.exists() and record.read_text().endswith("\n"), "a finished study")
    project.stop()
    kept = record.read_text()
    assert len(kept.splitlines()) < 6

    project.submit()
    cluster.remove_node("second")
    results = pd.read_csv(project.out / "results.csv")
    assert list(results.status) == ["finished"] * 6 and results.repeat.is_unique
    assert record.read_text().startswith(kept) and len(record.read_text().splitlines()) == 6
    client = mlflow_server.client()
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    [parent] = client.search_runs(experiments, f"tags.folder = '{project.out}'")
    children = client.search_runs(experiments, f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
    assert [run.info.status for run in (parent, *children)] == ["FINISHED"] * 7


def test_the_starter_project_is_submitted_as_init_says_and_reads_an_earlier_jobs_results(cluster, capfd):
    printed = nkoray(capfd, "init").out
    [line] = [line for line in printed.splitlines() if line.strip().startswith("ray job submit")]
    earlier = cluster.home / "nkoray" / "runs" / "old" / "history.csv"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("x,rate,servers,policy,value\n0.5,0.01,3,fifo,1.0\n")
    with Path("study.yaml").open("a") as config:
        config.write("data: runs/old/history.csv\ntracking: false\n")
    assert "Answer for my-study" in cluster.job("submit", *line.split()[3:], "--budget", "5").stdout
    assert len(records(cluster.home / "nkoray" / "runs" / "my-study")[0]["data"]) == 1


def test_a_short_chaos_breaks_no_promise(cluster, mlflow_server, tmp_path):
    waiting = ["killed_replica", "frozen_node", "mlflow_outage", "killed_node", "killed_coordinator"]
    chaos = run_chaos(tmp_path, tmp_path, cluster, mlflow_server, waiting, random.Random(1), 50, [(0, Study)])
    [outcome] = chaos
    assert outcome.struck and len(outcome.broken) == 9 and not any(outcome.broken.values()), outcome
