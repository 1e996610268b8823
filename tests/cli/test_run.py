"""`nkoray run`, `report` and `ui`, with real replicas and a real store."""

import json
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.support.cli import nkoray
from tests.support.cluster import end_tree, is_alive, wait_for

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "configs/examples/restart/study.yaml"
SPACE = "space: {x: [0, 1]}\ntracking: false\n"
# Each replica waits for the other, so that neither can spend the budget alone.
MODEL = """
import os, pathlib, time
from bowl import depth

class Model:
    def __init__(self, meeting):
        pathlib.Path(meeting, str(os.getpid())).touch()
        self.meeting = meeting

    def __call__(self, params, rng):
        while len(os.listdir(self.meeting)) < 2:
            time.sleep(0.01)
        while True:
            time.sleep(0.05)
            yield depth(params["x"]) + rng.normal(0, 0.001), 1e-6
"""


def test_a_class_beside_its_config_runs_on_two_replicas_from_another_folder(
    embedded_ray, words_only, capfd, tmp_path
):
    for folder in ("project", "meeting"):
        Path(folder).mkdir()
    Path("project/model.py").write_text(MODEL)
    Path("project/bowl.py").write_text("def depth(x): return (x - 0.3) ** 2")
    simulator = f"simulator: {{python: model.py:Model, options: {{meeting: '{tmp_path}/meeting'}}}}\n"
    Path("project/bowl.yaml").write_text(simulator + SPACE)

    ran = nkoray(capfd, "run", "project/bowl.yaml", "--budget", 40, "--workers", 2, "--json")
    assert ran.status == 0
    result = json.loads(ran.out)
    assert result == json.loads(Path("runs/bowl/result.json").read_text())
    assert result["params"]["x"] == pytest.approx(0.3, abs=0.1)
    assert pd.read_csv("runs/bowl/history.csv").replica.nunique() == len(list(Path("meeting").iterdir())) == 2

    Path("runs/bowl/report.html").unlink()
    assert nkoray(capfd, "report", "runs/bowl")[:2] == (0, "runs/bowl/report.html\n")
    assert "bowl" in Path("runs/bowl/report.html").read_text(encoding="utf-8")

    Path("project/bowl.py").write_text("def depth(x): return x")
    ran = nkoray(capfd, "run", "project/bowl.yaml", "--budget", 40, "--seed", 1)
    assert ran.status == 2 and "seed" in ran.err


@pytest.mark.own_cluster
def test_the_restart_example_finds_what_theory_gives_and_is_seen_in_the_ui(embedded_ray, capfd, tracking_uri):
    ran = nkoray(capfd, "run", EXAMPLE, "--workers", 2, "--tracking-uri", tracking_uri)
    result = json.loads(Path("runs/restart/result.json").read_text())
    rate = result["params"]["service_rate"]
    assert rate == pytest.approx(2, abs=0.35)
    assert result["value"] == pytest.approx(1 / (rate - 1) + rate, abs=0.1)
    assert pd.read_csv("runs/restart/history.csv").chain.value_counts().max() > 1
    assert ran.status == 0
    for shown in (
        f"{rate:.6g}",
        "95% interval",
        "runs/restart/report.html",
        "ui --tracking-uri store/mlflow.db",
    ):
        assert shown in ran.out

    command = [sys.executable, "-m", "nkoray", "ui", "--tracking-uri", "store/mlflow.db", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
        try:
            site, _, page = ui.stdout.readline().strip().partition("#")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{site}api/2.0/mlflow/runs/get?run_id={result['mlflow_run_id']}") as answer:
                experiment = json.load(answer)["run"]["info"]["experiment_id"]
            assert page.startswith(f"/experiments/{experiment}/runs?") and "viewStateShareKey=study" in page
            servers = psutil.Process(ui.pid).children(recursive=True)
            sockets = [found for server in servers for found in server.net_connections()]
            assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}
            ui.terminate()
            assert ui.wait() == 143
            assert not any(is_alive(server.pid) for server in servers)
        finally:
            end_tree(ui)


def test_a_program_that_always_hangs_is_killed_with_its_descendants_and_exits_1(
    embedded_ray, capfd, tmp_path
):
    script = f"(env -i setsid sleep 200 & echo $! >> {tmp_path}/pids); echo {{x}} {{seed}}; sleep 200"
    config = (
        f"simulator: {{command: [sh, -c, '{script}']}}\n{SPACE}increment_timeout: 3\nbudget: 1\nworkers: 1"
    )
    Path("hang.yaml").write_text(config)
    ran = nkoray(capfd, "run", "hang.yaml")
    assert ran.status == 1 and "increment_timeout" in ran.err and "Traceback" not in ran.err
    (pid,) = map(int, Path("pids").read_text().split())
    wait_for(lambda: not is_alive(pid), "the detached program to end")
    assert next(Path("runs/hang/work").glob("*/nkoray-stdout.txt")).read_text()


def test_a_signal_gives_the_answer_so_far_and_its_exit_status(words_only, capfd):
    code = "import os\ncalls = []\ndef f(params, rng):\n print('chatter'); calls.append(1)\n"
    code += f" if len(calls) == 8: os.kill(os.getpid(), {int(signal.SIGTERM)})\n return rng.normal()"
    Path("sim.py").write_text(code)
    Path("s.yaml").write_text(f"simulator: {{python: sim.py:f}}\n{SPACE}budget: 50\nworkers: 0")
    ran = nkoray(capfd, "run", "s.yaml")
    assert ran.status == 143
    assert "provisional" in ran.out and "7 increments. The study was interrupted" in ran.out
    assert "chatter" not in ran.out
