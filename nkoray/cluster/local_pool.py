"""`workers=0`: the one replica is this process."""

import signal
from collections.abc import Sequence

from nkoray.cluster.pool import Completions, Pool, Slot, orders_of
from nkoray.cluster.timed_worker import TimedWorker
from nkoray.cluster.worker import WorkerSpec
from nkoray.optimizer import Increment
from nkoray.processes.alarm import Alarm
from nkoray.processes.signals import Interrupted, Interruption


class LocalPool(Pool):
    def __init__(self, spec: WorkerSpec, interruption: Interruption, limit: float | None, deadline: float):
        self._worker = TimedWorker(spec, limit, deadline=deadline)
        self._interruption = interruption
        self._slot = Slot(0)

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
        try:
            with self._interruption.breakable():
                completions.finished.append((increment, self._worker.run(*orders_of(batch)), 0))
        except (Alarm, Interrupted, KeyboardInterrupt) as cause:
            if isinstance(cause, KeyboardInterrupt):
                self._interruption.note(signal.SIGINT)
            self._worker.abandon()
        return completions

    def adjust(self, workers: int | None, useful: int, deadline: float) -> None:
        self._worker.deadline = deadline

    def close(self) -> None:
        self._worker.close()
