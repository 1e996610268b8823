"""End the programs that a simulator started, however its own process ends.

Ray ends a dead worker's process group, but not programs that left it (``mpirun``, ``setsid``),
and nothing at all if the node's Ray dies too. So whatever a simulator starts inherits a mark in
its environment, and a small detached process waits to end all that bear it.

That process runs this file as a script: it imports nothing from nkoray.
"""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from typing import IO, Any

import psutil

SUPERVISOR = "--nkoray-supervisor"
"""The last argument of a process that ends its own descendants, and their Slurm jobs, when it is asked to."""
SUPERVISOR_SECONDS = 25.0

_MARK = "NKORAY_GUARD_"
_LOOKS = (0.0, 0.2, 1.0)  # seconds before each


class Reaper:
    """Marks the programs that this process starts from now on, and ends them if it dies."""

    def __init__(self, *, whole_group: bool = False) -> None:
        """``whole_group`` also ends this process's group if it leads one: forks bear no mark."""
        self._mark = _MARK + uuid.uuid4().hex.upper()
        leads = whole_group and os.name == "posix" and os.getpgrp() == os.getpid()
        self._watchdog = Watchdog(mark=self._mark, group=os.getpid() if leads else None)
        os.environ[self._mark] = "1"

    def sweep(self) -> None:
        """End the marked programs now."""
        _sweep(self._mark)

    def dismiss(self) -> None:
        """Stop marking and watching, and end nothing."""
        os.environ.pop(self._mark, None)
        self._watchdog.dismiss()


class Watchdog:
    """A detached process that calls `_clean_up` with ``leftovers`` if this process dies."""

    def __init__(self, **leftovers: Any) -> None:
        self._pipe: IO[bytes] | None = None
        if os.name == "posix":
            process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(os.getpid()), json.dumps(leftovers)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=unmarked_environment(),
                start_new_session=True,
                bufsize=0,
            )
            process.wait()  # It forks and returns: Ray ends a worker's direct children.
            self._pipe = process.stdin

    def dismiss(self) -> None:
        if self._pipe:
            with suppress(OSError), self._pipe as pipe:
                pipe.write(b".")
            self._pipe = None


def unmarked_environment() -> dict[str, str]:
    """This process's environment, for a child that no reaper should end."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_MARK)}


def end_processes(processes: list[psutil.Process], seconds: float = 5.0) -> None:
    """Kill them and wait until they are gone. Supervisors are first given time to clean up."""
    supervisors, spared = list(filter(_is_supervisor, processes)), set()
    for process in supervisors:
        with suppress(psutil.Error):
            spared |= {process, *process.children(recursive=True)}
            process.terminate()
    _kill([process for process in processes if process not in spared])
    _wait_until_gone(supervisors, SUPERVISOR_SECONDS)
    _kill(list(spared))
    _wait_until_gone(processes, seconds)


def _is_supervisor(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.cmdline()[-1:] == [SUPERVISOR]
    return False


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _wait_until_gone(processes: list[psutil.Process], seconds: float) -> None:
    """A zombie counts as gone: it is not ours to reap."""
    deadline = time.monotonic() + seconds
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.01)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _sweep(mark: str) -> None:
    for _ in range(10):  # A program may start another between our look and its end.
        marked = []
        for process in map(_open, psutil.pids()):
            with suppress(psutil.Error, OSError):
                if process and process.pid != os.getpid() and mark in process.environ():
                    marked += [process, *process.children(recursive=True)]
        if not marked:
            return
        # A Slurm job on this machine bears the mark too. It is for its supervisor to cancel, and not to crash.
        end_processes(list(filter(_is_supervisor, marked)) or marked)


def _open(pid: int) -> psutil.Process | None:
    try:
        return psutil.Process(pid)
    except psutil.Error:
        return None


def _watch(pid: int, leftovers: dict[str, Any]) -> None:
    owner = _open(pid)
    # Opened now, so that an id which is used again later is not taken for one of them.
    processes = list(filter(None, map(_open, leftovers.pop("pids", []))))
    if os.fork():
        os._exit(0)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Schedulers signal every process of a job.
    # The pipe closes at the owner's death, unless a fork of the owner holds it open.
    while owner and _is_alive(owner):
        if select.select([0], [], [], 1.0)[0]:
            if os.read(0, 1):
                return
            break
    _clean_up(processes, **leftovers)


def _clean_up(
    processes: list[psutil.Process],
    mark: str | None = None,
    group: int | None = None,
    folder: str | None = None,
) -> None:
    end_processes(processes)
    if group:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    if mark:
        # A program that was just being started shows its environment only a moment later.
        for pause in _LOOKS:
            time.sleep(pause)
            _sweep(mark)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(int(sys.argv[1]), json.loads(sys.argv[2]))
