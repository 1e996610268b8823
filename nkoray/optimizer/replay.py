"""The optimizer as the coordinator, grids and reports use it: its decisions can be stored and replayed."""

import copy
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from nkoray.methods.registry import describe_method
from nkoray.optimizer.ask_tell import Optimizer
from nkoray.optimizer.ledger import Batch, Increment
from nkoray.optimizer.settings import Settings
from nkoray.study import Study


class StudyOptimizer(Optimizer):
    """Each plan becomes a JSON record, and a new optimizer given those records and the results carries on.

    A record holds the new points, the increments as [point, count, coarse], and what changed in the method's
    memory, so a replay makes no decision again and fits no model.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.trace: list[dict[str, Any]] = []
        self._plans: list[dict[str, Any]] = []
        self._recorded_memory: dict[str, Any] = {}

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(**vars(settings))

    @property
    def study(self) -> Study:
        return self._study

    @property
    def max_workers(self) -> int | None:
        return self._method.max_workers

    @property
    def works_in_rounds(self) -> bool:
        return self._method.works_in_rounds

    @property
    def method_description(self) -> dict[str, Any]:
        return describe_method(self._settings.method)

    def check_start(self) -> None:
        self._method.check_start(self._study)

    def take_plans(self) -> list[dict[str, Any]]:
        plans, self._plans = self._plans, []
        return plans

    def replay_plan(self, record: Mapping[str, Any]) -> None:
        study = self._study
        for unit in record["points"]:
            study.add_point(np.array(unit, dtype=float))
        for point, count, coarse in record["increments"]:
            self._ledger.queue(point, count, bool(coarse))
        self._recorded_memory.update(record["memory"])
        study.memory.update(copy.deepcopy(record["memory"]))
        # With another budget the method is asked again whether it has more to do.
        stop = record.get("stop")
        study.stop_reason = stop["reason"] if stop and stop["budget"] == study.budget else None
        self._extend_trace(record["estimate"])

    def replay_increment(self, increment: int) -> Increment:
        """The planned increment with this id, now out, so that its stored result can be told."""
        return self._ledger.hand_out(increment)

    def _plan(self) -> list[Batch]:
        study = self._study
        known = len(study.points)
        admitted = super()._plan()
        if admitted or study.stop_reason:
            record = {
                "points": study.points.units[known:].tolist(),
                "increments": [[point, count, int(coarse)] for point, count, coarse, _ in admitted],
                "memory": self._memory_changes(),
                "estimate": self._estimate(),
            }
            if study.stop_reason:
                record["stop"] = {"reason": study.stop_reason, "budget": study.budget}
            self._plans.append(record)
            self._extend_trace(record["estimate"])
        return admitted

    def _memory_changes(self) -> dict[str, Any]:
        memory, recorded = self._study.memory, self._recorded_memory
        changes = {
            key: value for key, value in memory.items() if key not in recorded or recorded[key] != value
        }
        changes = copy.deepcopy(changes)
        recorded.update(changes)
        return changes

    def _estimate(self) -> dict[str, Any] | None:
        answer = self._method.incumbent(self._study) if self._any_success else None
        if answer is None:
            return None
        params, value, sd = self._as_seen(answer)
        return {
            "spent": self.spent,
            "params": params,
            "value": value,
            "sd": sd if math.isfinite(sd) else None,
        }

    def _extend_trace(self, estimate: dict[str, Any] | None) -> None:
        if estimate and not (self.trace and self.trace[-1]["spent"] == estimate["spent"]):
            self.trace.append(estimate)
