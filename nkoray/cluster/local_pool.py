"""`workers=0`: the one replica is this process."""

import math
import signal
import time
from collections.abc import Sequence

from nkoray.cluster.pool import Completions, Pool, Slot, orders_of, timed_out
from nkoray.cluster.worker import Worker, WorkerSpec
from nkoray.optimizer import Increment
from nkoray.processes.alarm import Alarm, alarm_after
from nkoray.processes.descendants import Reaper
from nkoray.processes.signals import Interrupted, Interruption


class LocalPool(Pool):
    """``deadline``, on the monotonic clock, ends an increment that would outlast the study."""

    def __init__(
        self, spec: WorkerSpec, interruption: Interruption, increment_timeout: float | None, deadline: float
    ) -> None:
        self._spec = spec
        self._interruption = interruption
        self._limit = increment_timeout or math.inf
        self._deadline = deadline
        self._slot = Slot(0)
        self._worker: Worker | None = None
        self._reaper = Reaper()

    @property
    def slots(self) -> Sequence[Slot]:
        return [self._slot]

    def submit(self, slot: Slot, batch: list[Increment]) -> None:
        slot.batches.append(batch)

    def collect(self, seconds: float) -> Completions:
        completions = Completions()
        if not self._slot.batches:
            return completions
        [increment] = batch = self._slot.batches.popleft()
        started = time.time()
        try:
            if self._worker is None:
                with self._interruption.breakable(), alarm_after(self._deadline - time.monotonic()):
                    self._worker = Worker(self._spec)
                started = time.time()
            limit = min(self._limit, self._deadline - time.monotonic())
            with self._interruption.breakable(), alarm_after(limit):
                completions.finished.append((increment, self._worker.run(orders_of(batch))[0], 0))
        except (Alarm, Interrupted, KeyboardInterrupt) as cause:
            if isinstance(cause, KeyboardInterrupt):
                self._interruption.note(signal.SIGINT)
            self._abandon()
            if isinstance(cause, Alarm) and time.monotonic() < self._deadline and not completions.finished:
                completions.finished.append((increment, timed_out(started, time.time(), self._limit), 0))
        return completions

    def close(self) -> None:
        try:
            if self._worker:
                self._worker.close()
        finally:
            self._reaper.dismiss()

    def _abandon(self) -> None:
        """A simulator that was broken out of is in no known state: replace it, as a replica would be."""
        self._reaper.sweep()
        if self._worker:
            self._worker.close()
        self._worker = None
        self._slot = Slot(0)
