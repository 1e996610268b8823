"""The one optimizer that the coordinator, grids and users' own schedulers all drive."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nkoray.analysis.snapshot import Snapshot
from nkoray.errors import InputError, check_integer
from nkoray.gp.blas import one_thread
from nkoray.inference.conclusion import conclude
from nkoray.methods.registry import check_honoured, create_method, refusal_of_measures
from nkoray.methods.repeat import Repeat
from nkoray.methods.scenarios import dealt, visit
from nkoray.methods.selection.race import Race
from nkoray.optimizer.conditions import index_of
from nkoray.optimizer.goal_settings import check_goal
from nkoray.optimizer.history import History
from nkoray.optimizer.intake import Intake, Reading, of_a_failure
from nkoray.optimizer.ledger import Batch, Increment, Ledger
from nkoray.optimizer.settings import Settings
from nkoray.results.comparison import comparison_fields
from nkoray.results.fields import NO_ANSWER, answer_fields
from nkoray.results.result import Result
from nkoray.space import Space
from nkoray.study import (
    COARSE,
    MAX_POINTS,
    NO_SCENARIO,
    TRUTH,
    Fidelities,
    Proposal,
    Scenarios,
    Study,
    VarianceLaw,
)
from nkoray.study.designs import NO_EARLIER_RESULTS, Designs, Listed


class Optimizer:
    """Hands out increments with `ask` and takes their results with `tell`, any number at once, in any order.

    Use it with a scheduler of your own. It starts no Ray, tracks nothing and writes no file. Its arguments mean
    what they do for `optimize`: `direction`, `objective`, `targets`, `constraints` and `baseline` state the goal;
    `noise_variance`, `variance_law`, `common_random_numbers` and `outliers` describe the noise; `scenarios` and
    `fidelities` are what increments run under; and `method`, `start`, `max_increments_per_point` and `tolerance`
    steer the search.

    Args:
        space: For each parameter, `(low, high)`, a `Real`, an `Int` or a `Choice`; or `Designs`.
        budget: How many increments to spend. Failed ones count.
        seed: Decides the search, given the same results in the same order.
        coarse_cost: What a coarse increment costs, as a share of a fine one.
    """

    def __init__(
        self,
        space: Mapping[str, Any] | Space | Designs,
        budget: int,
        *,
        direction: str = "minimize",
        method: Any = "auto",
        noise_variance: float | None = None,
        seed: int = 0,
        variance_law: float | Callable[[int], float] | None = None,
        max_increments_per_point: int | None = None,
        coarse_cost: float | None = None,
        objective: str | Mapping[str, str] | None = None,
        targets: Mapping[str, Any] | None = None,
        constraints: Any = None,
        baseline: Mapping[str, Any] | str | None = None,
        start: Any = None,
        common_random_numbers: bool | None = None,
        outliers: str = "keep",
        tolerance: float | None = None,
        scenarios: Any = None,
        fidelities: Any = None,
    ) -> None:
        settings = self._settings = Settings.from_mapping(locals())
        goal = settings.goal
        self._study = Study(
            settings.space,
            settings.budget,
            goal=goal,
            seed=settings.seed,
            noise_variance=settings.noise_variance,
            law=VarianceLaw(settings.variance_law),
            max_time=settings.max_time,
            fidelities=Fidelities(settings.fidelities, settings.coarse_cost),
            scenarios=Scenarios(settings.scenarios, settings.seed, needs_each=goal.has("worst")),
            common_random_numbers=bool(settings.common_random_numbers),
            outliers=settings.outliers,
            tolerance=settings.tolerance,
        )
        for place in settings.space.places if (is_listed := isinstance(settings.space, Listed)) else ():
            self._study.add_point(place)
        if settings.baseline is not None:
            self._study.baseline = self._point_at(settings.baseline)
        self._study.starts = list(dict.fromkeys(map(self._point_at, settings.start or ())))
        self._count_first_points()
        named = Race() if is_listed else create_method(method)
        check_honoured(method, named, self._study)
        self._check_goal()
        self._method = named if self._study.space.dimension else Repeat()
        self._method.check(self._study)
        self._ledger = Ledger(self._study, aligned=not self._method.chooses_streams)
        self._intake = Intake(self._study, not settings.names_objective, refusal_of_measures(method, named))
        self._history = History()
        self._failures = 0
        self._any_success = False
        self._waiting = False

    @property
    def budget(self) -> int:
        """The number of increments to spend in all."""
        return self._study.budget

    @property
    def spent(self) -> float:
        """The budget charged so far, for results and failures."""
        return self._ledger.spent

    @property
    def done(self) -> bool:
        """Whether the study is over, with nothing out and nothing more to hand out."""
        if self._ledger.any_out or self._ledger.next_affordable is not None:
            return False
        return self._ledger.any_queued or self._study.remaining == 0 or self._study.stop_reason is not None

    def ask(self) -> Increment | None:
        """The next increment, or None if there is none for now; `done` says whether that is final."""
        study = self._study
        if self._needs_a_plan() and not (self._waiting or study.stop_reason) and study.remaining > 0:
            with one_thread():
                self._plan()
        increment = self._ledger.next_affordable
        return None if increment is None else self._ledger.hand_out(increment)

    def tell(self, increment: Increment, outcome: Any, *, chain: int | None = None) -> None:
        """Take in a result. It is a failure if an output that the study depends on is missing, NaN or infinite.

        Args:
            increment: One that `ask` gave, and that is still out.
            outcome: A value, a pair `(mean, variance of that mean)`, or a mapping of named outputs to those or
                to `Samples`.
            chain: Your own id of a continuing simulation. The outcome then replaces that chain's last estimate.
        """
        chain = None if chain is None else check_integer("chain", chain, 0, 2**63 - 1)
        self._take(increment, self._read(increment, outcome, chain), chain)

    def fail(self, increment: Increment, reason: object = "failed") -> None:
        """Charge an increment that gave no result. It is left out of the fit, and the search learns to avoid it.

        Args:
            increment: One that `ask` gave, and that is still out.
            reason: The cause, such as an exception. Its text goes in the history's column `error`.
        """
        self._take(increment, Reading({}, (), str(reason) or "failed"))

    def release(self, increment: Increment) -> None:
        """Give back an increment that was lost. It is not charged, and is the next to be handed out.

        Args:
            increment: One that `ask` gave, and that is still out.
        """
        self._ledger.take_back(increment)

    def add_result(
        self,
        params: Mapping[str, Any],
        outcome: Any,
        *,
        increments: int = 1,
        coarse: bool = False,
        scenario: str | None = None,
        fidelity: str | None = None,
    ) -> None:
        """Start from an earlier result. It costs no budget, and must come before the first `ask`.

        Args:
            params: Its setting, which must lie in the space and meet the constraints on parameters.
            outcome: The result, in any form that `tell` takes.
            increments: How many increments it is worth.
            coarse: Whether it came from the coarse simulator.
            scenario: The name of the scenario that it ran under.
            fidelity: The name of its level. By default, the last.
        """
        study = self._study
        if isinstance(study.space, Listed):
            raise InputError(NO_EARLIER_RESULTS)
        if study.planned:
            raise InputError("earlier results must be added before the first ask().")
        increments = check_integer("increments", increments, 1)
        level = COARSE if coarse else TRUTH
        if fidelity is not None:
            level = index_of("fidelity", fidelity, study.fidelities.names)
        if scenario is None and study.scenarios:
            raise InputError(
                "an earlier result has no scenario. Name it, in `scenario` or in a column of that name."
            )
        under = NO_SCENARIO if scenario is None else index_of("scenario", scenario, study.scenarios.names)
        merged = (
            f"an earlier mean of {increments:,} increments, which must be left out"
            if increments > 1
            else None
        )
        reading = self._intake.read(
            outcome, study.inputs(params, level, under), plain_will_do=True, merged=merged
        )
        if reading.fault:
            raise InputError(f"an earlier result cannot be used: {reading.fault}. Leave it out.")
        unit = study.space.encode(params)
        study.space.check_allowed(unit)
        if len(study.points) >= MAX_POINTS and study.points.find(unit) is None:
            raise InputError(
                f"the earlier results hold more than {MAX_POINTS:,} distinct points, which is the limit. "
                "Keep the best ones and a spread of the rest."
            )
        study.observe(self._point_at(params), reading.results, level, time=increments, scenario=under)
        self._any_success |= level == TRUTH
        self._count_first_points()

    def result(self) -> Result:
        """The answer so far. Calling this does not change what follows."""
        study, found = self._study, {"params": {}, **NO_ANSWER}
        if self._any_success and isinstance(study.space, Listed):
            found = comparison_fields(study, self._intake.names, ended=self.done)
        elif self._any_success:
            with one_thread():
                answer = self._method.answer(study)
                found = answer_fields(study, conclude(study, answer, self._intake.names))
            is_fresh = answer.holdout is not None and not answer.holdout.picked
            found["confirmed"] = (
                is_fresh and self.done and (bool(answer.regions) or self._method.phase(study) == "confirm")
            )
        return Result(
            **found,
            baseline=None if study.baseline is None else dict(study.points.params[study.baseline]),
            provisional=not self.done,
            increments=len(self._history),
            failures=self._failures,
            stop_reason=(study.stop_reason or "budget") if self.done else None,
            history=self._history.frame(study, self._intake.names),
            _snapshot=Snapshot.of(study),
        )

    def _check_goal(self) -> None:
        check_goal(self._study)
        if self._study.fidelities.untimed:
            raise InputError(
                "fidelities: an Optimizer sees no run times, so give each level but the last its relative_cost."
            )

    def _read(self, increment: Increment, outcome: Any, chain: int | None) -> Reading:
        params, coarse = getattr(increment, "params", {}), getattr(increment, "coarse", False)
        return self._intake.read(outcome, params, coarse, None if chain is None else "a chain's running mean")

    def _needs_a_plan(self) -> bool:
        return not self._ledger.any_queued

    def _plan(self) -> list[Batch]:
        study = self._study
        first = [Proposal(point, self._visit) for point in self._first_points[study.planned // self._visit :]]
        admitted = self._ledger.admit(dealt(study, first or self._propose()))
        if not admitted:
            self._waiting = study.outstanding > 0
            if not (self._waiting or study.stop_reason):
                study.stop_reason = "budget" if study.remaining < visit(study) else "exhausted"
        return admitted

    def _propose(self) -> Sequence[Proposal]:
        return self._method.propose(self._study)

    def _point_at(self, params: Mapping[str, Any]) -> int:
        unit = self._study.space.encode(params)
        point = self._study.points.find(unit)
        return self._study.add_point(unit, dict(params)) if point is None else point

    def _count_first_points(self) -> None:
        """The baseline and the starts have a visit each before any method plans."""
        study = self._study
        given = dict.fromkeys([] if isinstance(study.space, Listed) else [study.baseline, *study.starts])
        self._first_points = [point for point in given if point is not None and study.room(point) > 0]
        self._visit = visit(study)
        study.preplanned = len(self._first_points) * self._visit

    def _take(self, increment: Increment, reading: Reading, chain: int | None = None) -> None:
        study = self._study
        condition = self._ledger.charge(increment)
        stream, fidelity, scenario = condition
        result = reading.fault or reading.measurements[study.goal.first]
        self._history.add(increment, condition, chain, result, reading.measurements if reading.names else {})
        if isinstance(result, str):
            self._failures += 1
            for key, flag in of_a_failure(study.goal, increment.params).items():
                tries = study.tries(increment.point)
                study.observations_of(key, fidelity).add(
                    increment.point, flag, stream=stream, tries=tries, scenario=scenario
                )
            study.by_fidelity[fidelity].add_failure(increment.point)
            study.outcomes[increment.id] = math.nan
        else:
            study.observe(
                increment.point, reading.results, fidelity, chain=chain, stream=stream, scenario=scenario
            )
            self._any_success |= fidelity == TRUTH
            study.outcomes[increment.id] = 0.0 if math.isnan(result[0]) else study.sign * result[0]
        self._waiting = False
