"""The Slurm recipe, and programs that go through the scheduler, on a real Slurm of two nodes."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from nkoray import Command
from tests.support.cluster import end_tree, is_alive, wait_for
from tests.support.studies import records, start_script
from tests.support.systems import MPI_ENVIRONMENT, ROOT, needs, running_slurm, tries_beyond_loopback

pytestmark = needs("slurmctld, slurmd, slurm-client, munge and openmpi-bin")

# Its first run on each node uses srun and mpirun. With the file `hold`, every run after the fourth waits.
SOLVER = """#!/bin/bash
set -e
cd {folder}
if mkdir "on-$SLURMD_NODENAME" 2>/dev/null; then
    mpirun -np 2 --oversubscribe printenv SLURMD_NODENAME > "on-$SLURMD_NODENAME/mpirun"
    srun --nodes=1 --ntasks=1 --nodelist="$SLURMD_NODENAME" echo "a step" > "on-$SLURMD_NODENAME/srun"
fi
echo $$ >> runs
while [ -e hold ] && (($(wc -l < runs) > 4)); do sleep 0.2; done
sleep 0.5
echo "cost $1"
"""
# No node can join a Ray that is bound to 127.0.0.1, so in this namespace Ray's nodes use 127.0.0.2.
# The first try to join fails, as on a node whose disk is slow.
WRAPPER = """#!/bin/sh
echo "$*" >> ray-starts
case "$*" in *--address=*) mkdir has-tried 2>/dev/null && exit 1; esac
exec {ray} "$@"
"""
# Allowed by its variable to join a cluster, each of Ray's processes would ask for a route to a public address to learn
# its own. So only `ray start` itself is allowed to, and is told its address.
JOINING = """
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda address=None: "127.0.0.2"
main()
"""
RAY = shlex.join([sys.executable, "-c", JOINING])
SMALL_STORE = "--object-store-memory=100000000"
STUDY = {
    "simulator": {"command": ["./solver", "{x}", "{seed}"], "output": {"pattern": r"cost (?P<value>\S+)"}},
    "space": {"x": [0, 1]},
    "resources": {"cpus": 2},
    "method": "random",
    "budget": 100_000,
    "tracking": False,
}


@pytest.fixture(scope="module")
def cluster():
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster, monkeypatch):
    for name, value in cluster.environment.items():
        monkeypatch.setenv(name, value)
    before = tries_beyond_loopback()
    yield cluster
    cluster.cancel_all()
    assert tries_beyond_loopback() == before


def submit(slurm, *arguments, nodes=2, ray=RAY, options=(), **variables):
    Path("bin").mkdir(exist_ok=True)
    Path("bin/ray").write_text(WRAPPER.format(ray=ray))
    Path("bin/ray").chmod(0o755)
    environment = MPI_ENVIRONMENT | {
        "PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}",
        "RAY_TMPDIR": str(slurm.folder),
        "NKORAY_HEAD_HOST": "127.0.0.2",
        "NKORAY_RAY_OPTIONS": f"--node-ip-address=127.0.0.2 {SMALL_STORE}",
    }
    options = ["--parsable", f"--nodes={nodes}", "--time=10", "--output=job.log", *options]
    return slurm("sbatch", *options, ROOT / "jobs" / "slurm.sbatch", *arguments, **environment | variables)


def wait_in_job(slurm, job, condition, what):
    def holds():
        assert slurm.job(job)["JobState"] in ("PENDING", "RUNNING"), Path("job.log").read_text()
        return condition()

    wait_for(holds, what, 300)


def processes_of(job):
    found = []
    for process in psutil.process_iter(["environ"]):
        environment = process.info["environ"] or {}
        if (
            environment.get("SLURM_JOB_ID") == job
            and environment.get("SLURM_CONF") == os.environ["SLURM_CONF"]
        ):
            found += [process] * is_alive(process.pid)
    return found


def test_a_study_uses_both_nodes_and_resumes_when_requeued(slurm, tmp_path):
    Path("solver").write_text(SOLVER.format(folder=tmp_path))
    Path("solver").chmod(0o755)
    Path("study.yaml").write_text(json.dumps(STUDY | {"budget": 10}))
    Path("hold").touch()
    job = submit(slurm, "run", "study.yaml", "--out", "study")

    def is_under_way():
        used = [path for path in tmp_path.glob("on-n?/srun") if path.read_text() == "a step\n"]
        return len(used) == 2 and records("study", "increment")

    wait_in_job(slurm, job, is_under_way, "work on both nodes")
    assert [Path(f"on-{node}/mpirun").read_text().split() for node in ("n1", "n2")] == [
        ["n1"] * 2,
        ["n2"] * 2,
    ]
    assert records("study", "start")[0]["time_budget"] == 400
    slurm("scontrol", "requeue", job)
    wait_for(lambda: slurm.job(job)["JobState"] == "PENDING", "the job to be requeued", 300)
    assert json.loads(Path("study/result.json").read_text())["stop_reason"] == "interrupted"
    kept = records("study")

    Path("hold").unlink()
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")  # Slurm would hold it for two minutes.
    ended = slurm.wait_for_end(job)
    assert (ended["JobState"], ended["ExitCode"], ended["Restarts"]) == ("COMPLETED", "0:0", "1"), Path(
        "job.log"
    ).read_text()
    result = json.loads(Path("study/result.json").read_text())
    assert (result["increments"], result["failures"]) == (10, 0)
    assert records("study")[: len(kept)] == kept
    wait_for(lambda: not processes_of(job), "the job's processes to end")


def test_a_study_with_too_large_a_budget_finishes_before_the_allocation_ends(slurm):
    """It is the last task of an array whose other task is held, in a hidden partition, on a shared node."""
    Path("sim.py").write_text(
        "import time\ndef simulate(params, rng):\n    return time.sleep(0.2) or params['x']\n"
    )
    Path("study.yaml").write_text(json.dumps(STUDY | {"simulator": {"python": "sim.py:simulate"}}))
    variables = {"NKORAY_MARGIN_SECONDS": "565", "NKORAY_HEAD_HOST": "", "NKORAY_RAY_OPTIONS": SMALL_STORE}
    options = ["--array=0-1", "--hold", "--mem=1500"]
    slurm("scontrol", "update", "PartitionName=all", "Hidden=YES")
    with socket.create_server(("127.0.0.1", 10001)):  # the default port of Ray's client server
        ray = Path(sys.executable).with_name("ray")
        job = submit(
            slurm, "run", "study.yaml", "--out", "study", nodes=1, ray=ray, options=options, **variables
        )
        slurm("scontrol", "update", f"JobId={job}_0", "TimeLimit=20")  # This gives it a number of its own.
        slurm("scontrol", "release", f"{job}_1")
        ended = slurm.wait_for_end(f"{job}_1")
    slurm("scontrol", "update", "PartitionName=all", "Hidden=NO")
    assert (ended["JobId"], ended["JobState"]) == (job, "COMPLETED"), Path("job.log").read_text()
    assert Path("ray-starts").read_text().count(f"--memory={1500 * 2**20} ") == 1
    result = json.loads(Path("study/result.json").read_text())
    assert (result["stop_reason"], result["provisional"]) == ("time_budget", False)
    assert records("study", "start")[0]["time_budget"] == 35


def test_the_job_fails_if_ray_does_not_start(slurm):
    job = submit(slurm, "run", "study.yaml", ray="false")
    assert slurm.wait_for_end(job)["ExitCode"] == "1:0"
    assert "Ray did not start" in Path("job.log").read_text()


def test_the_job_has_the_exit_status_of_nkoray(slurm):
    Path("grid.yaml").write_text("problems: [no_such_problem]\nmethods: [random]\n")
    job = submit(slurm, "bench", "grid.yaml", nodes=1)
    assert slurm.wait_for_end(job)["ExitCode"] == "2:0"
    assert "no_such_problem" in Path("job.log").read_text()


SPANNING = """#!/bin/sh
#SBATCH --nodes=2
#SBATCH --output=job.out
echo "$SLURM_JOB_ID" >> {jobs}
sleep "$1"
echo "nodes $(srun printenv SLURMD_NODENAME | sort -u | wc -l)"
"""
OUTPUT = {"file": "job.out", "pattern": r"nodes (?P<value>\S+)"}


def spanning_job(tmp_path):
    """Returns a function that lists the jobs that have begun."""
    Path("job.sh").write_text(SPANNING.format(jobs=tmp_path / "jobs"))
    Path("jobs").touch()
    return lambda: Path("jobs").read_text().split()


def test_a_program_spans_nodes_through_sbatch(slurm, optimize, tmp_path, monkeypatch):
    """The variable is what a replica in an allocation of one node would hand on."""
    monkeypatch.setenv("SLURM_NTASKS", "1")
    spanning_job(tmp_path)
    command = Command(
        ["sbatch", "--wait", "job.sh", "0", "{x}", "{y}", "{seed}"], files=["job.sh"], output=OUTPUT
    )
    assert list(optimize(command, budget=1).history.value) == [2]


@pytest.mark.parametrize("ending", ["increment_timeout", "SIGINT", "SIGKILL"])
def test_a_time_limit_or_a_stop_cancels_the_job_and_no_other(slurm, tmp_path, ending):
    begun = spanning_job(tmp_path)
    bystander = slurm("sbatch", "--parsable", "--hold", "--wrap=true")
    # With SIGKILL, sbatch runs in a wrapper that hides the job's number.
    arguments = ["sbatch", "--wait", "job.sh", "600"]
    arguments = ["sh", "-c", " ".join(arguments) + " > /dev/null; true"] if ending == "SIGKILL" else arguments
    body = f"""
command = nkoray.Command({arguments!r}, files=["job.sh"], output={OUTPUT!r})
limit = {8 if ending == "increment_timeout" else None}
nkoray.optimize(command, SPACE, budget=2, workers=1, increment_timeout=limit, out="study", tracking=False)
"""
    script = start_script(tmp_path, body, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        job = wait_for(begun, "the job to begin")[0]
        if ending != "increment_timeout":
            script.send_signal(getattr(signal, ending))
        assert slurm.wait_for_end(job)["JobState"] == "CANCELLED"
    finally:
        end_tree(script)
    assert slurm.job(bystander)["JobState"] == "PENDING"
