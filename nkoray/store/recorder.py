"""The one way from a finished increment to the optimizer: through the journal."""

import logging
import math
import time

from nkoray.inference.noise_check import noise_warnings
from nkoray.optimizer import Increment, StudyOptimizer
from nkoray.optimizer.intake import Reading
from nkoray.readers.results import Measurement
from nkoray.readers.samples import Digest
from nkoray.simulators import Finished
from nkoray.store.journal import Journal, Record
from nkoray.store.state import StudyState

log = logging.getLogger("nkoray")

_SYNC_SECONDS = 0.05
_FIRST_NOISE_CHECK = 16


def reading_of(optimizer: StudyOptimizer, increment: Increment, finished: Finished) -> Reading:
    """What its result comes to, or why it is a failure."""
    return (
        Reading({}, (), finished.error)
        if finished.error
        else optimizer.read(increment, finished.result, finished.chain)
    )


def result_fields(optimizer: StudyOptimizer, finished: Finished, reading: Reading) -> Record:
    record: Record = {}
    measurements, names, error, variables = reading
    if names:
        record["outputs"] = {name: _stored(measurements.get(name)) for name in names}
    if error:
        record["error"] = error
    else:
        goal = optimizer.study.goal
        value, variance = measurements[goal.first if names else next(iter(measurements))]
        record["value"] = _stored((value, None))
        if digests := {key: each for key, each in variables.items() if isinstance(each, Digest)}:
            record["samples"] = digests
        if variance is not None:
            record["variance"] = variance
        if finished.chain is not None:
            record["chain"] = finished.chain
    return record


class Recorder:
    """Writes each finished increment at once, and tells the optimizer only after a sync.

    One sync serves all that has gathered: it comes before the next decision, or after 50 ms.
    """

    def __init__(self, journal: Journal, state: StudyState) -> None:
        self.state = state
        self._journal = journal
        self._untold: list[tuple[Increment, Record]] = []
        self._out = 0
        self._synced_at = 0.0
        self._noise_check_due: float = _FIRST_NOISE_CHECK

    @property
    def has_planned(self) -> bool:
        """Whether `ask` would hand out an increment that is decided already."""
        return self.state.optimizer.study.outstanding > self._out

    def ask(self) -> Increment | None:
        optimizer = self.state.optimizer
        if not self.has_planned:
            self.commit()
        increment = optimizer.ask()
        for plan in optimizer.take_plans():
            self._journal.append({"kind": "plan", **plan})
        self._out += increment is not None
        return increment

    def record(self, increment: Increment, finished: Finished, replica: int, reading: Reading) -> None:
        """Append an increment."""
        record: Record = {"kind": "increment", "id": increment.id, "point": increment.point}
        record |= result_fields(self.state.optimizer, finished, reading)
        record.update(replica=replica, started=round(finished.started, 6), ended=round(finished.ended, 6))
        self._journal.append(record)
        self._untold.append((increment, record))

    def save(self) -> None:
        """Put what was recorded out of a kill's reach, and commit it if that is due."""
        self._journal.flush()
        if time.monotonic() - self._synced_at > _SYNC_SECONDS:
            self.commit()

    def commit(self) -> None:
        if not self._untold:
            return
        self._journal.sync()
        self._synced_at = time.monotonic()
        untold, self._untold = self._untold, []
        for increment, record in untold:
            self.state.apply(increment, record)
        self._out -= len(untold)
        self._check_noise()

    def note(self, kind: str, **fields: object) -> None:
        """Journal an event of the study itself: a start, a stop, or its MLflow run."""
        record = {"kind": kind, "time": time.time(), **fields}
        self._journal.append(record)
        self._journal.sync()
        self.state.replay([record])

    def _check_noise(self) -> None:
        """Warn once, and while most of the budget can still be saved."""
        optimizer = self.state.optimizer
        if optimizer.spent >= self._noise_check_due or (optimizer.done and self._noise_check_due < math.inf):
            warnings = noise_warnings(optimizer.study)
            self._noise_check_due = math.inf if warnings else 2 * optimizer.spent
            for warning in warnings:
                log.warning("%s", warning)


def _stored(measurement: Measurement | None) -> Measurement | float | None:
    if measurement is None or math.isnan(measurement[0]):
        return None
    return measurement[0] if measurement[1] is None else measurement
