"""What a journal says of its study, read without replaying the optimizer."""

from __future__ import annotations

from typing import Any, NamedTuple

from nkoray.store.journal import Record
from nkoray.store.records import Charged, RecordReader, Stop

_SETTINGS = (
    *("simulator", "coarse_simulator", "coarse_cost", "method", "direction", "budget", "seed"),
    *("noise_variance", "variance_law", "max_increments_per_point"),
    *("objective", "targets", "constraints", "baseline", "start"),
    *("common_random_numbers", "outliers", "tolerance", "scenarios", "fidelities"),
)
# Every step at first, then one each half per cent: 1,500 points for a budget of 100,000.
_LEAST_GROWTH = 1.005
_MOST_LISTED = 16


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
        for key in ("scenarios", "fidelities"):
            if len(rows := settings[key] or ()) > _MOST_LISTED:
                settings[key] = f"a table of {len(rows):,} rows"
        return cls(
            header["id"], header["name"], header["created"], header["space"], settings, len(header["data"])
        )

    @property
    def objective(self) -> str:
        """What the answer's `value` is of."""
        objective = "squared misses" if self.settings["targets"] else self.settings["objective"] or "value"
        return objective if isinstance(objective, str) else next(iter(objective))

    @property
    def maximizes(self) -> bool:
        named = self.settings["objective"]
        return bool(
            (named[self.objective] if isinstance(named, dict) else self.settings["direction"]) == "maximize"
        )


class Summary(RecordReader):
    """With the course of the estimates: at most one point to a step, in order."""

    def __init__(self) -> None:
        super().__init__()
        self.points: list[CurvePoint] = []
        self.increments = 0
        self._held: CurvePoint | None = None

    @property
    def answer(self) -> Record:
        """Empty while the study runs."""
        return self.stop.answer if self.stop else {}

    def _on_increment(self, charged: Charged) -> None:
        self.increments += 1

    def _on_plan(self, plan: Record, phase: str, estimate: Record | None) -> None:
        # A confirmation begins anew, from fresh results alone, so it is a curve of its own.
        if estimate and phase == "confirm":
            self._advance(estimate["spent"], _metrics("confirmation", estimate), estimate.get("margins", {}))
        elif estimate:  # `estimate_sd` will end with the answer's, which is of another kind.
            metrics = _metrics("estimate", estimate) | {"search_sd": estimate["sd"]}
            self._advance(estimate["spent"], metrics, estimate.get("margins", {}))

    def _on_stop(self, stop: Stop) -> None:
        metrics, margins = _metrics("estimate", stop.answer), dict[str, float]()
        if self._held and "confirmation" in self._held.metrics and not stop.answer.get("provisional", True):
            metrics |= _metrics("confirmation", stop.answer)
            stop.answer.setdefault("confirmed", True)  # An older journal does not say.
        for each in stop.answer.get("requirements", ()):
            if (margin := each["margin"]["value"]) is not None:
                margins[each["output"]] = min(margin, margins.get(each["output"], margin))
        self._advance(stop.spent, metrics, margins)
        self._release(growth=1.0)

    def _advance(self, spent: float, metrics: dict[str, float | None], margins: dict[str, float]) -> None:
        """A point is held until a later step is seen, since the answer may yet come at this one."""
        if self._held and self._held.step < int(spent):
            self._release(_LEAST_GROWTH)
        known = {key: value for key, value in metrics.items() if value is not None}
        known |= {f"margins/{output}": margin for output, margin in margins.items()}
        self._held = CurvePoint(int(spent), self.time, known | {"failures": self.failures})

    def _release(self, growth: float) -> None:
        if self._held and (not self.points or self._held.step > growth * self.points[-1].step):
            self.points.append(self._held)
        self._held = None


def _metrics(name: str, estimate: Record) -> dict[str, float | None]:
    return {name: estimate.get("value"), f"{name}_sd": estimate.get("sd")}
