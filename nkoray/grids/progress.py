"""A grid's progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import sys
import time
from contextlib import ExitStack
from datetime import timedelta

from nkoray.display import Show, Status, live_bar
from nkoray.grids.backlog import GridBacklog

_REDRAW_SECONDS = 0.25
_LINE_SECONDS = 15.0


class GridProgress(ExitStack):
    """The bar and the time left follow work, not the count of studies: the long ones come first."""

    def __init__(self, backlog: GridBacklog, total: int, failed: int, shown: bool) -> None:
        super().__init__()
        self._backlog, self._total, self._failed = backlog, total, failed
        self._ended, self._worked = total - len(backlog), 0.0
        self._show: Show = lambda status: None
        self._pause = _LINE_SECONDS
        if shown and sys.stderr is not None:
            self._show = lambda status: print(status.work, file=sys.stderr, flush=True)
            if sys.stderr.isatty():
                self._show, self._pause = (
                    self.enter_context(live_bar(width=30, transient=False)),
                    _REDRAW_SECONDS,
                )
        self._began = time.monotonic()
        self._draw()
        self.callback(self._draw_end)

    def advance(self, ended: int, failed: int, seconds: float) -> None:
        self._ended += ended
        self._failed += failed
        self._worked += seconds
        if time.monotonic() - self._drawn >= self._pause:
            self._draw()

    def _draw_end(self) -> None:
        if self._shown != self._ended:
            self._draw()

    def _draw(self) -> None:
        self._drawn, self._shown = time.monotonic(), self._ended
        elapsed = self._drawn - self._began
        share = self._worked / (self._worked + self._backlog.seconds_left()) if self._worked else 0.0
        parts = [f"{self._ended:,} of {self._total:,} studies"]
        if self._failed:
            parts.append(f"{self._failed:,} failed")
        parts.append(f"{timedelta(seconds=round(elapsed))} elapsed")
        if share and self._ended < self._total:
            parts.append(f"about {timedelta(seconds=round(elapsed * (1 - share) / share))} left")
        self._show(Status(share, ", ".join(parts)))
