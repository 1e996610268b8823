"""What a journal says of its study, read without replaying the optimizer."""

from __future__ import annotations

from typing import Any, NamedTuple

from nkoray.store.clock import RunClock
from nkoray.store.journal import Record

_SETTINGS = (
    *("simulator", "coarse_simulator", "coarse_cost", "method", "direction", "budget", "seed"),
    *("noise_variance", "variance_law", "max_increments_per_point"),
    *("objective", "targets", "constraints", "baseline", "start"),
    *("common_random_numbers", "outliers", "tolerance"),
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
    answer: Record
    """As `Result.to_dict` gives it; empty if the run ended on an error."""


class Summary:
    """The latest run's budget, workers and stop, and the estimates: at most one point to a step, in order."""

    definition: Definition

    def __init__(self) -> None:
        self.clock = RunClock()
        self.workers: int | None = None
        self.tolerance: float | None = None
        self.stop: Stop | None = None
        self.run_id: str | None = None
        self.points: list[CurvePoint] = []
        self._held: CurvePoint | None = None
        self._failures = 0
        self._time = 0.0

    def take_in(self, record: Record) -> None:
        self._time = record.get("ended") or record.get("time") or self._time
        self.clock.take_in(record)
        match record["kind"]:
            case "study":
                self.definition = Definition.of(record)
            case "start":
                self.workers, self.tolerance, self.stop = record.get("workers"), record.get("tolerance"), None
            case "increment":
                self._failures += "error" in record
            case "plan" if estimate := record["estimate"]:
                # A confirmation begins anew, from fresh results alone, so it is a curve of its own.
                if record.get("phase") == "confirm":
                    self._advance(estimate["spent"], _metrics("confirmation", estimate))
                else:  # `estimate_sd` will end with the answer's, which is of another kind.
                    self._advance(
                        estimate["spent"], _metrics("estimate", estimate) | {"search_sd": estimate["sd"]}
                    )
            case "stop":
                self.stop = Stop(record["reason"], record["time"], record.get("answer") or {})
                self._advance(record["spent"], self._final_metrics(self.stop.answer))
                self._release(growth=1.0)
            case "tracking":
                self.run_id = record["run_id"]

    def _final_metrics(self, answer: Record) -> dict[str, float | None]:
        metrics = _metrics("estimate", answer) | _metrics("gain", answer.get("gain") or {})
        if self._held and "confirmation" in self._held.metrics and not answer.get("provisional", True):
            metrics |= _metrics("confirmation", answer)
        if list(outputs := answer.get("outputs", {})) != ["value"]:
            metrics |= {f"outputs/{name}": each["value"] for name, each in outputs.items()}
        for each in answer.get("requirements", ()):
            margin, key = each["margin"]["value"], f"margins/{each['output']}"
            metrics[key] = min((x for x in (margin, metrics.get(key)) if x is not None), default=None)
        return metrics | {
            "dropped": answer.get("dropped") or None,
            "trade_offs": len(answer.get("front") or ()) or None,
        }

    def _advance(self, spent: float, metrics: dict[str, float | None]) -> None:
        """A point is held until a later step is seen, since the answer may yet come at this one."""
        if self._held and self._held.step < int(spent):
            self._release(_LEAST_GROWTH)
        known = {key: value for key, value in metrics.items() if value is not None}
        self._held = CurvePoint(int(spent), self._time, known | {"failures": self._failures})

    def _release(self, growth: float) -> None:
        if self._held and (not self.points or self._held.step > growth * self.points[-1].step):
            self.points.append(self._held)
        self._held = None


def _metrics(name: str, estimate: Record) -> dict[str, float | None]:
    return {name: estimate.get("value"), f"{name}_sd": estimate.get("sd")}
