"""The budget ledger: every increment is queued, out, or charged, and never two of these."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.study import Proposal, Study


@dataclass(frozen=True)
class Increment:
    """One elementary time step to simulate at `params`; with `coarse`, on the coarse simulator."""

    id: int
    point: int
    params: dict[str, Any] = field(hash=False)
    coarse: bool = False


class Ledger:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._queued: OrderedDict[int, tuple[int, bool]] = OrderedDict()
        self._out: dict[int, tuple[int, bool]] = {}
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
        """The first queued increment, unless a budget lowered on a resume no longer covers it."""
        for increment, (_, coarse) in self._queued.items():
            cost = self._cost(self._taken[0] + (not coarse), self._taken[1] + coarse)
            return increment if cost <= self._study.budget + 1e-9 else None
        return None

    def admit(self, proposals: Iterable[Proposal]) -> list[tuple[int, int, bool]]:
        """Queue what the budget and the largest time per point allow, as (point, count, coarse)."""
        study, admitted = self._study, []
        for proposal in proposals:
            count = min(int(proposal.count), study.affordable(proposal.coarse))
            if count <= 0:
                continue
            point = self._point(proposal.where)
            if not proposal.coarse:
                count = int(min(count, study.room(point)))
            if count > 0:
                self.queue(point, count, proposal.coarse)
                admitted.append((point, count, proposal.coarse))
        return admitted

    def queue(self, point: int, count: int, coarse: bool) -> None:
        study = self._study
        self._queued.update(dict.fromkeys(range(study.planned, study.planned + count), (point, coarse)))
        (study.coarse if coarse else study.observations).expect(point, count)
        study.planned += count
        study.planned_coarse += count * coarse
        study.outstanding += count

    def hand_out(self, increment: int) -> Increment:
        if increment not in self._queued:
            raise InputError(f"increment {increment} was never planned, or has been given out already.")
        point, coarse = self._out[increment] = self._queued.pop(increment)
        self._taken[coarse] += 1
        return Increment(increment, point, dict(self._study.points.params[point]), coarse)

    def take_back(self, increment: Increment) -> None:
        _, coarse = self._queued[increment.id] = self._withdraw(increment)
        self._queued.move_to_end(increment.id, last=False)
        self._taken[coarse] -= 1

    def charge(self, increment: Increment) -> None:
        point, coarse = self._withdraw(increment)
        (self._study.coarse if coarse else self._study.observations).expect(point, -1)
        self._study.outstanding -= 1
        self._charged[coarse] += 1

    def _withdraw(self, increment: Increment) -> tuple[int, bool]:
        if not isinstance(increment, Increment):
            raise InputError(f"pass the Increment that ask() returned, not {type(increment).__name__}.")
        if self._out.get(increment.id) != (increment.point, increment.coarse):
            raise InputError(
                f"increment {increment.id} is not out: it was told already, or another optimizer handed it out. "
                "Tell, fail or release each increment once."
            )
        return self._out.pop(increment.id)

    def _point(self, where: int | np.ndarray) -> int:
        if not isinstance(where, np.ndarray):
            return int(where)
        unit = self._study.space.snap(where)
        point = self._study.points.find(unit)
        return self._study.add_point(unit) if point is None else point

    def _cost(self, fine: int, coarse: int) -> float:
        return fine + coarse * self._study.coarse_cost if coarse and self._study.coarse_cost else fine
