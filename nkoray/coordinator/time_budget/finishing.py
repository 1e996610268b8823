"""The time that is kept back for stopping the replicas, finding the answer, and writing the files and MLflow's run."""

import time
from pathlib import Path

from nkoray.store.clock import RunClock

_WAITING_SECONDS, _COMPUTING_SECONDS, _SHARE = 1.5, 2.0, 0.01
_MOST_SECONDS, _MOST_SHARE = 120.0, 0.3


def working_time(time_budget: float, dimension: int = 1, outputs: int = 1, slowdown: float = 1.0) -> float:
    """What is left for increments, if the report must model this many `outputs`."""
    computing = _COMPUTING_SECONDS + outputs * _for_each_output(dimension)
    finishing = _WAITING_SECONDS + slowdown * computing + _SHARE * time_budget
    return time_budget - min(finishing, _MOST_SECONDS, _MOST_SHARE * time_budget)


def outputs_in_time(clock: RunClock, dimension: int) -> int | None:
    """How many outputs a report that is begun now can model. None without a time budget."""
    if clock.time_budget is None:
        return None
    left = (clock.time_budget - clock.seconds_at(time.time())) / machine_slowdown()
    return max(int((left - _COMPUTING_SECONDS) / _for_each_output(dimension)), 0)


def machine_slowdown() -> float:
    """How much longer this thread's work has taken for sharing a busy machine, where Linux tells."""
    try:
        running, queued, *_ = map(int, Path("/proc/thread-self/schedstat").read_text().split())
        return 1 + queued / running
    except (OSError, ValueError, ZeroDivisionError):
        return 1.0


def _for_each_output(dimension: int) -> float:
    return 0.5 + 0.1 * dimension
