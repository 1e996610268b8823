"""A study and a grid on the oldest Ray and MLflow that pyproject.toml admits."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.systems import ROOT, needs

pytestmark = needs("the oldest Ray and MLflow (.ci/oldest.txt) at NKORAY_TEST_OLDEST")

SCRIPT = """
import json, pathlib, subprocess, sys
import mlflow, ray
from tests.support.cluster import LocalCluster
from tests.support.tracking import MlflowServer

here = pathlib.Path.cwd()
(here / "server").mkdir()
with LocalCluster(here, head_cpus=1) as cluster, MlflowServer(here / "server") as server:
    cluster.add_node("second")
    for command, name in (("run", "study"), ("bench", "grid")):
        options = ["--out", name, "--address", cluster.address, "--tracking-uri", server.uri]
        call = [sys.executable, "-m", "nkoray", command, f"{name}.yaml", *options]
        subprocess.run(call, env=cluster.environment, stdout=sys.stderr, check=True)
    mlflow.set_tracking_uri(server.uri)  # That release looks there for the way to artifacts.
    client = server.client()
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    files = {file.path for run in runs for file in client.list_artifacts(run.info.run_id)}
print(json.dumps([ray.__version__, mlflow.__version__, [run.info.status for run in runs], sorted(files)]))
"""
SIMULATOR = """
import os

def simulate(params, rng):
    assert os.environ["TEST_NODE"] == "second", "this node is sick"
    return params["x"] + rng.normal(0, 0.1)
"""


@pytest.fixture
def oldest():
    """Runs that environment's Python on this checkout."""

    def run(*arguments):
        python = Path(os.environ["NKORAY_TEST_OLDEST"], "bin", "python")
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": f"{python.parent}:{os.environ['PATH']}"}
        done = subprocess.run(
            [python, *arguments], env=environment, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return run


def test_a_study_and_a_grid_run_on_a_cluster_with_a_sick_node_and_are_tracked(oldest):
    Path("sim.py").write_text(SIMULATOR)
    problem = {"simulator": {"python": "sim.py:simulate"}, "space": {"x": [0, 1]}}
    Path("study.yaml").write_text(json.dumps(problem | {"budget": 20}))
    grid = {"problems": [problem | {"name": "mine"}], "methods": ["random"], "budget": 5, "repeats": 4}
    Path("grid.yaml").write_text(json.dumps(grid))
    ray, mlflow, statuses, files = json.loads(oldest("-c", SCRIPT).stdout)

    bounds = dict(re.findall(r'"(ray|mlflow)\S*?>=([\d.]+)', (ROOT / "pyproject.toml").read_text()))
    assert (ray, mlflow) == (bounds["ray"] + ".0", bounds["mlflow"] + ".0")
    result = json.loads(Path("study/result.json").read_text())
    assert (result["increments"], result["failures"]) == (20, 0)
    assert statuses == ["FINISHED"] * 6
    assert {"result.json", "results.csv", "report.html"} <= set(files)


def test_the_oldest_typer_words_a_missing_argument(oldest):
    script = "import nkoray.cli\ntry: nkoray.cli.main(['run'])\nexcept SystemExit as end: print(end.code)"
    done = oldest("-c", script)
    assert done.stdout == "2\n" and "Missing argument" in done.stderr


def test_a_run_follows_its_study_there_too(oldest):
    test = ROOT / "tests" / "systems" / "test_mlflow_run.py"
    assert "1 passed" in oldest("-m", "pytest", "-p", "no:cacheprovider", test).stdout


def test_the_embedded_cluster_keeps_to_loopback_there_too(oldest):
    test = ROOT / "tests" / "cluster" / "test_embedded.py"
    chosen = [test, "-m", "own_cluster", "-k", "keeps_to_loopback"]
    assert "1 passed" in oldest("-m", "pytest", "-p", "no:cacheprovider", *chosen).stdout
