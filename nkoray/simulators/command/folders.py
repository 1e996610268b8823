"""The folders in which a program runs, and what it leaves there."""

import contextlib
import glob
import os
import re
import shutil
import socket
import tempfile
import time
from pathlib import Path
from typing import Any

from nkoray.readers.text import program_text
from nkoray.simulators.base import IncrementFailure
from nkoray.simulators.command.launcher import MAX_OUTPUT_BYTES, STDERR, STDOUT

WORK = "work"
FAILURE = "nkoray-failure.txt"
COMMAND_LINE = "nkoray-command.txt"
MAX_FAILURES_KEPT = 100  # by each replica
MAX_KEPT_LOG_BYTES = 2**20

# Beside each folder in use lies a file that names the process that is running a program there, if one is.
_IN_USE = ".in-use"
_WANTED = "keep "
_QUOTED_LINES, _QUOTED_BYTES = 8, 600
_CONTROL = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]")


class RunFolders:
    def __init__(self, workdir: Path | None) -> None:
        self._root = workdir.absolute() if workdir else None
        self._is_temporary = False
        self._failures = 0

    def create(self, label: str) -> Path:
        """A new, empty folder, even for an increment that was begun before and lost."""
        if self._root is not None:
            with contextlib.suppress(OSError):  # this node may have no such place
                self._root.mkdir(parents=True, exist_ok=True)
                return Path(tempfile.mkdtemp(prefix=f"{label}-", dir=self._root))
        self._root, self._is_temporary = Path(tempfile.mkdtemp(prefix="nkoray-work-")), True
        return Path(tempfile.mkdtemp(prefix=f"{label}-", dir=self._root))

    def note_use(self, folder: Path, *, running: bool, keep: bool) -> None:
        """If this process is killed, the coordinator can then tell whether the folder is to stay."""
        _note_of(folder).write_text(_WANTED * keep + this_process() * running)

    def release(self, folder: Path, *, keep: bool) -> None:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
        _note_of(folder).unlink(missing_ok=True)

    def failed(self, folder: Path, reason: str, always_keep: bool) -> str:
        """Keep a failed run's folder. Return the end of its output and its place, to add to the reason."""
        evidence = ""
        for name, stream in ((STDOUT, "standard output"), (STDERR, "standard error")):
            with contextlib.suppress(OSError):
                tail = _tail(folder / name, MAX_KEPT_LOG_BYTES)
                if len(tail) == MAX_KEPT_LOG_BYTES:
                    (folder / name).write_bytes(tail)
                if lines := _CONTROL.sub("", program_text(tail.rstrip()[-_QUOTED_BYTES:])).splitlines():
                    evidence += f"\nIts {stream} ends:" + "".join(
                        f"\n  {line}" for line in lines[-_QUOTED_LINES:]
                    )
        self._failures += 1
        if self._failures > MAX_FAILURES_KEPT and not always_keep:
            self.release(folder, keep=False)
            return evidence
        _mark_failed(folder, reason)
        return f"{evidence}\nIts files are kept in {folder} on {socket.gethostname()}."

    def close(self) -> None:
        if self._root is not None and self._is_temporary:
            with contextlib.suppress(OSError):  # it holds kept folders
                self._root.rmdir()


def this_process() -> str:
    return f"{os.getpid()} on {socket.gethostname()}"


def keep_as_failed(work: Path, process: str, reason: str) -> None:
    """Keep the folder in which that process was running a program when it was stopped."""
    for note in work.glob(f".*{_IN_USE}"):
        with contextlib.suppress(OSError):
            if note.read_text().removeprefix(_WANTED) == process:
                _mark_failed(_folder_of(note), reason)


def remove_unfinished(work: Path) -> None:
    """Remove the folders that were in use when their replicas were stopped, unless all are to be kept."""
    for note in work.glob(f".*{_IN_USE}"):
        with contextlib.suppress(OSError):
            if not note.read_text().startswith(_WANTED):
                _remove_despite_writer(_folder_of(note))
            note.unlink()
    with contextlib.suppress(OSError):  # It holds kept folders.
        work.rmdir()


def _remove_despite_writer(folder: Path) -> None:
    """A program that is being ended may still add files."""
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(0.1)
    raise OSError(f"{folder} is still in use")


def _mark_failed(folder: Path, reason: str) -> None:
    with contextlib.suppress(OSError):
        (folder / FAILURE).write_text(reason + "\n", encoding="utf-8", errors="replace")
        _note_of(folder).unlink()


def _note_of(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}{_IN_USE}")


def _folder_of(note: Path) -> Path:
    return note.with_name(note.name[1:].removesuffix(_IN_USE))


class ResultFiles:
    """The result files of one name, seen before a run so that nothing that they held then is taken for its result.

    They are not simply deleted, since they may also be the state from which the program restarts.
    """

    def __init__(self, folder: Path, name: str, *, wild: bool) -> None:
        self.name, self._folder, self._wild = name, folder, wild
        self._before: dict[Path, tuple[int, str]] = {}
        for path in self._paths() if name not in (STDOUT, STDERR) else ():
            # Set back, so that a new write shows even where the disk keeps times to the second.
            earlier = path.stat().st_mtime_ns - 10 * 10**9
            os.utime(path, ns=(earlier, earlier))
            self._before[path] = (path.stat().st_mtime_ns, read_log(path))

    def fresh_texts(self, *, whole: bool) -> list[str]:
        """Only what the run wrote or added, unless the `whole` is wanted."""
        texts, is_fresh = [], False
        for path in self._paths():
            stamp, before = self._before.get(path, (None, ""))
            is_fresh |= (is_written := path.stat().st_mtime_ns != stamp)
            if is_written or whole:
                text = read_log(path)
                was_appended_to = before.endswith("\n") and len(text) > len(before)
                texts.append(text.removeprefix(before) if was_appended_to and not whole else text)
        if not is_fresh:
            left = ", which is left from before" * bool(self._paths())
            raise IncrementFailure(f"the program ended without writing {self.name}{left}")
        return texts

    def _paths(self) -> list[Path]:
        """In the order of the numbers in their names, so that step 20 comes before step 100."""
        names = [self.name]
        if self._wild:
            found = glob.glob(self.name.replace("[", "[[]"), root_dir=self._folder, recursive=True)
            names = sorted(set(found) - {STDOUT, STDERR, COMMAND_LINE}, key=_by_number)
        return [path for name in names if (path := self._folder / name).is_file()]


def _by_number(name: str) -> list[Any]:
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)", name)
    return [float(part) if at % 2 else part for at, part in enumerate(parts)]


def read_log(path: Path) -> str:
    if path.stat().st_size > MAX_OUTPUT_BYTES:
        raise IncrementFailure(
            f"{path.name} is larger than the limit of {MAX_OUTPUT_BYTES // 2**20} MiB; "
            "have the result written to a smaller file"
        )
    return program_text(path.read_bytes())


def _tail(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read(size)
