"""The points of a study's MLflow metrics, from its journal alone."""

from __future__ import annotations

from typing import NamedTuple

from nkoray.store.journal import Record

# Every step at first, then one each half per cent: 1,500 points for a budget of 100,000.
_LEAST_GROWTH = 1.005


class CurvePoint(NamedTuple):
    step: int
    """The budget spent."""
    time: float
    metrics: dict[str, float]


class Curve:
    """At most one point to a step, in order."""

    def __init__(self) -> None:
        self.points: list[CurvePoint] = []
        self._held: CurvePoint | None = None
        self._failures = 0
        self._time = 0.0

    def take_in(self, record: Record) -> None:
        self._time = record.get("ended") or record.get("time") or self._time
        if record["kind"] == "increment":
            self._failures += "error" in record
        elif record["kind"] == "plan" and record["estimate"]:
            self._advance(record["estimate"]["spent"], record["estimate"])
        elif record["kind"] == "stop":
            self._advance(record["spent"], record.get("answer") or {})
            self._release(growth=1.0)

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
