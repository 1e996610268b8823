"""The coordinator's end of tracking: it starts the follower and hears from it, and never waits on MLflow."""

import json
import logging
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from nkoray.processes.descendants import unmarked_environment
from nkoray.processes.helper import start_helper
from nkoray.store.paths import within_upload
from nkoray.tracking.credentials import public_uri
from nkoray.tracking.store import CHOSEN_IN, IMPATIENT, quiet_environment, store_of_chosen_experiment

log = logging.getLogger("nkoray")

_SILENCE_SECONDS = 180
_NEWS_SECONDS = 15


class Tracker:
    """A process of its own copies a study's journal, or a grid's record, to MLflow.

    There, importing MLflow and creating a store overlap Ray's start, a server that hangs holds up
    nothing, and a coordinator that is killed outright still has its run closed.
    """

    def __init__(self, folder: Path, uri: str) -> None:
        self.run_id: str | None = None
        self._uri = uri
        self._heard = threading.Event()
        self._heard_at = time.monotonic()
        self._behind = 0
        self._warned = False
        # The URIs are no arguments: they may hold passwords.
        stores = {"MLFLOW_TRACKING_URI": uri, CHOSEN_IN: store_of_chosen_experiment()}
        environment = IMPATIENT | unmarked_environment() | quiet_environment() | stores
        cwd = folder if within_upload(Path.cwd()) else None
        self._process = start_helper("nkoray.tracking.follower", folder, environment, cwd)
        self._listener = threading.Thread(target=self._listen, name="nkoray-tracker", daemon=True)
        self._listener.start()

    def wait_for_run(self) -> None:
        """Return once the run exists, or MLflow has proved to be down."""
        self._heard.wait(_SILENCE_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Say that the study's files are final, and wait for their upload unless the user will not."""
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            pipe.write(b"\n")  # Closing is not enough if a fork of ours holds the pipe too.
        if kind is KeyboardInterrupt:
            return
        self._listener.join(_NEWS_SECONDS)
        while self._listener.is_alive():
            if time.monotonic() - self._heard_at > _SILENCE_SECONDS:
                self._warn("it does not answer")
                self._process.kill()
            elif self._behind:
                log.warning(
                    "MLflow is %s runs behind. Ctrl-C twice leaves it to catch up alone.", f"{self._behind:,}"
                )
            self._listener.join(_NEWS_SECONDS)
        self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        finished = False
        with self._process.stdout as lines:
            for line in lines:
                message = json.loads(line)
                self.run_id = message.get("run_id", self.run_id)
                self._behind = message.get("behind", self._behind)
                self._heard_at = time.monotonic()
                finished = message.get("finished", False)
                if "problem" in message:
                    self._warn(message["problem"])
                self._heard.set()
        if not finished:
            self._warn("the process that writes to it ended early")
        self._heard.set()

    def _warn(self, problem: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning(
                "Cannot track in MLflow at %s: %s. The results are not affected, and tracking catches up "
                "once that is mended, or when the same command is run again.",
                public_uri(self._uri),
                problem.rstrip("."),
            )
