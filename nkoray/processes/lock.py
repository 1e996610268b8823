"""A lock between processes on any hosts, which the holder's death frees, with or without `flock`.

Some cluster file systems have no `flock`, and some have one that only holds within a host. So the holder also
leaves a lease beside the lock, which names it and which it touches every few seconds.
"""

import errno
import json
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import psutil

log = logging.getLogger("nkoray")

BEAT_SECONDS = 2.0
SILENCE_SECONDS = 30.0
"""A holder on another host that has not touched its lease for this long is dead."""

_POLL_SECONDS = 0.1


class Held(Exception):
    """The message says by whom."""


@contextmanager
def exclusive(path: Path, wait: float) -> Iterator[None]:
    """Raises `Held` if a holder is still alive after `wait` seconds."""
    lease, deadline = _lease_of(path), time.monotonic() + wait
    with path.open("ab") as file:
        while (has_flock := _flock(file)) is False:
            _wait_or_refuse(lease, deadline)
        try:
            _take_lease(lease, path, bool(has_flock), deadline)
            with _keeping(lease):
                yield
        finally:
            _flock(file, release=True)  # A fork of ours may have the file open too.


def is_held(path: Path) -> bool:
    """Whether a living process holds it. Changes nothing, and never waits."""
    holder, touched = _read(_lease_of(path))
    if touched is None:
        return False
    return _is_alive(holder) if holder.get("where") == _here() else time.time() - touched < SILENCE_SECONDS


def _flock(file: IO[bytes], release: bool = False) -> bool | None:
    """Whether it was free; None where there is no such lock."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_UN if release else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _take_lease(lease: Path, lock: Path, has_flock: bool, deadline: float) -> None:
    first_touch, has_told = _read(lease)[1], False
    while not _create(lease):
        holder, touched = _read(lease)
        if touched is None:
            continue
        if has_flock and holder.get("host", socket.gethostname()) == socket.gethostname():
            lease.unlink(missing_ok=True)
        elif holder.get("where") == _here():
            _wait_or_refuse(lease, deadline) if _is_alive(holder) else lease.unlink(missing_ok=True)
        elif _disk_time(lock) - touched > SILENCE_SECONDS:
            lease.unlink(missing_ok=True)
        elif touched != first_touch:
            _wait_or_refuse(lease, deadline)
        else:
            if not has_told:
                has_told = True
                log.warning(
                    "%s was last used by %s. Waiting up to %g s to see whether that is still running.",
                    lock.parent,
                    _describe(holder),
                    SILENCE_SECONDS,
                )
            time.sleep(_POLL_SECONDS)


def _create(lease: Path) -> bool:
    holder = {
        "host": socket.gethostname(),
        "where": _here(),
        "pid": os.getpid(),
        "born": _age_mark(os.getpid()),
    }
    try:
        with lease.open("x") as file:
            json.dump(holder, file)
    except FileExistsError:
        return False
    except OSError:
        lease.unlink(missing_ok=True)
        raise
    return True


@contextmanager
def _keeping(lease: Path) -> Iterator[None]:
    ours, released = _read(lease)[0], threading.Event()

    def beat() -> None:
        while not released.wait(BEAT_SECONDS):
            with suppress(OSError):
                os.utime(lease)

    threading.Thread(target=beat, name="nkoray-lease", daemon=True).start()
    try:
        yield
    finally:
        released.set()
        if _read(lease)[0] == ours:  # It is another's if we were frozen for long enough to pass for dead.
            lease.unlink(missing_ok=True)


def _wait_or_refuse(lease: Path, deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise Held(_describe(_read(lease)[0]))
    time.sleep(_POLL_SECONDS)


def _read(lease: Path) -> tuple[dict[str, Any], float | None]:
    """The holder, and when it last touched the lease. Opening it gets past a network disk's cache."""
    holder, touched = {}, None
    with suppress(FileNotFoundError, NotADirectoryError, ValueError), lease.open() as file:
        touched = os.fstat(file.fileno()).st_mtime
        holder = json.load(file)
    return holder, touched


def _disk_time(lock: Path) -> float:
    """Now, by the clock that stamps the lease. The hosts' own clocks may differ."""
    os.utime(lock)
    return lock.stat().st_mtime


def _is_alive(holder: dict[str, Any]) -> bool:
    with suppress(psutil.Error):
        is_same = abs(_age_mark(holder["pid"]) - holder["born"]) < 2
        return is_same and psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE
    return False


def _age_mark(pid: int) -> float:
    """Tells a process from a later one with its id. Counted from the boot, so setting the clock changes nothing."""
    return psutil.Process(pid).create_time() - psutil.boot_time()


def _here() -> str:
    """Where process ids mean the same: containers may share a host's name."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _describe(holder: dict[str, Any]) -> str:
    return f"process {holder['pid']} on {holder['host']}" if holder else "an unknown process"


def _lease_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.holder")
