"""`studies.jsonl`: a line for each study that has ended, appended and synced before it is used."""

import itertools
import json
import logging
import os
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import from_json

from nkoray.files import strict_json, sync_folder, write_failure
from nkoray.store.grid.rows import Row
from nkoray.store.lock import Superseded

log = logging.getLogger("nkoray")


class RowEntry(NamedTuple):
    """Where a study's line begins, and the little of it that scheduling needs."""

    offset: int
    failed: bool
    seconds: float


class GridRecord:
    """Rows stay on disk. In memory is `entries`, which holds each study's latest line by its id.

    A study can always be run again, so a line that is torn or damaged only counts as missing.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "studies.jsonl"
        self.entries: dict[str, RowEntry] = {}
        self._end = 0
        self._lines = 0
        self.refresh()

    def refresh(self) -> list[str]:
        """Take in the lines that were added by another process, and return their studies' ids."""
        added, damaged = [], []
        for line in self._whole_lines():
            self._lines += 1
            if (row := _parse(line)) is None:
                damaged.append(self._lines)
            else:
                self._note(row)
                added.append(row["study"])
            self._end += len(line)
        if damaged:
            log.warning(
                "%s: %d damaged line(s), the first at line %d, are left as they are and not used. "
                "`nkoray bench` runs any study that they leave missing.",
                *(self.path, len(damaged), damaged[0]),
            )
        return added

    def append(self, rows: Sequence[Row]) -> None:
        """Only the process that holds the folder's lock may call this."""
        if any(self._whole_lines()):
            raise Superseded.at(self.path)
        lines = [_format(row) for row in rows]
        try:
            with self.path.open("ab") as file:
                file.truncate(self._end)  # A kill or a full disk may have left half a line.
                file.write(b"".join(lines))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise write_failure(self.path, error) from error
        if self._end == 0:
            sync_folder(self.path.parent)
        for row, line in zip(rows, lines, strict=True):
            self._note(row)
            self._end += len(line)

    def read(self, study_id: str) -> Row:
        (row,) = self.read_each([study_id])
        return row

    def read_each(self, study_ids: Sequence[str]) -> Iterator[Row]:
        if study_ids:
            with self.path.open("rb") as file:
                for study_id in study_ids:
                    file.seek(self.entries[study_id].offset)
                    yield _decode(file.readline())["row"]

    def _note(self, row: Row) -> None:
        self.entries[row["study"]] = RowEntry(self._end, row["status"] == "failed", row["seconds"])

    def _whole_lines(self) -> Iterator[bytes]:
        if self.path.exists():
            with self.path.open("rb") as file:
                file.seek(self._end)
                yield from itertools.takewhile(lambda line: line.endswith(b"\n"), file)


def _format(row: Row) -> bytes:
    return _seal(json.dumps(strict_json(row), separators=(",", ":")).encode()) + b"\n"


def _seal(body: bytes) -> bytes:
    return b'{"crc":"%08x","row":%b}' % (zlib.crc32(body), body)


def _parse(line: bytes) -> Row | None:
    """The row without its curve, which is most of the reading and none of the scheduling."""
    sealed = line.rstrip(b"\r\n")
    body = sealed.partition(b'"row":')[2][:-1]
    if not body or _seal(body) != sealed:
        return None
    before, _, rest = body.partition(b',"curve":[[')
    return _decode(before + rest.partition(b"]]")[2])


def _decode(text: bytes) -> dict[str, Any]:
    try:
        return dict(from_json(text))  # Several times as fast on numbers as the standard library.
    except ValueError:  # It refuses a lone surrogate, as in an error about a file name that is not UTF-8.
        return dict(json.loads(text))
