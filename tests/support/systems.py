"""Real Slurm and PostgreSQL on loopback, for the tests that `.ci/loopback` runs in a network namespace."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support.cluster import end_tree, free_port, wait_for

ROOT = Path(__file__).parents[2]
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",  # It passes over loopback unless it is told to use it.
}


def needs(what):
    """Skips a test outside the namespace. Inside it, a package that is missing is a failure."""
    inside = os.environ.get("NKORAY_TEST_NAMESPACE") and [name for _, name in socket.if_nameindex()] == ["lo"]
    return [pytest.mark.slow, pytest.mark.skipif(not inside, reason=f"needs {what}, under .ci/loopback")]


def tries_beyond_loopback():
    """How often a process of this namespace has connected or sent to an address that it has no route to."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    return int(values[names.index("OutNoRoutes")])


@contextmanager
def daemon(command, log, **options):
    with Path(log).open("ab") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        end_tree(process)


class Slurm:
    """Two nodes of two CPUs each."""

    def __init__(self, folder):
        self.folder = folder
        self.environment = {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]),
        }

    def __call__(self, *command, **environment):
        done = subprocess.run(
            list(map(str, command)),
            env=os.environ | self.environment | environment,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def job(self, number):
        """What `scontrol show job` says of it."""
        words = self("scontrol", "--oneliner", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def wait_for_end(self, number):
        def ended():
            job = self.job(number)
            return job["JobState"] not in ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING") and job

        return wait_for(ended, f"job {number} to end", 400)

    def cancel_all(self):
        self("scancel", f"--user={os.getuid()}")
        wait_for(lambda: not self("squeue", "--noheader"), "Slurm's queue to empty")


@contextmanager
def running_slurm():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        folder.chmod(0o755)
        slurm = Slurm(folder)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        (folder / "munge.key").chmod(0o600)
        (folder / "slurm.conf").write_text(_slurm_conf(folder))

        def start(*command):
            stack.enter_context(daemon(command, folder / "daemons.log", env=os.environ | slurm.environment))

        start(
            "munged",
            "-F",
            *(f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")),
            f"--socket={folder}/munge",
        )
        wait_for((folder / "munge").exists, "munged")
        start("slurmctld", "-D")
        for node in ("n1", "n2"):
            start("slurmd", "-D", "-N", node)

        def is_idle():
            sinfo = ["sinfo", "--noheader", "--format=%D %t"]
            return (
                subprocess.run(sinfo, env=os.environ | slurm.environment, capture_output=True).stdout
                == b"2 idle\n"
            )

        try:
            wait_for(is_idle, "Slurm's nodes")
        except AssertionError as error:
            raise AssertionError((folder / "daemons.log").read_text()[-3000:]) from error
        stack.callback(slurm.cancel_all)
        yield slurm


def _slurm_conf(folder):
    host = socket.gethostname().partition(".")[0]
    nodes = "\n".join(
        f"NodeName={name} NodeHostname={host} NodeAddr=127.0.0.1 Port={free_port()} CPUs=2 RealMemory=2000"
        for name in ("n1", "n2")
    )
    return f"""
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmUser=root
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdSpoolDir={folder}/spool-%n
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
MessageTimeout=60
KillWait=120
ReturnToService=2
{nodes}
PartitionName=all Nodes=n1,n2 Default=YES State=UP
"""


@contextmanager
def running_postgresql(password):
    """Yields the port of a server whose user `me` has that password and the database `postgres`."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb")).parent
    with tempfile.TemporaryDirectory(prefix="postgresql-", dir="/tmp") as folder:
        shutil.chown(folder, "nobody")  # It refuses to run as root.
        Path(folder, "password").write_text(password)
        shutil.chown(Path(folder, "password"), "nobody")
        as_nobody, port = {"user": "nobody", "cwd": folder}, str(free_port())
        create = [
            "--username=me",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--no-sync",
            "--encoding=UTF8",
            "--locale=C",
        ]
        subprocess.run([programs / "initdb", *create, "data"], check=True, capture_output=True, **as_nobody)
        serve = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-F"]
        with daemon(serve, Path(folder, "log"), **as_nobody) as server:
            probe = [programs / "pg_isready", "--quiet", "-h", "127.0.0.1", "-p", port]
            wait_for(lambda: subprocess.run(probe).returncode == 0, "PostgreSQL")
            try:
                yield port
            finally:
                server.send_signal(signal.SIGINT)  # It frees its shared memory.
                server.wait(60)
