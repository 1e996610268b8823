"""Break out of a simulator that runs too long in this process."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from nkoray.errors import InputError


class Alarm(BaseException):
    """It is no Exception, so that the simulator does not catch it."""


def check_alarm_works() -> None:
    if not _alarm_works():
        raise InputError(
            "increment_timeout with workers=0 works only in the main thread, and not on Windows. "
            "Use workers=1."
        )


@contextmanager
def alarm_after(seconds: float) -> Iterator[None]:
    """Raises `Alarm` in the block, but not before compiled code returns to Python."""
    if math.isinf(seconds) or not _alarm_works():
        yield
        return

    def ring(*_: object) -> None:
        raise Alarm

    earlier = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 1e-6), 1e8), 1.0)  # Again, if it is swallowed.
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_DFL if earlier is None else earlier)


def _alarm_works() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
