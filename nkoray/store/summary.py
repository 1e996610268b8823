"""What a journal says of its study, read without replaying the optimizer."""

from __future__ import annotations

from typing import Any, NamedTuple

from nkoray.store.journal import Record

_SETTINGS = (
    *("simulator", "coarse_simulator", "coarse_cost", "method", "direction", "budget", "seed"),
    *("noise_variance", "variance_law", "max_increments_per_point"),
    *(
        "objective",
        "targets",
        "constraints",
        "baseline",
        "start",
        "common_random_numbers",
        "outliers",
        "tolerance",
    ),
)
# Every step at first, then one each half per cent: 1,500 points for a budget of 100,000.
_LEAST_GROWTH = 1.005


class CurvePoint(NamedTuple):
    step: int
    """The budget spent."""
    time: float
    metrics: dict[str, float]


class Definition(NamedTuple):
    """A journal's first line. `settings` are under the names of `optimize`'s arguments."""

    id: str
    name: str
    created: float
    space: dict[str, Any]
    settings: dict[str, Any]
    earlier_results: int

    @classmethod
    def of(cls, header: Record, function: str = "function") -> Definition:
        """The word `function` stands for a variance law that is stored as a table."""
        settings = {key: header.get(key) for key in _SETTINGS}
        if isinstance(settings["variance_law"], dict):
            settings["variance_law"] = function
        return cls(
            header["id"], header["name"], header["created"], header["space"], settings, len(header["data"])
        )


class Stop(NamedTuple):
    reason: str
    time: float
    params: dict[str, Any]
    interval: list[float | None] | None


class Summary:
    """The latest run's budget, workers and stop, and the estimates: at most one point to a step, in order."""

    definition: Definition
    budget: int

    def __init__(self) -> None:
        self.workers: int | None = None
        self.stop: Stop | None = None
        self.run_id: str | None = None
        self.points: list[CurvePoint] = []
        self._held: CurvePoint | None = None
        self._failures = 0
        self._time = 0.0

    def take_in(self, record: Record) -> None:
        self._time = record.get("ended") or record.get("time") or self._time
        match record["kind"]:
            case "study":
                self.definition, self.budget = Definition.of(record), record["budget"]
            case "start":
                self.budget, self.workers, self.stop = record["budget"], record.get("workers"), None
            case "increment":
                self._failures += "error" in record
            case "plan" if record["estimate"]:
                self._advance(record["estimate"]["spent"], record["estimate"])
            case "stop":
                answer = record.get("answer") or {}
                self.stop = Stop(
                    record["reason"], record["time"], answer.get("params", {}), answer.get("interval")
                )
                self._advance(record["spent"], answer)
                self._release(growth=1.0)
            case "tracking":
                self.run_id = record["run_id"]

    def _advance(self, spent: float, estimate: Record) -> None:
        """A point is held until a later step is seen, since the answer may yet come at this one."""
        if self._held and self._held.step < int(spent):
            self._release(_LEAST_GROWTH)
        metrics = {
            "estimate": estimate.get("value"),
            "estimate_sd": estimate.get("sd"),
            "failures": self._failures,
        }
        self._held = CurvePoint(int(spent), self._time, {k: v for k, v in metrics.items() if v is not None})

    def _release(self, growth: float) -> None:
        if self._held and (not self.points or self._held.step > growth * self.points[-1].step):
            self.points.append(self._held)
        self._held = None
