"""The budget ledger: every increment is queued, out, or charged, and never two of these."""

from collections import ChainMap, Counter, OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from nkoray.errors import InputError
from nkoray.study import COARSE, NO_SCENARIO, TRUTH, Condition, Proposal, Study

OUT_OF_TIME = "time_budget"


@dataclass(frozen=True)
class Increment:
    """One piece of simulation that `Optimizer.ask` hands out, and the unit of budget.

    Attributes:
        id: Its number in the study.
        point: The number of its setting. Increments that repeat a setting have the same one.
        params: The setting to simulate, with its scenario's and fidelity's inputs, as plain values by name.
        coarse: Whether it is of the coarse simulator, or of any fidelity but the last.
        stream: The integer to seed the simulation from. It is the `id`, unless the study has common random
            numbers: then increments at different points share streams.
        scenario: The name of its scenario, if the study has any.
        fidelity: The name of its level, if the study has any.
    """

    id: int
    point: int
    params: dict[str, Any] = field(hash=False)
    coarse: bool = False
    stream: int = -1
    scenario: str | None = None
    fidelity: str | None = None

    def __post_init__(self) -> None:
        if self.stream < 0:
            object.__setattr__(self, "stream", self.id)

    @classmethod
    def _at(cls, number: int, point: int, study: Study, condition: Condition) -> Self:
        levels, scenarios, (stream, level, scenario) = study.fidelities, study.scenarios, condition
        if not study.shares_seeds:
            condition, stream = condition._replace(stream=number), number
        params = study.inputs(study.points.params[point], level, scenario)
        names = (
            scenarios.names[scenario] if scenarios else None,
            levels.names[level] if levels.are_named else None,
        )
        increment = cls(number, point, params, level != TRUTH, stream, *names)
        vars(increment)["_condition"] = condition
        return increment

    @cached_property
    def _condition(self) -> Condition:
        """What nkoray itself reads. The fields are the user's view of it."""
        return Condition(self.stream, COARSE if self.coarse else TRUTH)


Place = tuple[int, int, int]
"""A point, a fidelity and a scenario: where a chain goes on, and where a simulator works or fails."""


def place_of(increment: Increment) -> Place:
    return increment.point, increment._condition.fidelity, increment._condition.scenario


class Batch(NamedTuple):
    """Increments that were planned together at a point, on the streams from that of `first` up."""

    point: int
    size: int
    first: Condition


class Ledger:
    """With `aligned` streams, the k-th increment at every point has stream k unless its proposal names one."""

    def __init__(self, study: Study, aligned: bool = False) -> None:
        self._study = study
        self._aligned = aligned
        self._queued: OrderedDict[int, tuple[int, Condition]] = OrderedDict()
        self._out: dict[int, tuple[int, Condition]] = {}
        study.unfinished = ChainMap(self._queued, self._out)
        self._planned_at: Counter[tuple[int, int]] = Counter()
        self._taken = [0] * len(study.costs)  # by fidelity, the increments that are out or charged
        self._charged = [0] * len(study.costs)

    @property
    def spent(self) -> float:
        return self._cost(self._charged)

    @property
    def any_out(self) -> bool:
        return bool(self._out)

    @property
    def any_queued(self) -> bool:
        return bool(self._queued)

    @property
    def next_affordable(self) -> int | None:
        """The first queued increment, unless time is up or a budget that was lowered no longer covers it."""
        if self._study.stop_reason == OUT_OF_TIME:
            return None
        for increment, (_, condition) in self._queued.items():
            taken = self._taken.copy()
            taken[condition.fidelity] += 1
            return increment if self._cost(taken) <= self._study.budget + 1e-9 else None
        return None

    def admit(self, proposals: Iterable[Proposal]) -> list[Batch]:
        """Queue what the budget and the largest time per point allow."""
        study, admitted = self._study, []
        for proposal in proposals:
            count = min(int(proposal.count), study.affordable(proposal.fidelity))
            if count <= 0:
                continue
            point = self._point(proposal.where)
            if proposal.fidelity == TRUTH:
                count = int(min(count, study.room(point)))
            if count > 0:
                admitted.append(Batch(point, count, proposal.condition(self._stream(point, proposal))))
                self.queue(*admitted[-1])
        return admitted

    def queue(self, point: int, count: int, first: Condition) -> None:
        study = self._study
        for number, condition in enumerate(map(first.shifted, range(count)), study.planned):
            drawn = study.scenarios.of_stream(condition.stream) if study.scenarios.drawn else NO_SCENARIO
            self._queued[number] = point, condition._replace(scenario=drawn) if drawn >= 0 else condition
        study.next_stream = max(study.next_stream, first.stream + count)
        if study.common_random_numbers:
            has_truth = self._planned_at[point, TRUTH] > 0
            self._planned_at[point, first.fidelity] += count
            if first.fidelity == TRUTH and not has_truth:
                study.streams.pop(point, None)
            if first.fidelity == TRUTH or not has_truth:
                study.streams.setdefault(point, []).append((first.stream, count))
        study.by_fidelity[first.fidelity].expect(point, count)
        study.planned += count
        study.planned_by_fidelity[first.fidelity] += count
        study.outstanding += count

    def hand_out(self, increment: int) -> Increment:
        if increment not in self._queued:
            raise InputError(f"increment {increment} was never planned, or has been given out already.")
        point, condition = self._out[increment] = self._queued.pop(increment)
        self._taken[condition.fidelity] += 1
        return Increment._at(increment, point, self._study, condition)

    def take_back(self, increment: Increment) -> None:
        _, condition = self._queued[increment.id] = self._withdraw(increment)
        self._queued.move_to_end(increment.id, last=False)
        self._taken[condition.fidelity] -= 1

    def defer(self, before: int) -> bool:
        """Queue the increments with ids below `before` behind the rest. Returns whether there are no others."""
        earlier = [increment for increment in self._queued if increment < before]
        for increment in earlier:
            self._queued.move_to_end(increment)
        return len(earlier) == len(self._queued)

    def take_all_back(self) -> None:
        for increment, (point, condition) in sorted(self._out.items(), reverse=True):
            self.take_back(Increment._at(increment, point, self._study, condition))

    def charge(self, increment: Increment) -> Condition:
        """Returns its condition as planned, whatever became of the caller's copy."""
        point, condition = self._withdraw(increment)
        self._study.by_fidelity[condition.fidelity].expect(point, -1)
        self._study.outstanding -= 1
        self._charged[condition.fidelity] += 1
        return condition

    def _withdraw(self, increment: Increment) -> tuple[int, Condition]:
        if not isinstance(increment, Increment):
            raise InputError(f"pass the Increment that ask() returned, not {type(increment).__name__}.")
        out = self._out.get(increment.id)
        if out is None or (out[0], out[1].fidelity != TRUTH) != (increment.point, increment.coarse):
            raise InputError(
                f"increment {increment.id} is not out: it was told already, or another optimizer handed it out. "
                "Tell, fail or release each increment once."
            )
        return self._out.pop(increment.id)

    def _stream(self, point: int, proposal: Proposal) -> int:
        if not self._study.common_random_numbers:
            return self._study.planned
        if proposal.stream is not None:
            return int(proposal.stream)
        return self._planned_at[point, proposal.fidelity] if self._aligned else self._study.next_stream

    def _point(self, where: int | np.ndarray) -> int:
        if not isinstance(where, np.ndarray):
            return int(where)
        unit = self._study.space.repair(where)
        point = self._study.points.find(unit)
        return self._study.add_point(unit) if point is None else point

    def _cost(self, counts: list[int]) -> float:
        """A whole number for as long as only the truth has cost anything."""
        spent: float = 0
        for count, cost in zip(counts, self._study.costs, strict=True):
            if count and cost:
                spent += count * cost
        return spent
