"""The process that follows a study's or a grid's folder and keeps MLflow up to date.

It reports in JSON lines on standard output. A line on standard input, or its end (the
coordinator's death), is the sign to catch up one last time and close the run.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from filelock import FileLock

from nkoray.store.grid.folder import holds_grid
from nkoray.tracking.grid_writer import GridWriter
from nkoray.tracking.store import explain
from nkoray.tracking.study_run import StudyRun

_POLL_SECONDS = 1.0
_LONGEST_PAUSE = 60.0
_LOCK_SECONDS = 120.0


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
    folder = Path(sys.argv[1])
    try:
        # The follower of a killed coordinator may still be at work.
        with FileLock(folder / ".tracking.lock", timeout=_LOCK_SECONDS):
            open_writer = GridWriter if holds_grid(folder) else StudyRun
            _follow(open_writer(folder, os.environ["MLFLOW_TRACKING_URI"]), ended, report)
    except Exception as error:
        report(problem=explain(error))
    report(finished=True)
    os._exit(0)  # The coordinator is waiting, and MLflow takes a second to unload.


def _follow(writer: StudyRun | GridWriter, ended: threading.Event, report: Callable[..., None]) -> None:
    """After a failure it is unknown what arrived, so the writer disconnects and looks again."""
    pause = _POLL_SECONDS
    while True:
        last = ended.is_set()
        try:
            report(run_id=writer.connect())
            if behind := writer.send(last=last):
                report(behind=behind)
                continue
            pause = _POLL_SECONDS
        except Exception as error:
            report(problem=explain(error))
            writer.disconnect()
            pause = min(2 * pause, _LONGEST_PAUSE)
            last = ended.is_set()
        if last:
            return
        ended.wait(pause)


def _await_end(ended: threading.Event) -> None:
    os.read(0, 1)
    ended.set()


if __name__ == "__main__":
    serve()
