"""What a journal says of its study, read without replaying the optimizer."""

from __future__ import annotations

from typing import Any, NamedTuple

from nkoray.store.journal import Record
from nkoray.store.records import RecordReader, Stop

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


class Summary(RecordReader):
    """With the course of the estimates: at most one point to a step, in order."""

    def __init__(self) -> None:
        super().__init__()
        self.points: list[CurvePoint] = []
        self._held: CurvePoint | None = None

    def _on_plan(self, plan: Record, phase: str, estimate: Record | None) -> None:
        # A confirmation begins anew, from fresh results alone, so it is a curve of its own.
        if estimate and phase == "confirm":
            self._advance(estimate["spent"], _metrics("confirmation", estimate))
        elif estimate:  # `estimate_sd` will end with the answer's, which is of another kind.
            self._advance(estimate["spent"], _metrics("estimate", estimate) | {"search_sd": estimate["sd"]})

    def _on_stop(self, stop: Stop) -> None:
        self._advance(stop.spent, self._final_metrics(stop.answer))
        self._release(growth=1.0)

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
        self._held = CurvePoint(int(spent), self.time, known | {"failures": self.failures})

    def _release(self, growth: float) -> None:
        if self._held and (not self.points or self._held.step > growth * self.points[-1].step):
            self.points.append(self._held)
        self._held = None


def _metrics(name: str, estimate: Record) -> dict[str, float | None]:
    return {name: estimate.get("value"), f"{name}_sd": estimate.get("sd")}
