"""Bring replicas' output and the files of failed runs to the study's folder from nodes that do not share it."""

import logging
import shutil
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from nkoray.cluster.transfer import as_returns, from_returns
from nkoray.simulators.command.folders import (
    FAILURE,
    MAX_KEPT_LOG_BYTES,
    WORK,
    keep_as_failed,
    remove_unfinished,
)

log = logging.getLogger("nkoray")

LOGS = "logs"
MAX_BYTES_OF_A_FAILURE = 4 * 2**20

_ROUND_SECONDS = 5.0
_NODES_AT_ONCE = 4
_CLOSE_SECONDS = 15.0
_LOAD_BYTES = 2 * 2**20
_RETURNS = 72  # enough parts for a load and one more failure
_SENT = "sent"


def folder_on_this_node(folder: Path, token: str) -> Path:
    """The study's folder if this node sees the coordinator's token there, or else a stand-in for it."""
    with suppress(OSError):
        (folder / LOGS / f".{token}").open("r+b").close()
        return folder
    (_stand_in(token) / LOGS).mkdir(parents=True, exist_ok=True)
    return _stand_in(token)


class Courier:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.token = uuid.uuid4().hex[:12]
        with suppress(OSError):
            (folder / LOGS).mkdir(exist_ok=True)
            (folder / LOGS / f".{self.token}").touch()
        self._task: Any = ray.remote(num_cpus=0, max_retries=0, num_returns=_RETURNS)(_gather)
        self._visited: dict[str, float] = {}
        """The nodes that use a stand-in, the one that has waited longest first."""
        self._failures: dict[str, dict[str, str]] = defaultdict(dict)
        self._out: dict[str, list[Any]] = {}

    def serve(self, node: str) -> None:
        self._visited.setdefault(node, 0.0)

    def keep_files(self, node: str, process: str, reason: str) -> None:
        """The run which that process was killed in is a failure, so its folder is to stay."""
        keep_as_failed(self._folder / WORK, process, reason)
        if node in self._visited:
            self._failures[node][process] = reason

    def make_round(self) -> None:
        """Never waits."""
        for node in self._take_in(0):
            self._visit(node, last=False)
        due = time.monotonic() - _ROUND_SECONDS
        for node, visited in list(self._visited.items()):
            if len(self._out) < _NODES_AT_ONCE and visited < due and node not in self._out:
                self._visit(node, last=False)

    def close(self) -> None:
        """Call it when the replicas have ended."""
        deadline = time.monotonic() + _CLOSE_SECONDS
        unvisited = set(self._visited)
        while (unvisited or self._out) and time.monotonic() < deadline:
            for node in unvisited - self._out.keys():
                unvisited.remove(node)
                self._visit(node, last=True)
            unvisited.update(self._take_in(0.1))
        with suppress(OSError):
            for file in (self._folder / LOGS).iterdir():
                if file.name.startswith((".", "replica-")) and file.stat().st_size == 0:
                    file.unlink()
            (self._folder / LOGS).rmdir()

    def _visit(self, node: str, last: bool) -> None:
        self._visited.pop(node, None)
        self._visited[node] = time.monotonic()
        there = self._task.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False))
        self._out[node] = there.remote(self.token, self._failures.pop(node, {}), last)

    def _take_in(self, seconds: float) -> list[str]:
        """Write what has come. Returns the nodes that have more."""
        awaited = {returns[0]: node for node, returns in self._out.items()}
        more = []
        for first in ray.wait(list(awaited), timeout=seconds)[0] if awaited else ():
            node = awaited[first]
            try:
                files = from_returns(self._out.pop(node))
                for name, content in files:
                    (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                    with (self._folder / name).open("ab") as file:
                        file.write(content)
                more += [node] * (sum(len(content) for _, content in files) >= _LOAD_BYTES)
            except (RayError, OSError) as error:  # Logs are no reason to stop a study.
                log.debug("The logs of node %s were not fetched: %s", node, error)
                if isinstance(error, ray.exceptions.TaskUnschedulableError):  # The node has gone.
                    del self._visited[node]
        return more


def _stand_in(token: str) -> Path:
    return Path(tempfile.gettempdir(), f"nkoray-{token}")


def _gather(token: str, failures: dict[str, str], last: bool) -> list[bytes]:
    """A task: what this node has not yet sent, as names in the study's folder with bytes to append."""
    root = _stand_in(token)
    (root / _SENT).mkdir(parents=True, exist_ok=True)
    for process, reason in failures.items():
        keep_as_failed(root / WORK, process, reason)
    files, size = [], 0
    for load in _unsent(root):
        files += [(path.relative_to(root).as_posix(), content) for path, content in load]
        size += sum(len(content) for _, content in load)
        if size >= _LOAD_BYTES:
            return as_returns(files, _RETURNS)
    if last:
        remove_unfinished(root / WORK)
        for name in (LOGS, _SENT):
            shutil.rmtree(root / name, ignore_errors=True)
        with suppress(OSError):  # Failed runs' folders stay here too, whole.
            root.rmdir()
    return as_returns(files, _RETURNS)


def _unsent(root: Path) -> Iterator[list[tuple[Path, bytes]]]:
    for failure in root.glob(f"{WORK}/*/{FAILURE}"):
        if not (sent := root / _SENT / failure.parent.name).exists():
            sent.touch()
            yield list(_files_of_failure(failure.parent))
    for path in root.glob(f"{LOGS}/*.log"):
        sent = root / _SENT / path.name
        with path.open("rb") as file:
            file.seek(int(sent.read_text()) if sent.exists() else 0)
            content = file.read(_LOAD_BYTES)
            sent.write_text(str(file.tell()))
        yield [(path, content)] if content else []


def _files_of_failure(folder: Path) -> Iterator[tuple[Path, bytes]]:
    """Our own records of the run, then the program's files from the smallest. Of a large one, its end."""
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    left = MAX_BYTES_OF_A_FAILURE
    for path in sorted(files, key=lambda path: (not path.name.startswith("nkoray-"), path.stat().st_size)):
        size = path.stat().st_size
        if size <= left and size <= MAX_KEPT_LOG_BYTES:
            left -= size
            yield path, path.read_bytes()
        elif left >= MAX_KEPT_LOG_BYTES:
            left -= MAX_KEPT_LOG_BYTES
            with path.open("rb") as file:
                file.seek(size - MAX_KEPT_LOG_BYTES)
                yield path.with_name(f"{path.name}.tail"), file.read(MAX_KEPT_LOG_BYTES)
