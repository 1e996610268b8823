"""A private Ray on loopback that tells nobody of itself and leaves nothing behind."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil
import ray

from nkoray.cluster.ray_internals import is_loopback, loopback_without_dashboard, refusal
from nkoray.processes.descendants import Watchdog, end_processes

# Only simulators and small results pass through the store; Ray would reserve 30% of memory.
_OBJECT_STORE_BYTES = 512 * 2**20
# A socket's path may have 103 bytes on macOS, and Ray adds about 70 to its folder's.
_LONGEST_TEMP_FOLDER = 16


@contextmanager
def embedded_cluster(start: Callable[..., None], cpus: float | None) -> Iterator[None]:
    """Run Ray for the length of the block. ``start`` takes the options of ``ray.init``."""
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_FOLDER or os.name == "nt"
    folder = tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp")
    watcher = None
    try:
        with loopback_without_dashboard():
            start(
                address="local",
                num_cpus=None if cpus is None else math.ceil(cpus),
                include_dashboard=False,
                object_store_memory=min(_OBJECT_STORE_BYTES, psutil.virtual_memory().total // 8),
                _temp_dir=folder,
                _system_config={"enable_metrics_collection": False},  # No agent collects them.
            )
        # If we are killed, Ray's agents stay on.
        processes = _processes_of(folder)
        watcher = Watchdog(pids=[process.pid for process in processes], folder=folder)
        _check_on_loopback(processes)
        yield
    finally:
        processes = _processes_of(folder)
        try:
            ray.shutdown()
        finally:
            end_processes(processes)  # Agents and workers would linger for some seconds.
            shutil.rmtree(folder, ignore_errors=True)
            if watcher:
                watcher.dismiss()


def _check_on_loopback(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            for connection in process.net_connections("tcp"):
                if connection.status == psutil.CONN_LISTEN and not is_loopback(connection.laddr.ip):
                    raise refusal(f"its {process.name()} listens on {connection.laddr.ip}")


def _processes_of(folder: str) -> list[psutil.Process]:
    """Our children that were told of this cluster's folder, and all that descend from them."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder in word for word in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return found
