"""The loop that asks the optimizer for increments and keeps every replica busy, with no barrier."""

import math
import time
from collections.abc import Callable

from nkoray.cluster.pool import Completions, Pool, Slot
from nkoray.cluster.worker import StartFailure
from nkoray.coordinator.backlog import Backlog
from nkoray.coordinator.batching import Timings
from nkoray.coordinator.health import Health
from nkoray.coordinator.triage import Triage
from nkoray.errors import SimulatorError
from nkoray.optimizer import Increment
from nkoray.optimizer.intake import Reading
from nkoray.processes.signals import Interruption
from nkoray.simulators import Finished
from nkoray.store.recorder import Recorder, reading_of
from nkoray.study import TRUTH

_WAIT_SECONDS = 0.1
_MAX_BACKLOG = 4096


class Coordinator:
    """``deadline`` is on the monotonic clock. ``on_pass`` is told the number of replicas ready.

    ``on_decision`` is told the seconds that the method took over each plan.
    """

    def __init__(
        self,
        recorder: Recorder,
        pool: Pool,
        interruption: Interruption,
        deadline: float = math.inf,
        on_pass: Callable[[int], None] = lambda ready: None,
        on_decision: Callable[[float], None] = lambda seconds: None,
    ) -> None:
        self._recorder = recorder
        self._optimizer = recorder.state.optimizer
        self._pool = pool
        self._interruption = interruption
        self.deadline = deadline
        self._on_pass = on_pass
        self._on_decision = on_decision
        self._backlog = Backlog()
        self._timings = Timings()
        self._health = [self._health_so_far(level) for level in range(len(self._optimizer.study.costs))]
        self._running = 0
        self._has_chains = False
        self._triage = Triage(pool, recorder)

    def run(self) -> str | None:
        """Run until the optimizer is done (None), or "timeout" or "interrupted". Raises SimulatorError."""
        try:
            while (reason := self._reason_to_stop()) is None:
                self._on_pass(len(self._pool.slots))
                began = time.monotonic()
                self._feed()
                self._timings.note_turnaround(time.monotonic() - began)
                if not (self._running or self._backlog or self._triage) and self._is_done():
                    break
                self._absorb(self._pool.collect(_WAIT_SECONDS))
                self._check_health()
            self._check_health(final=reason is None)
        except StartFailure as failure:
            raise SimulatorError(f"The simulator could not be started:\n{failure}") from None
        finally:
            self._recorder.commit()
        return None if self._optimizer.done else reason

    def _reason_to_stop(self) -> str | None:
        if self._interruption.signal is not None:
            return "interrupted"
        return "timeout" if time.monotonic() >= self.deadline else None

    def _is_done(self) -> bool:
        self._recorder.commit()
        return self._optimizer.done

    def _feed(self) -> None:
        """Give every idle replica a batch; then, if increments are short, another to wait behind it."""
        slots = self._pool.slots
        idle = [slot for slot in slots if not slot.batches]
        for slot, increment in self._triage.assign(idle):
            self._submit(slot, [increment])  # Alone, so that a second loss has one cause.
        self._feed_each(idle, len(slots))
        # A second try needs a replica that is idle, and queues would leave none.
        if self._may_hurry and self._timings.worth_queueing and not self._triage:
            self._feed_each([slot for slot in slots if self._may_queue_on(slot)], len(slots))

    def _may_queue_on(self, slot: Slot) -> bool:
        if len(slot.batches) != 1 or slot.batches[0][0] in self._triage:
            return False
        # Part of a batch may come back unstarted, and what overtook it would change one replica's study.
        return self._pool.size > 1 or len(slot.batches[0]) == 1

    def _feed_each(self, free: list[Slot], replicas: int) -> None:
        free = list(filter(self._triage.takes_new_work, free))
        while free and self._reason_to_stop() is None:
            if not self._refill(may_decide=not free[0].batches or self._may_decide_ahead(0)):
                return
            slot = self._backlog.best_slot(free) if self._has_chains else free[0]
            free.remove(slot)
            self._submit(slot, self._make_batch(slot, replicas))

    def _submit(self, slot: Slot, batch: list[Increment]) -> None:
        self._running += len(batch)
        self._pool.submit(slot, batch)

    def _make_batch(self, slot: Slot, replicas: int) -> list[Increment]:
        batch = [self._take(slot)]
        size = self._timings.batch_size if self._may_hurry else 1
        if self._backlog:  # Leave the other replicas their share.
            size = min(size, 1 + len(self._backlog) // replicas)
        until = time.monotonic() + Timings.DECIDING_SECONDS
        while len(batch) < size and (
            self._backlog or self._refill(time.monotonic() < until and self._may_decide_ahead(len(batch)))
        ):
            batch.append(self._take(slot))
        return batch

    def _take(self, slot: Slot) -> Increment:
        health = self._health[self._backlog.first._condition.fidelity]
        alone = self._pool.size == 1
        if not health.has_worked and (health.failed or not alone):
            return self._backlog.take_untried(slot, health.failed)
        if self._has_chains and not alone:
            return self._backlog.take_for_chains(slot)
        return self._backlog.take_first(slot)

    @property
    def _may_hurry(self) -> bool:
        """Batches and queues wait for a first success: until then each result changes what goes next."""
        worked = all(health.has_worked or not health.failed for health in self._health)
        return self._pool.remote and worked and self._timings.is_known and self._optimizer.max_workers is None

    def _may_decide_ahead(self, batched: int) -> bool:
        """Deciding for a replica that is not idle saves time, but is blind to the results still out.

        So these stay under a tenth of what is known. One replica never does it: its study is that of
        `workers=0`.
        """
        size = self._pool.size
        return size > 1 and self._running + batched < size + self._optimizer.spent // 10

    def _refill(self, may_decide: bool) -> bool:
        """Draw planned increments into the backlog, and plan if it is empty. Returns whether it has any."""
        recorder, backlog = self._recorder, self._backlog
        while len(backlog) < _MAX_BACKLOG and (recorder.has_planned or (may_decide and not backlog)):
            decides, began = not recorder.has_planned, time.monotonic()
            if (increment := recorder.ask()) is None:
                break
            if decides:
                self._on_decision(time.monotonic() - began)
            backlog.add(increment)
        return bool(backlog)

    def _absorb(self, completions: Completions) -> None:
        self._running -= len(completions.finished) + len(completions.lost) + len(completions.unstarted)
        # A signal may have reached the simulators too. That is no failure of theirs.
        undisturbed = self._interruption.signal is None
        for increment, finished, replica in completions.finished:
            reading = reading_of(self._optimizer, increment, finished)
            if reading.fault is None:
                self._record(increment, finished, replica, reading)
                self._triage.succeeded(increment, replica)
            elif undisturbed and (verdict := self._triage.failed(increment, finished, replica, reading)):
                self._record(*verdict)
        if undisturbed:
            for increment, cause, replica in completions.lost:
                if verdict := self._triage.failed(increment, None, replica, Reading({}, (), cause)):
                    self._record(*verdict)
            for verdict in self._triage.verdicts():
                self._record(*verdict)
        self._backlog.put_back(completions.unstarted)
        self._recorder.save()

    def _record(self, increment: Increment, finished: Finished, replica: int, reading: Reading) -> None:
        self._recorder.record(increment, finished, replica, reading)
        health = self._health[increment._condition.fidelity]
        if reading.fault:
            health.failed_with(
                increment, reading.fault, finished.trace, self._recorder.state.optimizer.study.space
            )
        else:
            health.succeeded(increment)
            self._timings.note_increment(finished.ended - finished.started)
            self._has_chains |= finished.chain is not None

    def _check_health(self, *, final: bool = False) -> None:
        for health in self._health:
            if verdict := health.verdict(final=final):
                raise SimulatorError(verdict)

    def _health_so_far(self, fidelity: int) -> Health:
        state = self._recorder.state
        return Health(
            "simulator"
            if fidelity == TRUTH
            else f"{state.optimizer.study.fidelities.names[fidelity]} simulator",
            state.header.get("attempt", 1),
            worked={place for place in state.worked if place[1] == fidelity},
            failed={place for place in state.failed if place[1] == fidelity},
        )
