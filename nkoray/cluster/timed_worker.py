"""The simulator of one study of a grid, in the process that runs the study."""

import faulthandler
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from nkoray.cluster.pool import timed_out
from nkoray.cluster.worker import Order, Worker, WorkerSpec
from nkoray.processes.alarm import Alarm, alarm_after
from nkoray.processes.descendants import Reaper
from nkoray.simulators import Finished

_GRACE_SECONDS = 5.0


class TimedWorker:
    """Fails an increment that passes `limit`, ends its programs and replaces the simulator.

    An `expendable` process exits if the simulator cannot be broken out of. Its study then counts as crashed.
    """

    def __init__(self, spec: WorkerSpec, limit: float | None, expendable: bool) -> None:
        self._spec, self._limit, self._expendable = spec, limit, expendable
        self._worker: Worker | None = None
        self._reaper = Reaper() if limit else None

    def run(self, order: Order) -> Finished:
        if self._worker is None:
            self._worker = Worker(self._spec)
        if self._limit is None or self._reaper is None:
            return self._worker.run([order])[0]
        started = time.time()
        with _exit_after(self._limit + _GRACE_SECONDS) if self._expendable else nullcontext():
            try:
                with alarm_after(self._limit):
                    return self._worker.run([order])[0]
            except Alarm:
                pass
        self._reaper.sweep()
        self._worker.close()
        self._worker = None
        return timed_out(started, time.time(), self._limit)

    def close(self) -> None:
        try:
            if self._worker:
                self._worker.close()
        finally:
            if self._reaper:
                self._reaper.dismiss()


@contextmanager
def _exit_after(seconds: float) -> Iterator[None]:
    """This watchdog needs no interpreter lock, and prints where the simulator was stuck."""
    faulthandler.dump_traceback_later(min(seconds, 1e8), exit=True, file=2)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
