"""A simulator in the process that runs its study: with `workers=0`, and in a grid."""

import faulthandler
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from nkoray.cluster.pool import timed_out
from nkoray.cluster.worker import Order, Worker, WorkerSpec
from nkoray.processes.alarm import Alarm, alarm_after
from nkoray.processes.descendants import Reaper
from nkoray.simulators import Finished
from nkoray.simulators.command.folders import WORK, keep_as_failed, this_process

_GRACE_SECONDS = 5.0


class TimedWorker:
    """Fails an increment that passes `limit`, ends its programs and replaces the simulator.

    An `expendable` process exits if the simulator cannot be broken out of. Its study then counts as crashed.
    At `deadline`, on the monotonic clock, `run` raises `Alarm`.
    """

    def __init__(
        self, spec: WorkerSpec, limit: float | None, expendable: bool = False, deadline: float | None = None
    ) -> None:
        self._spec, self._expendable = spec, expendable
        self._limit, self.deadline = limit or math.inf, deadline or math.inf
        self._worker: Worker | None = None
        self._reaper = Reaper() if limit or deadline else None

    def run(self, order: Order) -> Finished:
        if self._worker is None:
            with alarm_after(self.deadline - time.monotonic()):
                self._worker = Worker(self._spec)
        if self._reaper is None:
            return next(self._worker.run([order]))
        started = time.time()
        with _exit_after(self._limit + _GRACE_SECONDS) if self._expendable else nullcontext():
            try:
                with alarm_after(min(self._limit, self.deadline - time.monotonic())):
                    return next(self._worker.run([order]))
            except Alarm:
                if time.monotonic() >= self.deadline:
                    raise
        self.abandon()
        finished = timed_out(started, time.time(), self._limit)
        keep_as_failed(self._spec.folder / WORK, this_process(), str(finished.error))
        return finished

    def abandon(self) -> None:
        """A simulator that was broken out of is in no known state: replace it, as a replica would be."""
        if self._reaper:
            self._reaper.sweep()
        if self._worker:
            self._worker.close()
        self._worker = None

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
