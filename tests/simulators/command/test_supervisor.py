"""No descendant of a program outlives it, or the replica that started it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, nullcontext, suppress

import psutil
import pytest

from nkoray import Command
from nkoray.simulators import IncrementFailure

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has subreapers")

# A child, an orphan in a session of its own with no environment, and one that ignores SIGTERM.
FAMILY = """
sleep 200 & echo $! >> {pids}
(env -i setsid sleep 200 & echo $! >> {pids})
(trap '' TERM; exec sleep 200) & echo $! >> {pids}
echo $$ >> {pids}
"""
REPLICA = """
import sys, time, nkoray
runner = nkoray.Command(["sh", "-c", sys.argv[1]]).start(__import__("pathlib").Path(sys.argv[2]).parent)
try:
    runner.run({"pids": sys.argv[2]}, 0, 0)
except BaseException as error:
    print(type(error).__name__, flush=True)
    time.sleep(60)
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def family(pids):
    return [int(pid) for pid in pids.read_text().split()] if pids.exists() else []


@pytest.mark.parametrize("status", [0, 1])
def test_the_programs_own_end_is_that_of_its_descendants(tmp_path, status):
    command = Command(["sh", "-c", f"{FAMILY}echo 1; exit {status}"])
    with closing(command.start(tmp_path)) as runner:
        with pytest.raises(IncrementFailure) if status else nullcontext():
            runner.run({"pids": str(tmp_path / "pids")}, 0, 0)
        assert [is_running(pid) for pid in family(tmp_path / "pids")] == [False] * 4


@pytest.mark.parametrize("ending", ["interrupt", "kill", "kill with its children", "kill the supervisor"])
def test_however_the_replica_ends_nothing_is_left(tmp_path, ending):
    pids = tmp_path / "pids"
    arguments = [sys.executable, "-c", REPLICA, FAMILY + "wait", str(pids)]
    restore_interrupts = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(arguments, start_new_session=True, preexec_fn=restore_interrupts) as replica:
        try:
            wait_until(lambda: len(family(pids)) == 4)
            (outer,) = psutil.Process(replica.pid).children()
            (inner,) = outer.children()
            everyone = [*family(pids), outer.pid, inner.pid]
            assert all(map(is_running, everyone))
            if ending == "interrupt":
                os.killpg(replica.pid, signal.SIGINT)
            elif ending == "kill the supervisor":
                inner.kill()
            else:
                if ending == "kill with its children":  # as ray.kill does
                    outer.kill()
                os.killpg(replica.pid, signal.SIGKILL)
            wait_until(lambda: not any(map(is_running, everyone)))
        finally:
            replica.kill()
