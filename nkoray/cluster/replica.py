"""The Ray actor that owns one instance of the simulator, and its chains."""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nkoray.cluster.worker import Order, StartFailure, Worker, WorkerSpec
from nkoray.processes.descendants import Reaper

LOGS = "logs"


class Replica:
    def __init__(self) -> None:
        # Ray turns SIGTERM into SystemExit, which would pass for a failure of the simulator.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._reaper = Reaper(whole_group=True)

    def start(self, spec: WorkerSpec, number: int) -> str | None:
        """Build the simulator. Returns its error if that fails."""
        _print_to(spec.folder / LOGS / f"replica-{number}.log")
        try:
            self._worker = Worker(spec)
        except StartFailure as failure:
            return str(failure)
        return None

    def run(self, orders: Sequence[Order]) -> list[tuple[Any, ...]]:
        return [tuple(finished) for finished in self._worker.run(orders)]  # Plain tuples pickle faster.

    def close(self) -> None:
        self._worker.close()
        self._reaper.sweep()
        self._reaper.dismiss()
        sys.stdout.flush()


def _print_to(path: Path) -> None:
    """Keep what the simulator prints with the study, if this node shares its disk."""
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        with path.open("ab") as file:
            sys.stdout.flush()
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
