"""The process that follows a study's or a grid's folder and keeps MLflow up to date.

It reports in JSON lines on standard output. A line on standard input, or its end (the
coordinator's death), is the sign to catch up one last time and close the run.
"""

import json
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from nkoray.processes.lock import exclusive
from nkoray.store.grid.folder import holds_grid
from nkoray.tracking.grid_writer import GridWriter
from nkoray.tracking.store import explain, is_unreachable
from nkoray.tracking.study_run import StudyRun

_POLL_SECONDS = 1.0
_LONGEST_PAUSE = 60.0
_LOCK_SECONDS = 120.0
# The user waits for the last send. A server that says it is busy gets longer than one that is broken.
_LAST_PAUSES = (1.0, 2.0, 4.0)
_LAST_PAUSES_IF_BUSY = (*_LAST_PAUSES, 8.0, 16.0)
_LAST_SECONDS = 45.0


def serve() -> NoReturn:
    """The main function of a process that `Tracker` started."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Schedulers signal every process of a job.
    reports = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # MLflow prints.

    def report(**message: object) -> None:
        with suppress(OSError):
            print(json.dumps(message), file=reports, flush=True)

    ended = threading.Event()
    threading.Thread(target=_await_end, args=(ended,), daemon=True).start()
    folder, uri = Path(sys.argv[1]), os.environ["MLFLOW_TRACKING_URI"]
    try:
        # The follower of a killed coordinator may still be at work.
        with exclusive(folder / ".tracking.lock", wait=_LOCK_SECONDS):
            open_writer = GridWriter if holds_grid(folder) else StudyRun
            _follow(open_writer(folder, uri), uri, ended, report)
    except Exception as error:
        report(problem=explain(error, uri))
    report(finished=True)
    os._exit(0)  # The coordinator is waiting, and MLflow takes a second to unload.


def _follow(
    writer: StudyRun | GridWriter, uri: str, ended: threading.Event, report: Callable[..., None]
) -> None:
    """After a failure it is unknown what arrived, so the writer disconnects and looks again."""
    pause, has_connected = _POLL_SECONDS, False
    last_failures: list[float] = []
    while True:
        last = ended.is_set()
        try:
            report(run_id=writer.connect())
            has_connected = True
            if behind := writer.send(last=last):
                report(behind=behind)
                last_failures.clear()
                continue
            pause = _POLL_SECONDS
        except Exception as error:
            writer.disconnect()
            if last := ended.is_set():
                last_failures.append(time.monotonic())
                if (has_connected or _is_busy(error)) and _pause_for_another_try(error, last_failures):
                    continue
            report(problem=explain(error, uri))
            pause = min(2 * pause, _LONGEST_PAUSE)
        if last:
            return
        ended.wait(pause)


def _pause_for_another_try(error: Exception, failures: list[float]) -> bool:
    pauses = _LAST_PAUSES_IF_BUSY if _is_busy(error) else _LAST_PAUSES[: 1 if is_unreachable(error) else None]
    if len(failures) > len(pauses) or failures[-1] - failures[0] > _LAST_SECONDS:
        return False
    time.sleep(pauses[len(failures) - 1])
    return True


def _is_busy(error: Exception) -> bool:
    """MLflow's client gives the status only in its message, and hides `Retry-After`."""
    return bool(
        re.search(r"\b(429|502|503|504)\b|REQUEST_LIMIT_EXCEEDED|TEMPORARILY_UNAVAILABLE", str(error))
    )


def _await_end(ended: threading.Event) -> None:
    os.read(0, 1)
    ended.set()


if __name__ == "__main__":
    serve()
