"""The one reader of a journal's records: it knows their kinds and keys, and how they leave the study."""

import json
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.errors import InputError
from nkoray.readers.samples import Digest
from nkoray.store.clock import RunClock
from nkoray.store.journal import Record, Records
from nkoray.study import Fidelities

FORMAT = 3
"""Format 2 added named outputs, goals and streams; and format 3 measures, samples, scenarios and fidelities. A study
stays in the format that it was begun in: what a resume appends has only keys and kinds that its readers pass over.
"""

_PAUSES = (None, "timeout", "interrupted", "simulator_failed", "error")
_RECENT = 3000


def check_format(record: Record, path: Path) -> None:
    """Refuse a first record that is no study's header, or is of a later release."""
    if record.get("kind") != "study":
        raise InputError(f"{path} is not the journal of a study. Use another folder.")
    if record["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {record['format']}, and this nkoray reads up to {FORMAT}. Upgrade nkoray."
        )


class Start(NamedTuple):
    """What a run was given. `values` are the simulator's run-time values. `asked` is before any steering."""

    budget: int = 0
    time_budget: float | None = None
    tolerance: float | None = None
    workers: int | None = None
    values: Mapping[str, str] = {}
    asked: Mapping[str, Any] = {}

    @classmethod
    def of(cls, record: Record) -> "Start":
        """A header will do, for a study that has not run."""
        return cls(**{key: record[key] for key in cls._fields if key in record})

    def steered(self, record: Record) -> "Start":
        return self._replace(
            **{key: value for key, value in record["changes"].items() if key in self._fields}
        )


class Stop(NamedTuple):
    reason: str
    time: float
    spent: float
    answer: Record
    """As `Result.to_dict` gives it; empty if the run ended on an error."""

    @property
    def is_final(self) -> bool:
        return self.reason not in _PAUSES


class Charged(NamedTuple):
    """An increment that has ended. Its `outcome` is as `tell` takes it; that of a failure is its other outputs."""

    id: int
    outcome: Any
    error: str | None
    chain: int | None
    replica: int
    started: float
    ended: float

    @classmethod
    def of(cls, record: Record) -> "Charged":
        outcome, error, chain = record.get("outputs"), record.get("error"), record.get("chain")
        if not outcome and error is None:
            outcome = record["value"], record.get("variance")
        elif "samples" in record:
            outcome = record["outputs"] | {key: Digest(*each) for key, each in record["samples"].items()}
        return cls(record["id"], outcome, error, chain, record["replica"], record["started"], record["ended"])


def latest_start(records: Records, header: Record) -> Start:
    start = Start.of(header)
    for record in records.of_kind("start", "steer"):
        start = Start.of(record) if record["kind"] == "start" else start.steered(record)
    return start


def latest_stop_reason(records: Records) -> str | None:
    return [None, *(record["reason"] for record in records.of_kind("stop"))][-1]


def increments_in(records: Records) -> Iterator[Charged]:
    return map(Charged.of, records.of_kind("increment"))


class RecordReader:
    """A subclass overrides the `_on_...` that it needs. At `_on_start`, the clock is still the last run's."""

    def __init__(self) -> None:
        self.header: Record = {}
        self.clock = RunClock()
        self.time = 0.0
        """That of the latest record that has one."""
        self.start = Start()
        self.stop: Stop | None = None
        """How the latest run ended; None while it runs, or if it was killed."""
        self.run_id: str | None = None
        self.failures = 0
        self.nodes: dict[str, str] = {}
        """Those that the latest run set aside, and why."""

    def take_in(self, record: Record) -> None:
        self.time = record.get("time") or self.time
        match record["kind"]:
            case "increment":
                self._on_increment(self._counted(record))
            case "plan":
                self._on_plan(record, record.get("phase", "search"), record["estimate"])
            case "study" if not self.header:
                self.header, self.start = record, Start.of(record)
                self.clock.expect(self.start.budget)
            case "start":
                self.start, self.stop, self.nodes = Start.of(record), None, {}
                self._on_start(self.start)
                self.clock.begin(
                    record.get("began") or record["time"], record["time"], self.start.time_budget
                )
                self.clock.expect(self.start.budget)
            case "steer":
                self.start = self.start.steered(record)
                self._on_steer(record["id"], record["changes"])
                self.clock.reach(record["time"])
                self.clock.time_budget = self.start.time_budget
                self.clock.expect(self.start.budget)
            case "pace":
                self._on_pace(record["budget"], record["closing"], record["over"])
                self.clock.reach(record["time"])
                self.clock.expect(record["budget"])
            case "stop":
                self.stop = Stop(
                    record["reason"], record["time"], record["spent"], record.get("answer") or {}
                )
                self._on_stop(self.stop)
                self.clock.end(self.stop.time, self.stop.spent)
            case "node":
                self.nodes[record["node"]] = record["error"]
            case "tracking":
                self.run_id = record["run_id"]

    def _counted(self, record: Record) -> Charged:
        charged = Charged.of(record)
        self.failures += charged.error is not None
        self.time = charged.ended
        self.clock.reach_result(charged.ended)
        return charged

    def _on_increment(self, charged: Charged) -> None: ...

    def _on_plan(self, plan: Record, phase: str, estimate: Record | None) -> None:
        """The whole `plan` is for the optimizer that made it."""

    def _on_start(self, start: Start) -> None: ...

    def _on_steer(self, request: str, changes: Record) -> None: ...

    def _on_pace(self, budget: int, closing: bool | None, over: bool) -> None: ...

    def _on_stop(self, stop: Stop) -> None: ...


class Skim(RecordReader):
    """For a quick look at a long journal: it parses only the rare lines and the latest ones."""

    def __init__(self, lines: Iterator[bytes], path: Path) -> None:
        super().__init__()
        self.increments = 0
        self.errors: list[str] = []
        self._charged: Counter[int] = Counter()  # by fidelity
        self._costs: Sequence[float] = (1,)
        self._fidelities = bytearray()  # of each increment, by its id
        self._recent: deque[bytes] = deque(maxlen=_RECENT)
        self._plans: deque[bytes] = deque(maxlen=_RECENT)
        if first := next(lines, None):
            check_format(header := json.loads(first), path)
            self.take_in(header)
            self._costs = Fidelities(header.get("fidelities"), header["coarse_cost"]).costs
            self._read(lines, has_levels=len(self._costs) > 1)

    @property
    def spent(self) -> float:
        return self.increments - sum(
            count * (1 - self._costs[level]) for level, count in self._charged.items()
        )

    @property
    def recent(self) -> list[Charged]:
        """The latest run's last increments."""
        return list(map(Charged.of, json.loads(b"[%b]" % b",".join(self._recent))))

    @property
    def phase(self) -> str:
        return json.loads(self._plans[-1]).get("phase", "search") if self._plans else "design"

    @property
    def estimate(self) -> Record | None:
        """The last that a plan gave."""
        return next(filter(None, (json.loads(plan)["estimate"] for plan in reversed(self._plans))), None)

    def _read(self, lines: Iterator[bytes], has_levels: bool) -> None:
        for line in lines:
            if line.startswith(b'{"kind":"increment"'):
                self.increments += 1
                self._recent.append(line)
                if has_levels or b'"error":' in line:
                    record = json.loads(line)
                    if "error" in record:
                        self.errors.append(record["error"])
                        self.failures += 1
                    if has_levels:
                        self._charged[self._fidelities[record["id"]]] += 1
            elif line.startswith(b'{"kind":"plan"'):
                self._plans.append(line)
                plan = json.loads(line) if has_levels else {}
                self._costs = plan.get("costs", self._costs)
                for _, count, fidelity, *_ in plan.get("increments", ()):
                    self._fidelities += bytes([fidelity]) * count
            else:
                self._catch_up_the_clock()
                self.take_in(json.loads(line))
        self._catch_up_the_clock()

    def _on_start(self, start: Start) -> None:
        self._recent.clear()

    def _catch_up_the_clock(self) -> None:
        if self._recent:
            self.clock.reach_result(json.loads(self._recent[-1])["ended"])
