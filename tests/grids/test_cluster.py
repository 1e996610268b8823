"""Grids on real clusters, disturbed in every way, against one run in this process."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import nkoray
from nkoray.tracking.store import make_client
from tests.support import cli
from tests.support.cluster import LocalCluster, end_tree, wait_for

pytestmark = pytest.mark.slow

SIMULATOR = """
import os, time
from pathlib import Path
from helper import bowl

def simulate(params, rng):
    gate, node = Path({gate!r}), os.environ.get("TEST_NODE")
    if node:
        (gate / f"at-{{node}}").touch()
        while (gate / f"hold-{{node}}").exists():
            time.sleep(0.02)
    return bowl(params) + rng.normal(0, 0.1)

class Crash:
    def propose(self, study):
        os._exit(1)
"""
CONFIG = """
problems:
  - {name: bowl, simulator: {python: sim.py:simulate}, truth: helper.py:bowl, minimum: 0, space: {x: [-1, 1]}}
methods: [AEI, RS%s]
budget: 12
initial_points: 8
repeats: %d
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster"), head_cpus=1) as cluster:
        yield cluster


@pytest.fixture
def gate(tmp_path):
    """While `hold-NODE` is in this folder, simulators on that node wait. They leave `at-NODE` in it."""
    (tmp_path / "gate").mkdir()
    Path("sim.py").write_text(SIMULATOR.format(gate=str(tmp_path / "gate")))
    Path("helper.py").write_text("def bowl(params):\n    return params['x'] ** 2\n")
    return tmp_path / "gate"


@pytest.fixture
def start(cluster):
    drivers = []

    def start(*options):
        command = [sys.executable, "-m", "nkoray", "bench", "grid.yaml", "--out", "grid", *options]
        drivers.append(subprocess.Popen([*command, "--address", cluster.address], env=cluster.environment))
        return drivers[-1]

    yield start
    for driver in drivers:
        end_tree(driver)


def bench(capfd):
    return cli.nkoray(capfd, "bench", "grid.yaml", "--out", "grid", "--workers", 1).status


def rows():
    path = Path("grid/studies.jsonl")
    return [json.loads(line)["row"] for line in path.read_text().split("\n")[:-1]] if path.exists() else []


@pytest.mark.own_cluster
def test_a_lost_node_and_a_killed_driver_change_nothing(cluster, gate, start, tracking_uri):
    Path("grid.yaml").write_text(CONFIG % ("", 10))
    client = make_client(tracking_uri)

    def runs():
        return client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])

    # The second node never finishes its task, so the driver cannot end before it is killed.
    cluster.add_node("second")
    for node in ("head", "second"):
        (gate / f"hold-{node}").touch()
    driver = start("--tracking-uri", tracking_uri)
    wait_for((gate / "at-second").exists, "a task on the second node")
    (gate / "hold-head").unlink()
    wait_for(lambda: len(runs()) >= 4, "some runs in MLflow")
    driver.kill()
    driver.wait()
    assert 3 <= len(before := rows()) < 20

    (gate / "hold-head").touch()
    Path("grid.yaml").write_text(CONFIG % ("", 13))
    expected = nkoray.bench("grid.yaml", out="undisturbed", workers=0, tracking=False, progress=False)
    (gate / "at-second").unlink(missing_ok=True)
    driver = start("--tracking-uri", tracking_uri)
    wait_for((gate / "at-second").exists, "a task on the second node")
    cluster.remove_node("second")
    (gate / "hold-head").unlink()
    assert driver.wait(timeout=300) == 0

    assert Path("grid/results.csv").read_bytes() == Path("undisturbed/results.csv").read_bytes()
    assert set(expected.status) == {"finished"}
    assert rows()[: len(before)] == before
    assert len(rows()) == 26
    assert {run.info.status for run in runs()} == {"FINISHED"}
    studies = Counter(run.data.tags.get("nkoray.grid_study", "parent") for run in runs())
    assert studies == Counter([*expected.study, "parent"])


def test_a_study_that_kills_its_worker_fails_alone(embedded_ray, words_only, gate, capfd):
    Path("grid.yaml").write_text(CONFIG % (", {python: sim.py:Crash}", 1) + "tracking: false\n")
    assert bench(capfd) == 0
    assert {row["method"]: row["status"] for row in rows()} == {
        "AEI": "finished",
        "RS": "finished",
        "Crash": "failed",
    }


@pytest.mark.own_cluster
def test_a_hang_costs_an_increment_or_in_compiled_code_its_study(embedded_ray, words_only, capfd):
    Path("hangs.py").write_text(
        "import time\n"
        "def sleeps(params, rng):\n    time.sleep(600 * (params['x'] > 0.75))\n    return params['x']\n"
        "def spins(params, rng):\n    return sum(range(10**15))\n"
    )
    problems = [
        {"name": name, "simulator": {"python": f"hangs.py:{name}"}, "space": {"x": [0, 1]}}
        for name in ("sleeps", "spins")
    ]
    keys = {
        "methods": {"name": "lhs", "increments": 1},
        "budget": 4,
        "repeats": 1,
        "increment_timeout": 1,
        "tracking": False,
    }
    Path("grid.yaml").write_text(json.dumps({"problems": problems} | keys))
    assert bench(capfd) == 0
    sleeps, spins = sorted(rows(), key=lambda row: row["problem"])
    assert (sleeps["status"], sleeps["increments"], sleeps["failures"]) == ("finished", 4, 1)
    assert "hung in compiled code" in spins["error"]
