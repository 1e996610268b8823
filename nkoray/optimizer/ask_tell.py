"""The one optimizer that the coordinator, grids and users' own schedulers all drive."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from nkoray.errors import InputError, check_integer
from nkoray.methods.baselines.repeat import Repeat
from nkoray.methods.registry import create_method
from nkoray.models.blas import one_thread
from nkoray.models.kriging import MAX_POINTS
from nkoray.observations import VarianceLaw
from nkoray.optimizer.history import Row, history_frame
from nkoray.optimizer.ledger import Batch, Increment, Ledger
from nkoray.optimizer.result import Result
from nkoray.optimizer.settings import Settings
from nkoray.readers.results import fault_in, read_outcome
from nkoray.space import Space
from nkoray.study import Z95, Answer, Study


class Optimizer:
    """Hands out increments with `ask` and takes their results with `tell`, any number at once, in any order.

    `budget` counts increments. `noise_variance` is that of one increment, where it is known. `variance_law` says
    how a chain's variance falls with its time t: a power p for C/tᵖ (1 by default), or a function of t that
    gives the variance itself. `coarse_cost` is what an increment of a coarse simulator costs, in fine ones.
    """

    def __init__(
        self,
        space: Mapping[str, Any] | Space,
        budget: int,
        *,
        direction: str = "minimize",
        method: Any = "auto",
        noise_variance: float | None = None,
        seed: int = 0,
        variance_law: float | Callable[[int], float] | None = None,
        max_increments_per_point: int | None = None,
        coarse_cost: float | None = None,
    ) -> None:
        settings = self._settings = Settings(
            space=space,
            budget=budget,
            direction=direction,
            method=method,
            noise_variance=noise_variance,
            seed=seed,
            variance_law=variance_law,
            max_increments_per_point=max_increments_per_point,
            coarse_cost=coarse_cost,
        )
        self._study = Study(
            settings.space,
            settings.budget,
            sign=1.0 if settings.direction == "minimize" else -1.0,
            seed=settings.seed,
            noise_variance=settings.noise_variance,
            law=VarianceLaw(settings.variance_law),
            max_time=settings.max_time,
            coarse_cost=settings.coarse_cost,
        )
        named = create_method(method)
        self._method = named if self._study.space.dimension else Repeat()
        self._method.check(self._study)
        self._ledger = Ledger(self._study)
        self._rows: list[Row] = []
        self._failures = 0
        self._any_success = False
        self._waiting = False

    @property
    def budget(self) -> int:
        return self._study.budget

    @property
    def spent(self) -> float:
        """The budget charged so far, for results and failures."""
        return self._ledger.spent

    @property
    def done(self) -> bool:
        """Whether the study is over: nothing is out, and nothing more will be handed out."""
        if self._ledger.any_out or self._ledger.next_affordable is not None:
            return False
        return self._ledger.any_queued or self._study.remaining == 0 or self._study.stop_reason is not None

    def ask(self) -> Increment | None:
        """The next increment, or None if there is none for now; `done` says whether that is final."""
        study = self._study
        if not (self._ledger.any_queued or self._waiting or study.stop_reason) and study.remaining > 0:
            with one_thread():
                self._plan()
        increment = self._ledger.next_affordable
        return None if increment is None else self._ledger.hand_out(increment)

    def tell(self, increment: Increment, outcome: Any, *, chain: int | None = None) -> None:
        """Take in a result: a value, or a pair (mean, variance of that mean). NaN and infinity count as failures.

        With `chain`, any id of your own, the result is that chain's estimate so far and replaces its last.
        """
        value, variance = read_outcome(outcome)
        chain = None if chain is None else check_integer("chain", chain, 0, 2**63 - 1)
        if fault := fault_in(value, variance):
            self.fail(increment, fault)
            return
        reported = math.nan if variance is None else variance
        self._ledger.charge(increment)
        self._note(Row(increment.id, increment.point, increment.coarse, chain, value, reported))
        self._observe(increment.point, increment.coarse, value, variance, chain=chain)

    def fail(self, increment: Increment, reason: object = "failed") -> None:
        """Charge an increment that gave no result. It is left out of the fit, and the search learns to avoid it."""
        self._ledger.charge(increment)
        self._note(Row(increment.id, increment.point, increment.coarse, error=str(reason) or "failed"))
        self._failures += 1
        (self._study.coarse if increment.coarse else self._study.observations).add_failure(increment.point)

    def release(self, increment: Increment) -> None:
        """Give back an increment that was lost. It is not charged, and is the next to be handed out."""
        self._ledger.take_back(increment)

    def add_result(
        self, params: Mapping[str, Any], outcome: Any, *, increments: int = 1, coarse: bool = False
    ) -> None:
        """Start from an earlier result that is worth `increments`. It is free, and goes before the first ask."""
        study = self._study
        if study.planned:
            raise InputError("earlier results must be added before the first ask().")
        value, variance = read_outcome(outcome)
        if fault := fault_in(value, variance):
            raise InputError(f"an earlier result cannot be used: {fault}. Leave it out.")
        increments = check_integer("increments", increments, 1)
        unit = study.space.encode(params)
        point = study.points.find(unit)
        if point is None:
            if len(study.points) >= MAX_POINTS:
                raise InputError(
                    f"the earlier results hold more than {MAX_POINTS:,} distinct points, which is the limit. "
                    "Keep the best ones and a spread of the rest."
                )
            point = study.add_point(unit, dict(params))
        self._observe(point, bool(coarse), value, variance, time=increments)

    def result(self) -> Result:
        """The answer so far. Calling this does not change what follows."""
        study = self._study
        params: dict[str, Any] = {}
        value = sd = low = high = math.nan
        if self._any_success:
            with one_thread():
                answer = self._method.answer(study)
            params, value, sd = self._as_seen(answer)
            low, high = answer.interval or (answer.value - Z95 * sd, answer.value + Z95 * sd)
            low, high = sorted([study.sign * float(low), study.sign * float(high)])
        return Result(
            params=params,
            value=value,
            sd=sd,
            interval=(low, high),
            provisional=not self.done,
            increments=len(self._rows),
            failures=self._failures,
            stop_reason=(study.stop_reason or "budget") if self.done else None,
            history=history_frame(self._rows, study),
        )

    def _plan(self) -> list[Batch]:
        study = self._study
        admitted = self._ledger.admit(self._method.propose(study))
        if not admitted:
            self._waiting = study.outstanding > 0
            if not (self._waiting or study.stop_reason):
                study.stop_reason = "exhausted"
        return admitted

    def _note(self, row: Row) -> None:
        self._rows.append(row)
        self._study.outcomes[row.increment] = self._study.sign * row.value
        self._waiting = False

    def _observe(self, point: int, coarse: bool, value: float, variance: float | None, **how: Any) -> None:
        self._study.observe(point, {self._study.goal.first: (value, variance)}, coarse, **how)
        self._any_success |= not coarse

    def _as_seen(self, answer: Answer) -> tuple[dict[str, Any], float, float]:
        """The answer's parameters, value and SD in the user's terms."""
        study = self._study
        return study.points.params_at(answer.unit), study.sign * float(answer.value), float(answer.sd)
