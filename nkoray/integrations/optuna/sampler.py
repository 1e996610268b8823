"""Optuna's sampler interface, over a search that is kept in the study's own storage."""

import os
import threading
import uuid
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from nkoray.errors import InputError
from nkoray.integrations.hosts import Warner
from nkoray.integrations.optuna.distributions import as_parameter, to_optuna
from nkoray.integrations.optuna.record import (
    CONSTRAINTS,
    SAMPLER,
    SUGGESTION,
    StudySnapshot,
    as_text,
    store_plan,
    suggestion_in,
)
from nkoray.integrations.search import checked_options
from nkoray.integrations.trials import Suggestion
from nkoray.optimizer import Result
from nkoray.space import Space


class Sampler(BaseSampler):
    """Chooses an Optuna study's trials with nkoray's default method, which is made for noisy objectives.

    Pass it as `optuna.create_study(sampler=...)`. It repeats settings where that pays, and spends its last trials
    on measuring the answer. Read that answer from `result`, since `study.best_trial` is only the luckiest trial.
    Its state is kept in the study's storage, so a study may be loaded again or shared by processes.

    Args:
        budget: How many trials the study will run in all, over every process and every call of `optimize`.
            Trials that were added, or that another sampler ran, are used and are not counted.
        seed: Decides the search, given the same results in the same order. None draws one.
        constraints_func: Gives a finished trial's constraint values, each met at 0 or below, as for Optuna's
            samplers. Values from `trial.set_constraint` need no argument.
        noise_variance: The variance of one trial's value, if it is known. 0 declares that there is no noise.
        outliers: "keep", or "drop" to set wild results aside as glitches.
    """

    _study: Study | None

    def __init__(
        self,
        budget: int,
        *,
        seed: int | None = 0,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        noise_variance: float | None = None,
        outliers: str = "keep",
    ) -> None:
        self._options = checked_options(
            budget=budget, seed=seed, noise_variance=noise_variance, outliers=outliers
        )
        if not (constraints_func is None or callable(constraints_func)):
            raise InputError(f"constraints_func must be a function of a trial, not {constraints_func!r}.")
        self._constraints_func = constraints_func
        self._warn = Warner()
        self.__setstate__({})

    def result(self, study: Study | None = None) -> Result:
        """The answer so far, with its interval. Its `history` has each trial's number in the column `trial`.

        Args:
            study: By default, the one for which this sampler last ran a trial.
        """
        record = StudySnapshot(self._given(study))
        search = record.search(self._options)
        result = search.result(record.doubts())
        if record.changing and (number := search.trial_at(result.params)) is not None:
            trial = next(each for each in record.trials if each.number == number)
            used = {name: trial.params[name] for name in record.changing if name in trial.params}
            return replace(result, params=result.params | used)
        return result

    def best_trial(self, study: Study | None = None) -> FrozenTrial:
        """The latest trial at the answer, to use in place of `study.best_trial`.

        Its `params` are as the objective got them. Its `value` is one noisy result: take that from `result`.

        Args:
            study: By default, the one for which this sampler last ran a trial.

        Raises:
            InputError: If the study stopped short of its budget, and no trial has been run at the answer.
        """
        study = self._given(study)
        number = StudySnapshot(study).search(self._options).best_trial()
        return next(each for each in study.trials if each.number == number)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Marks the trial as one that the budget pays for, and keeps the pruner off those that measure the answer."""
        self._study = _whole(study)
        if "prune" not in vars(pruner := self._study.pruner):
            vars(pruner)["prune"] = partial(_prune_unless_confirming, pruner)
        study._storage.set_trial_system_attr(trial._trial_id, SAMPLER, self._id)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Every parameter that can vary and that some trial has asked for."""
        return {
            name: each
            for name, each in StudySnapshot(_whole(study)).distributions.items()
            if not each.single()
        }

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """The setting that the search wants next."""
        if not search_space:
            return {}
        params = self._suggestion(_whole(study), trial).params
        return {name: to_optuna(params[name], each) for name, each in search_space.items() if name in params}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """The nearest value to the suggested one; or a seeded draw, for a parameter that is new to the study."""
        space = Space({param_name: as_parameter(param_name, param_distribution)})
        suggestion = suggestion_in(study._storage.get_trial_system_attrs(trial._trial_id))
        # Optuna 4 asks for the space as a trial is created, and other trials may have shown it since.
        if not (suggestion or _has_drawn(trial)) and param_name in StudySnapshot(_whole(study)).distributions:
            suggestion = self._suggestion(_whole(study), trial)
        if suggestion and param_name in suggestion.params:
            return to_optuna(suggestion.params[param_name], param_distribution)
        rng = np.random.default_rng([self._options["seed"], trial.number, zlib.crc32(param_name.encode())])
        return to_optuna(space.decode(space.sample(1, rng)[0])[param_name], param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Stores the values of `constraints_func` where Optuna looks for them."""
        if self._constraints_func and state == TrialState.COMPLETE:
            found = [float("nan")]  # so that a trial whose constraints are unknown does not pass for feasible
            try:
                found = [float(each) for each in self._constraints_func(trial)]
            finally:
                study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, found)

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name not in ("_lock", "_study", "_token")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lock, self._token = threading.Lock(), uuid.uuid4().hex[:8]
        self._study, self._plans = None, 0

    @property
    def _id(self) -> str:
        return f"{self._token}-{os.getpid()}"  # a forked process has its parent's token

    def _given(self, study: Study | None) -> Study:
        if (study := study or self._study) is None:
            raise InputError("this sampler has run no trial yet. Pass the study, as in result(study).")
        return study

    def _suggestion(self, study: Study, trial: FrozenTrial) -> Suggestion:
        storage = study._storage
        with self._lock:
            if made := suggestion_in(storage.get_trial_system_attrs(trial._trial_id)):
                return made
            record = StudySnapshot(study)
            search = record.search(self._options, but=trial.number)
            self._warn(record.doubts() | search.doubts)
            plan = search.plan
            made = search.suggest(record.deciding_elsewhere(trial.number, self._id)) or search.stand_in(
                self._warn
            )
            if search.plan is not plan:
                store_plan(study, search.plan, f"{self._id}:{(self._plans + 1) % 2}")
                self._plans += 1
            storage.set_trial_system_attr(trial._trial_id, SUGGESTION, as_text(made))
            return made


def _prune_unless_confirming(pruner: BasePruner, study: Study, trial: FrozenTrial) -> bool:
    """A pruner lets the lucky trials through, so their mean would be too good."""
    suggestion = suggestion_in(study._storage.get_trial_system_attrs(trial._trial_id))
    return not (suggestion and suggestion.confirms) and type(pruner).prune(pruner, study, trial)


def _whole(study: Study) -> Study:
    """Hyperband shows a sampler only one bracket's trials, and the budget and the model span them all."""
    return getattr(study, "_study", study)


def _has_drawn(trial: FrozenTrial) -> bool:
    enqueued = trial.system_attrs.get("fixed_params", ())
    return any(name not in enqueued and not each.single() for name, each in trial.distributions.items())
