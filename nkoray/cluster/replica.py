"""The Ray actor that owns one instance of the simulator, and its chains."""

import dataclasses
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import ray

from nkoray.cluster.courier import LOGS, folder_on_this_node
from nkoray.cluster.transfer import as_reply, from_arguments
from nkoray.cluster.worker import StartFailure, Worker
from nkoray.processes.descendants import Reaper
from nkoray.processes.mpi import leave_ranks_unpinned
from nkoray.simulators.command.folders import this_process


class Replica:
    def __init__(self) -> None:
        # Ray turns SIGTERM into SystemExit, which would pass for a failure of the simulator.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        leave_ranks_unpinned()
        self._reaper = Reaper(whole_group=True)

    def locate(self, folder: Path, token: str) -> tuple[str, str, bool]:
        """Its node, its process, and whether it writes in the study's own folder."""
        self._folder = folder_on_this_node(folder, token)
        return ray.get_runtime_context().get_node_id(), this_process(), self._folder == folder

    def start(self, number: int, *spec: bytes) -> str | None:
        """Build the simulator. Returns its error if that fails."""
        _print_to(self._folder / LOGS / f"replica-{number}.log")
        try:
            self._worker = Worker(dataclasses.replace(from_arguments(spec), folder=self._folder))
        except StartFailure as failure:
            return str(failure)
        return None

    def run(self, *orders: bytes) -> list[bytes]:
        return as_reply(map(tuple, self._worker.run(from_arguments(orders))))  # Plain tuples pickle faster.

    def close(self) -> None:
        self._worker.close()
        self._reaper.sweep()
        self._reaper.dismiss()
        sys.stdout.flush()


def _print_to(path: Path) -> None:
    with suppress(OSError), path.open("ab") as file:
        sys.stdout.flush()
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
