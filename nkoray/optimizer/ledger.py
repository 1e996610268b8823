"""The budget ledger: every increment is queued, out, or charged, and never two of these."""

from collections import Counter, OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nkoray.errors import InputError
from nkoray.study import Proposal, Study

OUT_OF_TIME = "time_budget"


@dataclass(frozen=True)
class Increment:
    """One piece of simulation that `Optimizer.ask` hands out, and the unit of budget.

    Attributes:
        id: Its number in the study.
        point: The number of its setting. Increments that repeat a setting have the same one.
        params: The setting to simulate, as plain values by name.
        coarse: Whether to run the coarse simulator in place of the fine one.
        stream: The integer to seed the simulation from. It is the `id`, unless the study has common random
            numbers: then increments at different points share streams.
    """

    id: int
    point: int
    params: dict[str, Any] = field(hash=False)
    coarse: bool = False
    stream: int = -1

    def __post_init__(self) -> None:
        if self.stream < 0:
            object.__setattr__(self, "stream", self.id)


class Batch(NamedTuple):
    """Increments that were planned together at a point, on the streams from `stream` up."""

    point: int
    size: int
    coarse: bool
    stream: int


class _Entry(NamedTuple):
    point: int
    coarse: bool
    stream: int


class Ledger:
    """With `aligned` streams, the k-th increment at every point has stream k unless its proposal names one."""

    def __init__(self, study: Study, aligned: bool = False) -> None:
        self._study = study
        self._aligned = aligned
        self._queued: OrderedDict[int, _Entry] = OrderedDict()
        self._out: dict[int, _Entry] = {}
        self._planned_at: Counter[tuple[int, bool]] = Counter()
        self._taken = [0, 0]  # fine and coarse increments that are out or charged
        self._charged = [0, 0]

    @property
    def spent(self) -> float:
        return self._cost(*self._charged)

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
        for increment, (_, coarse, _) in self._queued.items():
            cost = self._cost(self._taken[0] + (not coarse), self._taken[1] + coarse)
            return increment if cost <= self._study.budget + 1e-9 else None
        return None

    def admit(self, proposals: Iterable[Proposal]) -> list[Batch]:
        """Queue what the budget and the largest time per point allow."""
        study, admitted = self._study, []
        for proposal in proposals:
            count = min(int(proposal.count), study.affordable(proposal.coarse))
            if count <= 0:
                continue
            point = self._point(proposal.where)
            if not proposal.coarse:
                count = int(min(count, study.room(point)))
            if count > 0:
                admitted.append(Batch(point, count, proposal.coarse, self._stream(point, proposal)))
                self.queue(*admitted[-1])
        return admitted

    def queue(self, point: int, count: int, coarse: bool, stream: int | None = None) -> None:
        study = self._study
        stream = study.planned if stream is None else stream
        self._queued.update({study.planned + k: _Entry(point, coarse, stream + k) for k in range(count)})
        study.next_stream = max(study.next_stream, stream + count)
        if study.common_random_numbers:
            self._planned_at[point, coarse] += count
            if not coarse:
                study.streams.setdefault(point, []).append((stream, count))
        (study.coarse if coarse else study.observations).expect(point, count)
        study.planned += count
        study.planned_coarse += count * coarse
        study.outstanding += count

    def hand_out(self, increment: int) -> Increment:
        if increment not in self._queued:
            raise InputError(f"increment {increment} was never planned, or has been given out already.")
        point, coarse, stream = self._out[increment] = self._queued.pop(increment)
        self._taken[coarse] += 1
        return Increment(increment, point, dict(self._study.points.params[point]), coarse, stream)

    def take_back(self, increment: Increment) -> None:
        _, coarse, _ = self._queued[increment.id] = self._withdraw(increment)
        self._queued.move_to_end(increment.id, last=False)
        self._taken[coarse] -= 1

    def defer(self, before: int) -> bool:
        """Queue the increments with ids below `before` behind the rest. Returns whether there are no others."""
        earlier = [increment for increment in self._queued if increment < before]
        for increment in earlier:
            self._queued.move_to_end(increment)
        return len(earlier) == len(self._queued)

    def take_all_back(self) -> None:
        for increment, (point, coarse, _) in sorted(self._out.items(), reverse=True):
            self.take_back(Increment(increment, point, {}, coarse))

    def charge(self, increment: Increment) -> int:
        """Returns its stream as planned, whatever became of the caller's copy."""
        point, coarse, stream = self._withdraw(increment)
        (self._study.coarse if coarse else self._study.observations).expect(point, -1)
        self._study.outstanding -= 1
        self._charged[coarse] += 1
        return stream

    def _withdraw(self, increment: Increment) -> _Entry:
        if not isinstance(increment, Increment):
            raise InputError(f"pass the Increment that ask() returned, not {type(increment).__name__}.")
        if self._out.get(increment.id, ())[:2] != (increment.point, increment.coarse):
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
        return self._planned_at[point, proposal.coarse] if self._aligned else self._study.next_stream

    def _point(self, where: int | np.ndarray) -> int:
        if not isinstance(where, np.ndarray):
            return int(where)
        unit = self._study.space.repair(where)
        point = self._study.points.find(unit)
        return self._study.add_point(unit) if point is None else point

    def _cost(self, fine: int, coarse: int) -> float:
        return fine + coarse * self._study.coarse_cost if coarse and self._study.coarse_cost else fine
