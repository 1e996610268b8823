"""An append-only file of JSON lines that notices damage and mends a torn end.

Each line's last field is a CRC-32 of the rest of the line, seeded with that of the line before,
so a line that was changed, removed, repeated or moved fails its check.
"""

from __future__ import annotations

import itertools
import json
import logging
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from nkoray.errors import InputError
from nkoray.files import sync_folder, write_failure
from nkoray.store.lock import Superseded

log = logging.getLogger("nkoray")

JOURNAL = "journal.jsonl"

Record = dict[str, Any]

_SEAL = b',"crc":"%08x"}'
_SEAL_LENGTH = len(_SEAL % 0)
_encode = json.JSONEncoder(separators=(",", ":")).encode


class JournalReader:
    """Reads the records of a journal that may still be growing."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        self._path = path
        self._lines = 0
        self.offset = 0
        self.checksum = 0
        self.tail = b""
        """What follows the last sound line: a line being written, or one that a crash tore."""

    def read(self) -> list[Record]:
        """The records added since the last call. Damage before the last line raises InputError."""
        return [json.loads(line) for line in self.lines()]

    def lines(self) -> Iterator[bytes]:
        """The same as JSON, for a reader that need not parse them all."""
        self._file.seek(self.offset)
        self.tail = b""
        for line in self._file:
            text = self.unseal(line) if line.endswith(b"\n") else None
            if text is None:
                self.tail = line
                self._check_is_end()
                break
            self.offset += len(line)
            self._lines += 1
            yield text

    def unseal(self, line: bytes) -> bytes | None:
        """The line's JSON if it is the sound successor of the last one."""
        line = line.rstrip(b"\r\n")
        body = line[:-_SEAL_LENGTH]
        checksum = zlib.crc32(body, self.checksum)
        if not body or line[-_SEAL_LENGTH:] != _SEAL % checksum:
            return None
        self.checksum = checksum
        return body + b"}"

    def _check_is_end(self) -> None:
        whole = self.tail.endswith(b"\n")
        if self._lines == 0 and (whole or self.tail[:1] not in (b"{", b"\0")):
            raise InputError(
                f"{self._path} is not a journal of nkoray's, or its first line is damaged. Nothing was "
                "changed. Restore it from a copy, or use another folder."
            )
        if whole and self._file.read().strip():
            raise InputError(
                f"{self._path} is damaged at line {self._lines + 1:,}: the line was changed, or one before "
                "it is missing. Nothing was changed. Restore it from a copy; or keep a copy, delete that "
                f"line and all after it, and run again to go on from line {self._lines:,}."
            )


def read_journal(path: Path) -> list[Record]:
    """Every sound record, changing nothing."""
    with path.open("rb") as file:
        return JournalReader(file, path).read()


class Records:
    """The sound records that a journal held at one moment. Each pass reads them anew, so they take no memory."""

    def __init__(self, path: Path, count: int) -> None:
        self._path, self._count = path, count

    @classmethod
    def of(cls, path: Path) -> Records:
        with path.open("rb") as file:
            return cls(path, sum(1 for _ in JournalReader(file, path).lines()))

    def __bool__(self) -> bool:
        return self._count > 0

    def __iter__(self) -> Iterator[Record]:
        return self.of_kind()

    def of_kind(self, *kinds: str) -> Iterator[Record]:
        """Only these are parsed."""
        if not self:
            return
        mark = re.compile(f'"kind":"(?:{"|".join(kinds)})"'.encode() if kinds else b"")
        with self._path.open("rb") as file:
            for line in itertools.islice(file, self._count):
                if mark.search(line):
                    record = json.loads(line.rstrip(b"\r\n")[:-_SEAL_LENGTH].decode() + "}")
                    if not kinds or record["kind"] in kinds:
                        yield record


class Journal:
    """The writer. Opening changes nothing; the first write mends a torn end. Hold `folder_lock`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file: BinaryIO | None = None
        self._buffer: list[bytes] = []
        self._unsynced = False
        self._failure: OSError | None = None
        self._size, self._checksum, self._torn = 0, 0, b""
        self.records = Records(path, 0)
        """What the file held when it was opened."""
        if path.exists():
            self._load()

    def append(self, record: Record) -> None:
        body = _encode(record).encode()[:-1]
        self._checksum = zlib.crc32(body, self._checksum)
        self._buffer.append(body + _SEAL % self._checksum + b"\n")

    def flush(self) -> None:
        """Make what was appended outlast this process."""
        with self._naming_the_cure():
            if self._buffer:
                file = self._file or self._open()
                if os.fstat(file.fileno()).st_size != self._size:
                    raise Superseded.at(self.path)
                unwritten, self._buffer = memoryview(b"".join(self._buffer)), []
                self._size += len(unwritten)
                while unwritten:
                    unwritten = unwritten[file.write(unwritten) :]
                self._unsynced = True

    def sync(self) -> None:
        """Make what was appended outlast this machine's power."""
        self.flush()
        if self._file and self._unsynced:
            with self._naming_the_cure():
                os.fsync(self._file.fileno())
            self._unsynced = False

    def close(self) -> None:
        if self._file:
            self._file.close()

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _load(self) -> None:
        with self.path.open("rb") as file:
            reader = JournalReader(file, self.path)
            count = sum(1 for _ in reader.lines())
        self._size, self._torn = reader.offset, reader.tail
        if reader.unseal(reader.tail):  # It lacks only its newline.
            count += 1
            self._size, self._torn = self._size + len(reader.tail), b""
            self._buffer.append(b"\n")
        self._checksum, self.records = reader.checksum, Records(self.path, count)

    def _open(self) -> BinaryIO:
        with self.path.open("a+b") as file:
            file.seek(self._size)
            if file.read(len(self._torn) + 1) != self._torn:
                raise Superseded.at(self.path)
        if self._torn.endswith(b"\n") and self._torn.strip():  # No ordinary crash leaves this.
            aside = self.path.with_name(self.path.name + ".torn")
            with aside.open("ab") as file:
                file.write(self._torn)
            log.warning("The last line of %s is damaged. It was moved to %s.", self.path, aside.name)
        self._file = self.path.open("ab", buffering=0)
        self._file.truncate(self._size)
        sync_folder(self.path.parent)
        return self._file

    @contextmanager
    def _naming_the_cure(self) -> Iterator[None]:
        """After one failed write the file's end is unknown, so nothing more may be added to it."""
        if self._failure:
            raise self._failure
        try:
            yield
        except OSError as error:
            self._failure = write_failure(self.path, error)
            raise self._failure from error
