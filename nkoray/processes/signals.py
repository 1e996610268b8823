"""Turn Ctrl-C and SIGTERM into a request to stop, so that no write is cut in half."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 1.0  # Launchers such as `uv run` pass on a signal that we have had already.
_last_signal: int | None = None


class Interrupted(BaseException):
    """Breaks out of a simulator. It is no Exception, so that the simulator does not catch it."""


class Interruption:
    """Within the block, ``signal`` says which signal came. A second Ctrl-C stops at once.

    Python handles signals in the main thread alone; in another, this does nothing.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self._first_came = 0.0
        self._breakable = False
        self._earlier: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        global _last_signal
        _last_signal = None
        if threading.current_thread() is threading.main_thread():
            self._earlier = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """A signal raises `Interrupted` in this block, which may take too long to wait for."""
        self._breakable = True
        try:
            if self.signal is not None:
                raise Interrupted
            yield
        finally:
            self._breakable = False

    def note(self, number: int) -> None:
        global _last_signal
        if self.signal is None:
            self.signal = _last_signal = int(number)
            self._first_came = time.monotonic()

    def _handle(self, number: int, _frame: object) -> None:
        self.note(number)
        if number == signal.SIGINT and time.monotonic() - self._first_came > _ECHO_SECONDS:
            raise KeyboardInterrupt
        if self._breakable:
            self._breakable = False
            raise Interrupted


def last_signal() -> int | None:
    """The signal that interrupted the latest study or grid of this process, if one did."""
    return _last_signal
