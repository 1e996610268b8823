"""Keeps a running study's report current: at first with a brief page, and then with the whole one.

The whole one takes seconds, so a process of its own makes it from the journal, at a low priority.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from nkoray.phrases import ENDINGS
from nkoray.processes.descendants import unmarked_environment
from nkoray.processes.helper import start_helper
from nkoray.reports import write_report
from nkoray.reports.page import write_page
from nkoray.store.state import StudyState

_SHORTEST_PAUSE = 3.0
_BRIEF_SECONDS = 60.0
_REST = 60  # seconds for each that a whole report took of a processor, which keeps that under 2%


def write_brief(state: StudyState, *, if_stale: bool = False) -> None:
    """With `if_stale`, only in place of a report that a start or a stop has just outdated."""
    path, ending = state.folder / "report.html", ENDINGS.get(state.stop and state.stop.reason, "")
    if path.exists() or not if_stale:
        with suppress(OSError):  # The journal will tell of a full disk.
            write_page(
                path, "brief.html", title=state.header["name"], as_of=time.time(), state=state, ending=ending
            )


@contextmanager
def keeping_current(state: StudyState) -> Iterator[None]:
    """Nothing writes the report any more once this is left."""
    ended, turn, drawing = threading.Event(), threading.Lock(), list[Any]()

    def keep() -> None:
        began, pause, drawn = time.monotonic(), _SHORTEST_PAUSE, None
        while not ended.wait(pause):
            with turn:
                if ended.is_set() or drawn == (spent := state.optimizer.spent):
                    continue
                if time.monotonic() - began < _BRIEF_SECONDS:
                    write_brief(state)
                    continue
                drawing[:] = [start_helper(__name__, state.folder, unmarked_environment(), state.folder)]
            with drawing[0] as process:
                cost = process.stdout.read()
            if cost:
                pause, drawn = max(_REST * float(cost), _SHORTEST_PAUSE), spent
            else:
                began = math.inf  # It failed, and the brief page is better than an old one.

    threading.Thread(target=keep, name="nkoray-report", daemon=True).start()
    try:
        yield
    finally:
        with turn:
            ended.set()
            for process in drawing:
                process.kill()
                process.wait()
                for draft in state.folder.glob(".report.html.*.tmp"):
                    draft.unlink(missing_ok=True)


def _end_with_the_coordinator() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_coordinator, daemon=True).start()
    if sys.platform != "win32":
        os.nice(10)
    write_report(sys.argv[1])
    print(time.process_time())
