"""Ask and tell over trials that a host keeps.

The optimizer is built anew for each decision, from the trials and the latest `Plan`. So one mechanism serves a
study that is restored, shared by processes, given trials from elsewhere, or whose space grows as it runs.
"""

import hashlib
import json
import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.integrations.hosts import Warner
from nkoray.integrations.trials import CUT, Plan, Suggestion, Trial, with_guesses
from nkoray.methods.auto.state import Confirmation, State
from nkoray.methods.initial_design import filler
from nkoray.optimizer import Result, StudyOptimizer
from nkoray.optimizer.goal_settings import check_goal
from nkoray.optimizer.settings import Settings
from nkoray.phrases import free_name
from nkoray.space import Space

_DESIGN_SHARE = 0.25  # of the budget: a space that changes later than this gets no new initial design
_SPENT = "The budget of {:,} trials is spent, so further trials repeat the answer. To search on, give a larger one."
_EXHAUSTED = "Every setting has been tried and shows no noise, so further trials repeat the answer."
_UNABLE_TO_WAIT = (
    "The search would wait for running trials, which this host does not allow. These trials repeat the answer so "
    "far, or fill the space if there is none. Run fewer at once, or raise the budget."
)
_PARTIAL = (
    "Trials that were pruned or stopped early have only a partial result. That guides the search, but the history "
    "lists them as failures, and no estimate uses them. The intervals are open until whole trials confirm the answer."
)


def checked_options(**given: Any) -> dict[str, Any]:
    """Arguments of `Optimizer`, checked before the host has shown its space."""
    if given["seed"] is None:
        given["seed"] = secrets.randbits(32)
    settings = Settings.from_mapping(given | {"space": {"x": (0, 1)}})
    return {name: getattr(settings, name) for name in given}


class TrialSearch:
    """`trials` are in the order in which they finished. `options` are arguments of `Optimizer`.

    Only one that is `deciding` the next trial uses partial results, so it is never to be asked for the answer.
    """

    def __init__(
        self,
        space: Space,
        options: Mapping[str, Any],
        trials: Sequence[Trial],
        plan: Plan | None,
        deciding: bool = False,
    ) -> None:
        self._has_cuts = any(each.error == CUT for each in trials)
        if deciding and self._has_cuts and len(options["objective"]) == 1 and not options["constraints"]:
            trials = with_guesses(trials, *options["objective"])
        self._space, self._budget = space, options["budget"]
        problem = [space.describe(), options["objective"], options.get("constraints")]
        self._problem = hashlib.sha256(json.dumps(problem).encode()).hexdigest()[:12]
        self._middle = space.values_at(np.full(space.dimension, 0.5))
        self.left_out: dict[int | str, str] = {}
        """Why each trial that cannot be used cannot."""
        self._units = {each.id: unit for each in trials if (unit := self._place(each)) is not None}
        self._trials = [each for each in trials if each.id in self._units]
        self._own = [each for each in self._trials if not each.free]
        self.started = sum(not each.free for each in trials)
        self._claimed = {
            given.slot
            for each in trials
            if (given := each.suggestion) and given.slot is not None and given.problem == self._problem
        }
        holds = (
            plan
            and plan.problem == self._problem
            and all(isinstance(each, list) or each in self._units for each in plan.points)
        )
        self.plan = plan if plan and holds else Plan(self._problem)
        budget = max(self._budget - (self.started - len(self._own)), len(self._own), 1)
        self._optimizer = StudyOptimizer(space, **{**options, "budget": budget})
        self._study = self._optimizer.study
        check_goal(self._study)
        self._points: dict[int | str, int] = {}
        self._replay()
        if not holds and len(self._own) <= _DESIGN_SHARE * budget:
            self._study.preplanned = self._study.planned
        if self.started >= self._budget and (state := State.of(self._study)).confirming is None:
            # No trial is left to measure a new place, so the answer is to be among those that were run.
            state.confirming = Confirmation(budget, self._study.planned)
            state.save(self._study)

    @property
    def exhausted(self) -> bool:
        return self._study.stop_reason is not None

    @property
    def doubts(self) -> dict[str, str]:
        """Sentences for the user, by topic."""
        doubts = {CUT: _PARTIAL} if self._has_cuts else {}
        for trial, reason in list(self.left_out.items())[:1]:
            count = len(self.left_out)
            doubts["left out"] = f"The search leaves out {count:,} of the trials. In trial {trial}, {reason}"
        return doubts

    def suggest(self, skip: int = 0) -> Suggestion | None:
        """The next trial, or None if there is none for now. It brings `plan` up to date.

        `skip` suggestions are left for other processes that are making the same decision at this moment.
        """
        if self.started >= self._budget:
            return None
        queue = [entry for entry in self.plan.queue if entry[0] not in self._claimed]
        slot = max([*self._claimed, *(slot for slot, _ in queue)], default=-1) + 1
        self._queue([point for _, point in queue])
        asked = 0
        while asked <= skip and self._optimizer.ask() is not None:
            asked += 1
        for record in self._optimizer.take_plans():
            for point, count, _ in record["increments"]:
                queue += [[slot + turn, point] for turn in range(count)]
                slot += count
            self.plan = Plan(self._problem, self._references(), queue, self._study.memory, record.get("stop"))
        if not asked:
            return None
        slot, point = queue[asked - 1]
        points = self._study.points
        return Suggestion(
            dict(points.params[point]),
            points.units[point].tolist(),
            slot,
            self._problem,
            self._optimizer.phase == "confirm",
        )

    def stand_in(self, warn: Warner | None = None) -> Suggestion:
        """For a host that cannot wait or stop: the answer once more, or the emptiest place if there is none."""
        points, is_spent = self._study.points, self.started >= self._budget
        message = (
            _SPENT.format(self._budget) if is_spent else _EXHAUSTED if self.exhausted else _UNABLE_TO_WAIT
        )
        if warn:
            warn({message: message})
        if params := self._optimizer.result().params:
            point = points.named(params)
            unit = self._space.encode(params) if point is None else points.units[point]
        else:
            where = filler(self._study, len(points) + 1)[0].where
            unit = where if isinstance(where, np.ndarray) else points.units[where]
        return Suggestion(points.params_at(unit), unit.tolist(), confirms=is_spent)

    def result(self, doubts: Mapping[str, str]) -> Result:
        result = self._optimizer.result()
        told = [each.id for each in self._own if not each.running]
        result.history.insert(0, free_name("trial", result.history.columns), told)
        notes = [*result.notes, *self.doubts.values(), *doubts.values()]
        if self._has_cuts and result.params and not result.confirmed:
            # The trials that were let through are the lucky ones, and so is any model of them.
            unknown = (-math.inf, math.inf)
            outputs = {name: replace(each, interval=unknown) for name, each in result.outputs.items()}
            result = replace(result, interval=unknown, outputs=outputs)
        if result.provisional:
            notes.append(
                f"Of a budget of {self._budget:,} trials, {self.started:,} have started and "
                f"{len(self._own) - len(told):,} are still running, so the answer is provisional."
            )
        return replace(result, notes=tuple(notes))

    def trial_at(self, params: Mapping[str, Any]) -> int | str | None:
        """The latest trial that gave a result at this setting."""
        point = self._study.points.named(params)
        found = [each.id for each in self._trials if each.outputs and self._points[each.id] == point]
        return found[-1] if found else None

    def best_trial(self) -> int | str:
        if (trial := self.trial_at(self._optimizer.result().params)) is None:
            raise InputError(
                "no trial has finished at the answer so far. Run the rest of the budget, whose last trials "
                "measure it, or take the setting from result().params."
            )
        return trial

    def _place(self, trial: Trial) -> np.ndarray | None:
        space, params = self._space, self._middle | trial.params
        if not trial.params:
            self.left_out[trial.id] = "no parameter was set."
            return None
        if trial.suggestion and len(trial.suggestion.unit) == space.dimension:
            unit = np.array(trial.suggestion.unit, dtype=float)
            if all(repr(value) == repr(params[name]) for name, value in space.decode(unit).items()):
                return space.snap(unit) if space.conditional else unit
        try:
            unit = space.encode(params)
            space.check_allowed(unit)
        except InputError as error:
            self.left_out[trial.id] = str(error)
            return None
        return unit

    def _replay(self) -> None:
        study, optimizer = self._study, self._optimizer
        by_id = {each.id: each for each in self._trials}
        for each in self.plan.points:
            if isinstance(each, list):
                # A running trial has the exact values that were given by hand.
                there = (trial for trial in self._trials if self._units[trial.id].tolist() == each)
                params = next((self._middle | trial.params for trial in there), None)
                study.add_point(np.array(each, dtype=float), params)
            else:
                study.add_point(self._units[each], self._middle | by_id[each].params)
        for trial in self._trials:
            point = study.points.find(unit := self._units[trial.id])
            self._points[trial.id] = (
                study.add_point(unit, self._middle | trial.params) if point is None else point
            )
        for trial in self._trials:
            if trial.free and not trial.running:
                self._add_free(trial)
        self._queue([self._points[each.id] for each in self._own], self.plan.memory)
        for number, trial in enumerate(self._own):
            increment = optimizer.replay_increment(number)
            if trial.error:
                optimizer.fail(increment, trial.error)
            elif not trial.running:
                optimizer.tell(increment, trial.outputs)

    def _add_free(self, trial: Trial) -> None:
        try:
            if trial.error:
                self._study.observations.add_failure(self._points[trial.id])
            else:
                self._optimizer.add_result(self._middle | trial.params, trial.outputs)
        except InputError as error:
            self.left_out[trial.id] = str(error)

    def _queue(self, points: Sequence[int], memory: Mapping[str, Any] | None = None) -> None:
        increments = [[point, 1, False] for point in points]
        record = {"points": [], "increments": increments, "memory": memory or {}, "estimate": None}
        self._optimizer.replay_plan(record | {"stop": self.plan.stop})

    def _references(self) -> list[Any]:
        finished = {self._points[each.id]: each.id for each in self._trials if not each.running}
        return [finished.get(point, unit) for point, unit in enumerate(self._study.points.units.tolist())]
