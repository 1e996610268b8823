"""Run a replica's programs, and end all their descendants however the replica ends.

This file runs as a script, in two processes of a session of their own. The inner one takes requests, a
JSON line each, and starts the programs. It sees the replica's death, even by SIGKILL, as the end of its
standard input. The outer one is there because Ray kills the direct children of a dying worker with
SIGKILL, which would leave a single supervisor no time to clean up. Each cleans up if the other dies.

On Linux both are subreapers, so a descendant that detaches itself still comes back to them as a child.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import time
from typing import Any

_PR_SET_CHILD_SUBREAPER = 36
_POLL_SECONDS = 0.05
# Launchers such as mpirun and srun need SIGTERM, and a moment, to end their ranks on other nodes.
_GRACE_SECONDS = 1.0


def main() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    signal.signal(signal.SIGCHLD, lambda *_: None)
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(1))
    outer = os.getpid()
    _adopt_orphans()
    try:
        if inner := os.fork():
            os.waitpid(inner, 0)
        else:
            _adopt_orphans()
            _serve(outer)
    finally:
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        _end_descendants()


def _serve(outer: int) -> None:
    woken, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    while line := sys.stdin.buffer.readline().strip():
        try:
            reply = _run(json.loads(line), outer, woken)
        except (OSError, ValueError) as error:
            reply = {"error": str(error)}
        _end_descendants()
        with contextlib.suppress(BrokenPipeError):
            os.write(1, json.dumps(reply).encode() + b"\n")


def _run(request: dict[str, Any], outer: int, woken: int) -> dict[str, Any]:
    with (
        open(request["stdin"], "rb") as stdin,
        open(request["stdout"], "wb") as stdout,
        open(request["stderr"], "wb") as stderr,
    ):
        program = subprocess.Popen(
            request["arguments"],
            cwd=request["folder"],
            env=request["environment"],
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
        try:
            while program.returncode is None:
                ready = select.select([0, woken], [], [], _POLL_SECONDS)[0]
                if 0 in ready or os.getppid() != outer:
                    sys.exit(1)
                if woken in ready:
                    os.read(woken, 4096)
                program.returncode = _reap().get(program.pid)
                if sum(os.fstat(log.fileno()).st_size for log in (stdout, stderr)) > request["max_bytes"]:
                    return {"flooded": True}
            return {"status": program.returncode}
        finally:
            _end_descendants()
            # Where there are no subreapers, orphans are still found by their process group.
            with contextlib.suppress(OSError):
                os.killpg(program.pid, signal.SIGKILL)


def _adopt_orphans() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _reap() -> dict[int, int]:
    statuses = {}
    with contextlib.suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    return statuses


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def _end_descendants() -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    asked = set()
    while _has_children():
        import psutil  # Most programs leave nothing behind, and then this is never loaded.

        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if time.monotonic() > deadline:
                    process.kill()
                elif process.pid not in asked:
                    asked.add(process.pid)
                    process.terminate()
        time.sleep(0.01)


if __name__ == "__main__":
    main()
