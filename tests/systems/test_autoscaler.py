"""Ray's autoscaler, with the provider that it is tested with: its nodes are processes on this machine."""

import json
import os
import sys
import tempfile
from pathlib import Path

from tests.support.cluster import end_tree, wait_for
from tests.support.studies import records, start_script
from tests.support.systems import daemon, needs

pytestmark = needs("Ray's test autoscaler")

PORT = 6379  # The provider knows no other, and in this namespace it is free.
CONFIG = {
    "cluster_name": "test",
    "max_workers": 2,
    "provider": {
        "type": "fake_multinode",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 1}, "node_config": {}, "max_workers": 0},
        "worker": {
            "resources": {"CPU": 1, "object_store_memory": 100 * 2**20},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 2,
        },
    },
    "head_node_type": "ray.head.default",
    "upscaling_speed": 10,
    "idle_timeout_minutes": 10,
    "auth": {},
    "docker": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    "file_mounts_sync_continuously": False,
    "rsync_exclude": [],
    "rsync_filter": [],
} | {
    f"{stage}_commands": []
    for stage in (
        "initialization",
        "setup",
        "head_setup",
        "worker_setup",
        "head_start_ray",
        "worker_start_ray",
    )
}

# Only its first increment ends before three nodes are at work.
STUDY = """
def simulate(params, rng, nodes=Path("nodes").absolute()):
    import ray
    is_first = not any(nodes.iterdir())
    (nodes / ray.get_runtime_context().get_node_id()).touch()
    while not is_first and len(list(nodes.iterdir())) < 3:
        time.sleep(0.05)
    return bowl(params, rng)

nkoray.optimize(simulate, SPACE, budget=20, workers=3, address={address!r}, out="study", tracking=False)
"""


def test_a_study_that_asks_for_more_workers_gets_more_nodes_and_takes_them_in(tmp_path):
    Path("autoscaler.json").write_text(json.dumps(CONFIG))
    Path("nodes").mkdir()
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp", ignore_cleanup_errors=True) as scratch:
        environment = os.environ | {
            "RAY_FAKE_CLUSTER": "1",
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "RAY_enable_autoscaler_v2": "0",
            "RAY_AUTH_TOKEN": os.urandom(32).hex(),
            "RAY_TMPDIR": scratch,
            "PYTHONUNBUFFERED": "1",
        }
        options = {
            "autoscaling-config": tmp_path / "autoscaler.json",
            "port": PORT,
            "num-cpus": 1,
            "object-store-memory": 100 * 2**20,
            "include-dashboard": "false",
            "dashboard-agent-listen-port": 0,
            "min-worker-port": 0,
            "max-worker-port": 0,
        }
        start = [Path(sys.executable).with_name("ray"), "start", "--head", "--block"]
        with daemon(
            [*start, *(f"--{k}={v}" for k, v in options.items())], "head.log", env=environment
        ) as head:
            wait_for(
                lambda: "runtime started" in Path("head.log").read_text() or head.poll() is not None, "Ray"
            )
            assert head.poll() is None, Path("head.log").read_text()
            script = start_script(tmp_path, STUDY.format(address=f"127.0.0.1:{PORT}"), env=environment)
            try:
                _, errors = script.communicate(timeout=300)
            finally:
                end_tree(script)

    assert script.returncode == 0, errors
    assert "room for 1 of 3 replicas" in errors
    increments = records("study", "increment")
    assert len(increments) == 20 and {record["replica"] for record in increments} == {0, 1, 2}
    assert len(list(Path("nodes").iterdir())) == 3
