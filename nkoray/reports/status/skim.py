"""A study's journal, skimmed. Every line is checked, but only the rare and the latest ones are parsed."""

import json
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from nkoray.errors import InputError
from nkoray.store.clock import RunClock
from nkoray.store.formats import check_format
from nkoray.store.journal import JOURNAL, JournalReader, Record

_RECENT = 3000


class Skim:
    def __init__(self, folder: Path) -> None:
        self.header: Record = {}
        self.clock = RunClock()
        self.start: Record = {}
        self.stop: Record | None = None
        """The record that ended the latest run; None while it runs, or if it was killed."""
        self.run_id: str | None = None
        self.increments = 0
        self.errors: list[str] = []
        self.nodes: dict[str, str] = {}
        """Those that the latest run set aside, and why."""
        self._coarse = 0
        self._planned_coarse = bytearray()  # for each increment, by its id
        self._recent: deque[bytes] = deque(maxlen=_RECENT)
        self._plans: deque[bytes] = deque(maxlen=_RECENT)
        path = folder / JOURNAL
        if path.is_file():
            with path.open("rb") as file:
                self._read(JournalReader(file, path).lines(), path)
        if not self.header:
            raise InputError(
                f"{folder} holds no study and no grid. Give the folder that `out` named, such as runs/NAME."
            )

    @property
    def spent(self) -> float:
        return self.increments - self._coarse + self._coarse * (self.header["coarse_cost"] or 0)

    @property
    def recent(self) -> list[Record]:
        """The latest run's last increments."""
        return json.loads(b"[%b]" % b",".join(self._recent))

    @property
    def phase(self) -> str:
        return json.loads(self._plans[-1]).get("phase", "search") if self._plans else "design"

    @property
    def estimate(self) -> Record | None:
        """The last that a plan gave."""
        return next(filter(None, (json.loads(plan)["estimate"] for plan in reversed(self._plans))), None)

    def _read(self, lines: Iterator[bytes], path: Path) -> None:
        if (first := next(lines, None)) is None:
            return
        self.header = json.loads(first)
        check_format(self.header, path)
        self.clock.take_in(self.header)
        has_coarse = self.header["coarse_cost"] is not None
        for line in lines:
            if line.startswith(b'{"kind":"increment"'):
                self.increments += 1
                self._recent.append(line)
                if has_coarse or b'"error":' in line:
                    self._take_increment(json.loads(line))
            elif line.startswith(b'{"kind":"plan"'):
                self._plans.append(line)
                for _, count, coarse in json.loads(line)["increments"] if has_coarse else ():
                    self._planned_coarse += bytes([coarse]) * count
            else:
                self._take_event(json.loads(line))
        self._catch_up_the_clock()

    def _take_increment(self, record: Record) -> None:
        if "error" in record:
            self.errors.append(record["error"])
        if self._planned_coarse:
            self._coarse += self._planned_coarse[record["id"]]

    def _take_event(self, record: Record) -> None:
        self._catch_up_the_clock()
        self.clock.take_in(record)
        match record["kind"]:
            case "start":
                self.start, self.stop = record, None
                self._recent.clear()
                self.nodes.clear()
            case "node":
                self.nodes[record["node"]] = record["error"]
            case "stop":
                self.stop = record
            case "tracking":
                self.run_id = record["run_id"]

    def _catch_up_the_clock(self) -> None:
        if self._recent:
            self.clock.take_in(json.loads(self._recent[-1]))
