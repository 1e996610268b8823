"""Run a replica's programs, and end all their descendants however the replica ends.

This file runs as a script, in two processes of a session of their own. The inner one takes requests, a
JSON line each, and starts the programs. It sees the replica's death, even by SIGKILL, as the end of its
standard input. The outer one is there because Ray kills the direct children of a dying worker with
SIGKILL, which would leave a single supervisor no time to clean up. Each cleans up if the other dies.

On Linux both are subreapers, so a descendant that detaches itself still comes back to them as a child.

A job that a program has submitted to Slurm is no descendant, so it is cancelled if its run is cut short.
"""

import contextlib
import ctypes
import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
import time
from typing import IO, Any, NoReturn

_PR_SET_CHILD_SUBREAPER = 36
_POLL_SECONDS = 0.05
# Launchers such as mpirun and srun need SIGTERM, and a moment, to end their ranks on other nodes.
_GRACE_SECONDS = 1.0
_SLURM_SECONDS = 10.0
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
_SUBMITTED = re.compile(r"^Submitted batch job (\d+)(?: on cluster (\S+))?$", re.MULTILINE)
_PARSABLE = re.compile(r"\A(\d+);(\S+)$", re.MULTILINE)  # Trusted only from sbatch itself.


def main() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    signal.signal(signal.SIGCHLD, lambda *_: None)
    for number in _ENDING_SIGNALS:
        signal.signal(number, _leave)
    outer = os.getpid()
    _adopt_orphans()
    try:
        if inner := os.fork():
            _wait_for(inner)
        else:
            _adopt_orphans()
            _serve(outer)
    finally:
        _ignore_signals()
        _end_descendants()


def _leave(*_: object) -> NoReturn:
    _ignore_signals()
    sys.exit(1)


def _ignore_signals() -> None:
    for number in _ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _wait_for(inner: int) -> None:
    try:
        os.waitpid(inner, 0)
    except SystemExit:  # It may have a job to cancel.
        with contextlib.suppress(OSError):
            os.kill(inner, signal.SIGTERM)
            os.waitpid(inner, 0)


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
        open(request["stdout"], "w+b") as stdout,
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
                    _leave()
                if woken in ready:
                    os.read(woken, 4096)
                program.returncode = _reap().get(program.pid)
                if sum(os.fstat(log.fileno()).st_size for log in (stdout, stderr)) > request["max_bytes"]:
                    return {"flooded": True}
            return {"status": program.returncode}
        finally:
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING_SIGNALS)
            status = program.returncode
            was_cut_short = status is None or not 0 <= status < 128
            is_sbatch = os.path.basename(request["arguments"][0]) == "sbatch"
            _end_descendants()
            # Where there are no subreapers, orphans are still found by their process group.
            with contextlib.suppress(OSError):
                os.killpg(program.pid, signal.SIGKILL)
            if was_cut_short or (is_sbatch and status):
                _cancel_slurm_jobs(request["folder"], request["environment"], stdout, is_sbatch)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _cancel_slurm_jobs(folder: str, environment: dict[str, str], stdout: IO[bytes], is_sbatch: bool) -> None:
    """Those that sbatch announced on the run's output, and any that work in the run's folder."""
    if not shutil.which("scancel", path=environment.get("PATH")):
        return
    # A user's defaults for these commands could hide the job.
    plain = {
        name: value for name, value in environment.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))
    }

    def ask_slurm(*command: str) -> str:
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            done = subprocess.run(command, env=plain, input=b"", capture_output=True, timeout=_SLURM_SECONDS)
            return os.fsdecode(done.stdout)
        return ""

    said = os.fsdecode(os.pread(stdout.fileno(), 2**20, 0))
    jobs = {*_SUBMITTED.findall(said), *_PARSABLE.findall(said * is_sbatch)}
    for line in ask_slurm(
        "squeue", "--all", "--noheader", f"--user={os.getuid()}", "--format=%A %Z"
    ).splitlines():
        number, _, workdir = line.partition(" ")
        if (workdir + "/").startswith((folder + "/", os.path.realpath(folder) + "/")):
            jobs.add((number, ""))
    for cluster in {cluster for _, cluster in jobs}:
        numbers = [number for number, each in jobs if each == cluster]
        ask_slurm("scancel", *[f"--clusters={cluster}"] * bool(cluster), *numbers)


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
