"""A real Ray cluster of several nodes on loopback, and ways to watch processes."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from nkoray.processes.descendants import end_processes

LOOPBACK_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # A head reports once, even when off.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_worker_niceness": "0",  # At Ray's 15, a worker starves on a busy machine.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "DO_NOT_TRACK": "true",
}


class LocalCluster:
    """Nodes run under a process of their own, so this one stays free to attach or not.

    Give ``environment`` to every process that should reach the cluster: it holds the scratch home
    with the cluster's token. A node's name is in its workers' ``TEST_NODE`` variable.
    """

    def __init__(self, folder, *, head_cpus=2, job_server=False, silence_seconds=10):
        self.home = Path(folder) / "home"
        self.home.mkdir(parents=True)
        # With this file Ray asks no cloud metadata address where it is.
        (self.home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        self.environment = {
            **os.environ,
            **LOOPBACK_ENVIRONMENT,
            "HOME": str(self.home),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        }
        self._head = {
            "cpus": head_cpus,
            "job_port": free_port() if job_server else None,
            "silence_seconds": silence_seconds,
        }
        self.job_address = f"http://127.0.0.1:{self._head['job_port']}" if job_server else None

    def __enter__(self):
        self._temp = tempfile.mkdtemp(prefix="ray-", dir="/tmp")
        with (self.home / "cluster.log").open("wb") as log:
            self._host = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("cluster_host.py"))],
                env={**self.environment, "RAY_TMPDIR": self._temp},
                cwd=self.home,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        try:
            self.address = self._call("start_head", **self._head)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        end_tree(self._host)
        self._host.stdin.close()
        self._host.stdout.close()
        shutil.rmtree(self._temp, ignore_errors=True)

    def add_node(self, name, cpus=1, resources=None):
        self._call("add_node", name=name, cpus=cpus, resources=resources)

    def remove_node(self, name):
        """Kill the node without warning."""
        self._call("remove_node", name=name)

    def processes_of(self, name):
        found = []
        for process in psutil.Process(self._host.pid).children(recursive=True):
            with suppress(psutil.Error):
                if process.environ().get("TEST_NODE") == name:
                    found += [process, *process.children(recursive=True)]
        return set(found)

    def job(self, command, *arguments, check=True):
        """Run the real ``ray job COMMAND ARGUMENTS...`` against this cluster."""
        ray = [shutil.which("ray", path=self.environment["PATH"]), "job", command]
        done = subprocess.run(
            [*ray, "--address", self.job_address, *map(str, arguments)],
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def _call(self, action, **arguments):
        print(json.dumps([action, arguments]), file=self._host.stdin, flush=True)
        answer = self._host.stdout.readline()
        assert answer, (self.home / "cluster.log").read_text()
        return json.loads(answer)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120):
    """Return ``condition()`` once it is true. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def end_tree(process):
    """Kill a process that we started, with its descendants."""
    if process.poll() is None:
        root = psutil.Process(process.pid)
        end_processes([root, *root.children(recursive=True)])
    process.wait()
