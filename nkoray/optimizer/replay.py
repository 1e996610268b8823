"""The optimizer as the coordinator, grids and reports use it: its decisions can be stored and replayed."""

import copy
import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from nkoray.methods.registry import describe_method
from nkoray.methods.scenarios import visit
from nkoray.optimizer.ask_tell import Optimizer
from nkoray.optimizer.conditions import timed_costs
from nkoray.optimizer.history import History
from nkoray.optimizer.intake import Reading
from nkoray.optimizer.ledger import OUT_OF_TIME, Batch, Increment
from nkoray.optimizer.settings import Settings
from nkoray.readers.results import read_outputs
from nkoray.results.result import Result
from nkoray.study import Condition, Proposal, Study

_HINT_SHARE, _LEAST_FOR_A_HINT = 100, 3  # A hint gets one in so many of the increments so far.
_UNCONFIRMED = (
    "Time ran out before the answer could be measured afresh, so it is provisional. A larger time_budget "
    "extends the study."
)


class StudyOptimizer(Optimizer):
    """Each plan becomes a JSON record, and a new optimizer given those records and the results carries on.

    A record holds the new points, the increments as [point, count, fidelity] and any swept scenario, and what changed
    in the method's memory, so a replay makes no decision again and fits no model.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.trace: list[dict[str, Any]] = []
        self._plans: list[dict[str, Any]] = []
        self._hints: list[dict[str, Any]] = []  # settings that are yet to be tried
        self._recorded_memory: dict[str, Any] = {}
        self._has_costs = not self._study.fidelities.untimed
        self._confirming_from: int | None = None  # the first increment of the confirmation under way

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

    @property
    def most_budget(self) -> int:
        """The count that the user allows. With a time budget, `budget` is an estimate within it."""
        return self._settings.budget

    @property
    def phase(self) -> str:
        return "design" if self._study.planned <= self._study.preplanned else self._method.phase(self._study)

    @property
    def confirming_share(self) -> float:
        return self._method.confirming_share(self._study)

    @property
    def history(self) -> History:
        return self._history

    @property
    def is_confirmed(self) -> bool:
        """Whether a result has come that had no part in choosing the answer, if the method wants one."""
        if (first := self._confirming_from) is None:
            return not self.confirming_share
        outcomes = self._study.outcomes
        return any(not math.isnan(outcomes.get(each, math.nan)) for each in range(first, self._study.planned))

    def check_outputs(self, names: Collection[str]) -> None:
        self._intake.check_names(names)

    @property
    def wanted_outputs(self) -> tuple[str, ...]:
        return tuple(self._intake.wanted())

    def read(self, increment: Increment, outcome: Any, chain: int | None = None) -> Reading:
        """What `tell` would make of a result, so that it can be journaled first."""
        return self._read(increment, outcome, chain)

    def replay_failure(self, increment: Increment, reason: str, outputs: Mapping[str, Any] | None) -> None:
        """As `fail`, keeping for the history what other outputs it had."""
        given = read_outputs(outputs or {})
        self._take(increment, Reading(self._intake.note(given), tuple(given), reason))

    def pace(self, budget: int, closing: bool | None, over: bool = False) -> None:
        """Follow the clock: expect `budget` increments in all and, once time is `over`, hand out no more."""
        study = self._study
        if over:
            study.stop_reason = OUT_OF_TIME
        elif study.stop_reason == OUT_OF_TIME:
            study.stop_reason = None
        study.budget, study.closing = min(budget, self.most_budget), closing
        self._waiting = False

    @property
    def takes_hints(self) -> bool:
        return "hints" in self._method.honours

    def hint(self, settings: list[dict[str, Any]]) -> None:
        if settings:
            self._hints += settings
            self._study.stop_reason, self._waiting = None, False

    def rebudget(self, budget: int) -> None:
        if budget != self.most_budget:
            self._settings, self._study.stop_reason = dataclasses.replace(self._settings, budget=budget), None

    def cover_spent(self) -> None:
        """A budget below what is spent already is that much."""
        self._study.budget = max(self._study.budget, math.ceil(self.spent - 1e-9))

    def abandon(self) -> None:
        """Take back all that is still out. An extension hands it out again."""
        self._ledger.take_all_back()

    def result(self) -> Result:
        result = super().result()
        if result.stop_reason != OUT_OF_TIME or not result.params or self.is_confirmed:
            return result
        return dataclasses.replace(
            result, provisional=True, confirmed=False, notes=(*result.notes, _UNCONFIRMED)
        )

    def check_start(self) -> None:
        self._method.check_start(self._study)

    def take_plans(self) -> list[dict[str, Any]]:
        plans, self._plans = self._plans, []
        return plans

    def replay_plan(self, record: Mapping[str, Any]) -> None:
        study = self._study
        for params in record.get("tried", ()):  # As given, which their places would round.
            self._point_at(self._hints.pop(self._hints.index(params)))
        for unit in () if "tried" in record else record["points"]:
            study.add_point(np.array(unit, dtype=float))
        streams = record.get("streams") or [None] * len(record["increments"])
        study.costs = tuple(record.get("costs", study.costs))
        self._has_costs |= "costs" in record
        for (point, count, *under), stream in zip(record["increments"], streams, strict=True):
            self._ledger.queue(point, count, Condition(study.planned if stream is None else stream, *under))
        self._recorded_memory.update(record["memory"])
        study.memory.update(copy.deepcopy(record["memory"]))
        # With another budget or tolerance the method is asked again whether it has more to do.
        stop = record.get("stop")
        stands = stop and (stop["budget"], stop.get("tolerance")) == (self.most_budget, study.tolerance)
        study.stop_reason = stop["reason"] if stop and stands else None
        self._follow(record)

    def replay_increment(self, increment: int) -> Increment:
        """The planned increment with this id, now out, so that its stored result can be told."""
        return self._ledger.hand_out(increment)

    def _check_goal(self) -> None:
        """A stored study opens whatever its goal. One that is to run is checked as it is prepared."""

    def _needs_a_plan(self) -> bool:
        """When the clock closes the search, what it had planned gives way to the confirmation."""
        if not self._study.closing:
            return super()._needs_a_plan()
        first = self._confirming_from
        return self._ledger.defer(self._study.planned if first is None else first)

    def _propose(self) -> Sequence[Proposal]:
        """Hints wait for the first design, which is only made as the first plan."""
        study = self._study
        if not self._hints or study.planned <= study.preplanned:
            return super()._propose()
        hints, self._hints, study.cache["incumbent"] = self._hints, [], None
        count, known = max(study.planned // _HINT_SHARE, _LEAST_FOR_A_HINT, visit(study)), len(study.points)
        points = dict.fromkeys(map(self._point_at, hints))
        return [Proposal(point, count, stream=0 if point >= known else None) for point in points]

    def _plan(self) -> list[Batch]:
        study, hints = self._study, self._hints
        known, is_given = len(study.points), study.planned < study.preplanned
        costs = None if self._has_costs else timed_costs(study)
        before, study.costs = study.costs, costs or study.costs
        admitted = super()._plan()
        if not (admitted or study.stop_reason):
            study.costs = before
        if admitted or study.stop_reason or hints is not self._hints:
            record = {
                "points": study.points.units[known:].tolist(),
                "increments": [
                    [point, count, *first[1 : 2 + study.scenarios.swept]] for point, count, first in admitted
                ],
                "memory": self._memory_changes(),
                "estimate": None if is_given else self._estimate(),
                "phase": self.phase,
            }
            if hints is not self._hints:
                record["tried"] = hints
            if costs:
                record["costs"], self._has_costs = costs, True
            if study.common_random_numbers:
                record["streams"] = [batch.first.stream for batch in admitted]
            if study.stop_reason:
                record["stop"] = {
                    "reason": study.stop_reason,
                    "budget": self.most_budget,
                    "tolerance": study.tolerance,
                }
            self._plans.append(record)
            self._follow(record)
        if study.closing and self._confirming_from is not None:
            self._ledger.defer(self._confirming_from)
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
        return {
            "spent": self.spent,
            "params": self._study.points.params_at(answer.unit),
            "value": self._study.sign * float(answer.value),
            "sd": float(answer.sd) if math.isfinite(answer.sd) else None,
        } | ({"margins": self._margins(answer.outputs)} if self._study.goal.limits and answer.outputs else {})

    def _margins(self, outputs: Mapping[str, float]) -> dict[str, float]:
        """Each constrained output's least slack."""
        slacks = [
            (limit.output, float(limit.slack(outputs[limit.output]))) for limit in self._study.goal.limits
        ]
        return dict(sorted((each for each in slacks if math.isfinite(each[1])), key=lambda each: -each[1]))

    def _follow(self, plan: Mapping[str, Any]) -> None:
        if plan.get("phase") != "confirm":
            self._confirming_from = None
        elif self._confirming_from is None:
            self._confirming_from = self._study.planned - sum(count for _, count, *_ in plan["increments"])
        estimate = plan["estimate"]
        if estimate and not (self.trace and self.trace[-1]["spent"] == estimate["spent"]):
            # Before plans had a phase, only `auto` confirmed, and it then kept its answer in memory.
            phase = plan.get("phase") or ("confirm" if self._study.memory.get("answer") else "search")
            self.trace.append(estimate | {"phase": phase})
