"""The embedded cluster as a user's script meets it, with none of the tests' settings in its environment."""

import ipaddress
import json
import os
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from nkoray import InputError
from nkoray.cluster.connection import connect
from nkoray.tracking.store import make_client
from tests.support.cluster import LOOPBACK_ENVIRONMENT, end_tree, is_alive, wait_for
from tests.support.studies import Scripted, start_script

SCRIPT = """
import json, os
before = dict(os.environ)
result = nkoray.optimize(
    Scripted(".", {{12: "hang"}}), SPACE, budget=50, workers=1, out="study", tracking={uri!r}, progress=False
)
import ray
ours = ("RAY_ENABLE", "RAY_USAGE", "MLFLOW", "NKORAY")
changed = [name for name in os.environ if name.startswith(ours) and name not in before]
print(json.dumps([result.stop_reason, ray.is_initialized(), changed, "mlflow" in sys.modules]))
"""


def addresses(process):
    """Where it listens, and whom it talks to."""
    for connection in process.net_connections():
        if end := connection.raddr or connection.laddr:
            address = ipaddress.ip_address(end.ip)
            yield getattr(address, "ipv4_mapped", None) or address


@pytest.mark.slow
@pytest.mark.own_cluster
def test_it_keeps_to_loopback_is_quiet_and_leaves_nothing_after_a_schedulers_sigterm(tmp_path, tracking_uri):
    environment = {name: value for name, value in os.environ.items() if name not in LOOPBACK_ENVIRONMENT}
    simulator = Scripted(tmp_path)
    script = start_script(
        tmp_path, SCRIPT.format(uri=tracking_uri), env=environment | {"HOME": str(tmp_path)}
    )
    try:
        wait_for(lambda: simulator.programs or script.poll() is not None, "the study to be under way")
        family = [psutil.Process(script.pid), *psutil.Process(script.pid).children(recursive=True)]
        commands = [process.cmdline() for process in family]
        seen = [address for process in family for address in addresses(process)]
        for process in family:  # As Slurm does when the allocation ends.
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGTERM)
        output, errors = script.communicate(timeout=180)
    finally:
        end_tree(script)

    assert len(seen) >= 5 and all(address.is_loopback for address in seen)
    assert not [
        words
        for words in commands
        if any(w.endswith("dashboard.py") or w.startswith("ray-dashboard") for w in words)
    ]
    assert (script.returncode, errors) == (0, "")
    assert json.loads(output) == ["interrupted", False, [], False]
    assert not [process for process in family if is_alive(process.pid)]
    [temp] = {
        word.partition("=")[2] for words in commands for word in words if word.startswith("--temp_dir=")
    }
    assert not os.path.exists(temp)

    result = json.loads((tmp_path / "study" / "result.json").read_text())
    assert result["provisional"] and result["params"] and result["failures"] == 0
    client = make_client(tracking_uri)
    assert client.get_run(result["mlflow_run_id"]).info.status == "KILLED"
    assert {"report.html", "figures"} <= {
        file.path for file in client.list_artifacts(result["mlflow_run_id"])
    }


@pytest.mark.slow
@pytest.mark.own_cluster
def test_the_answer_is_written_when_sigterm_ends_rays_node_before_the_driver_acts(tmp_path):
    simulator = Scripted(tmp_path)
    script = start_script(tmp_path, SCRIPT.format(uri=False))
    try:
        wait_for(lambda: simulator.programs or script.poll() is not None, "the study to be under way")
        driver = psutil.Process(script.pid)
        [node] = [child for child in driver.children() if child.name() == "raylet"]
        driver.suspend()  # As on a busy machine.
        driver.terminate()
        node.terminate()
        wait_for(lambda: not is_alive(node.pid), "Ray's node to end")
        driver.resume()
        _, errors = script.communicate(timeout=180)
    finally:
        end_tree(script)

    assert script.returncode == 0, errors
    assert json.loads((tmp_path / "study" / "result.json").read_text())["provisional"]


LARGE = """
from pathlib import Path
import time

class Large:
    '''Too large to travel with every call, and slow to arrive.'''
    def __init__(self):
        self.mesh = os.urandom(3_000_000)
    def __setstate__(self, state):
        Path({arrived!r}).touch()
        time.sleep(600)
    def __call__(self, params, rng):
        return 0.0

options = dict(out="out", tracking=False, progress=False, workers=2)
"""
CALLS = {
    "result.json": "nkoray.optimize(Large(), SPACE, budget=5, **options)",
    "results.csv": "problem = nkoray.Problem('mine', SPACE, simulate=Large())\n"
    "nkoray.bench(dict(problems=[problem], methods=['random'], budget=5), **options)",
}


def all_of_ray_is_killed(driver):
    ray = [child for child in driver.children() if child.name() in ("raylet", "gcs_server")]
    assert len(ray) == 2
    for process in driver.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            process.kill() if process in ray else process.terminate()
    return ray


def the_node_ends_before_the_head(driver):
    """The head then tells the driver that the node's objects are lost."""
    [node] = [child for child in driver.children() if child.name() == "raylet"]
    node.terminate()
    return [node]


@pytest.mark.slow
@pytest.mark.own_cluster
@pytest.mark.parametrize("ending", [all_of_ray_is_killed, the_node_ends_before_the_head])
@pytest.mark.parametrize("written", CALLS)
def test_the_files_are_written_when_ray_has_gone_amid_a_start_before_the_driver_has_the_signal(
    tmp_path, written, ending
):
    script = start_script(tmp_path, LARGE.format(arrived=str(tmp_path / "arrived")) + CALLS[written])
    try:
        wait_for(
            lambda: (tmp_path / "arrived").exists() or script.poll() is not None, "the simulator to arrive"
        )
        driver = psutil.Process(script.pid)
        ended = ending(driver)
        wait_for(lambda: not any(is_alive(process.pid) for process in ended), "Ray to end")
        with suppress(subprocess.TimeoutExpired):
            script.wait(4)  # It is to meet the loss for a while, whatever it then does.
        script.terminate()
        _, errors = script.communicate(timeout=180)
    finally:
        end_tree(script)
    assert script.returncode == 0, errors
    assert (tmp_path / "out" / written).exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda patch: patch.delattr("ray._private.node.Node.start_api_server"), "start_api_server"),
        (lambda patch: patch.setattr("ray.util.get_node_ip_address", lambda: "192.0.2.1"), "would listen on"),
    ],
)
def test_a_ray_that_cannot_be_kept_on_loopback_is_refused_before_it_starts(monkeypatch, change, cause):
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("Ray was started"))
    change(monkeypatch)
    with pytest.raises(InputError, match=f"{cause}.*ray start --head"), connect():
        pass


@pytest.mark.slow
def test_nothing_outlives_a_driver_that_is_killed(tmp_path):
    body = "from nkoray.cluster.connection import connect\nwith connect(cpus=1):\n    print(flush=True)\n    input()"
    with start_script(tmp_path, body, stdin=subprocess.PIPE) as script:
        script.stdout.readline()
        family = psutil.Process(script.pid).children(recursive=True)
        words = [word for process in family for word in process.cmdline()]
        script.kill()
    [temp] = {word.partition("=")[2] for word in words if word.startswith("--temp_dir=")}
    wait_for(lambda: not os.path.exists(temp), "Ray's folder to be removed")
    wait_for(lambda: not any(is_alive(process.pid) for process in family), "Ray's processes to end", 30)
