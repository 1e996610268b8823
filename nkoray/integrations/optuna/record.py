"""What an Optuna study holds at one moment, as nkoray's space, goal and trials; and what nkoray keeps in it."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from nkoray.errors import InputError
from nkoray.integrations.optuna.distributions import as_parameter, from_optuna, searched, to_optuna
from nkoray.integrations.search import TrialSearch
from nkoray.integrations.trials import Plan, Suggestion, Trial
from nkoray.phrases import free_name
from nkoray.space import Space

SAMPLER, SUGGESTION, PLAN = "nkoray:sampler", "nkoray:suggestion", "nkoray:plan"
CONSTRAINTS = "constraints"  # Optuna's own key

_ERRORS = {TrialState.FAIL: "failed", TrialState.PRUNED: "pruned"}
_CONDITIONAL = (
    "Not every trial uses {names}. All parameters are searched as one space, and each is taken to have no effect "
    "on a trial that does not ask for it."
)
_CHANGING = (
    "The range of {names} changes from trial to trial. All that it has covered is searched, and a trial gets the "
    "nearest value in its own range. A fixed range, such as a fraction from 0 to 1, is searched better."
)
_PRUNED = (
    "Pruned trials have no final value, so they count as failures, and the search avoids their settings. If noise "
    "can get a trial at the answer pruned, its value leans to the optimistic side."
)
_UNSET = "Not every trial sets the constraint {names}. As in Optuna it is then met, and it is taken to be 0."
_OVERRIDDEN = (
    "Something other than the sampler sets {names}, so the search cannot measure the settings that it wants. To "
    "hold a parameter fixed, give it a range of one value."
)


def suggestion_in(attrs: Mapping[str, Any]) -> Suggestion | None:
    return Suggestion(**json.loads(attrs[SUGGESTION])) if SUGGESTION in attrs else None


def as_text(value: Suggestion | Plan) -> str:
    """Text is stored alike by every storage, and costs nothing when Optuna copies a trial."""
    return json.dumps(asdict(value), separators=(",", ":"))


class StudySnapshot:
    def __init__(self, study: Study) -> None:
        self._study = study
        # The plan first: it then refers to no trial that is newer than those read.
        self._plan = study._storage.get_study_system_attrs(study._study_id).get(PLAN)
        self.trials = [each for each in study.get_trials(deepcopy=False) if each.state != TrialState.WAITING]
        self._complete = [each for each in self.trials if each.state == TrialState.COMPLETE]
        seen = defaultdict(list)
        for trial in self.trials:
            for name, distribution in trial.distributions.items():
                seen[name].append(distribution)
        found = {name: searched(each) for name, each in seen.items()}
        self.distributions: dict[str, BaseDistribution] = {name: each[0] for name, each in found.items()}
        self.changing = [name for name, each in found.items() if each[1]]
        self._overridden: dict[str, None] = {}

    def search(self, options: Mapping[str, Any], but: int | None = None) -> TrialSearch:
        """`but` is the number of a trial that is about to be decided."""
        if not self.distributions:
            raise InputError("no trial of this study has suggested a parameter yet. Run it first.")
        space = Space({name: as_parameter(name, each) for name, each in self.distributions.items()})
        objective = self._objective()
        keys = sorted({key for each in self._complete for key in _constraints(each)})
        limits: dict[str, str] = {}
        for key in keys:
            name = f"constraint_{key}".replace("`", "'").strip()
            limits[key] = free_name(name, [*space.names, *objective, *limits.values()])
        goal = {
            "objective": objective,
            "constraints": [
                f"{name if name.isidentifier() else f'`{name}`'} <= 0" for name in limits.values()
            ],
        }
        ordered = sorted(self.trials, key=lambda each: each.datetime_complete or datetime.max)
        trials = [
            self._trial(each, list(objective), limits)
            for each in ordered
            if each.number != but and not _is_undecided(each)
        ]
        return TrialSearch(space, {**options, **goal}, trials, self._plan and Plan(**json.loads(self._plan)))

    def deciding_elsewhere(self, number: int, sampler: str) -> int:
        """How many earlier trials other samplers are deciding now. One that a result has overtaken is stale."""
        finished = max((each.number for each in self._complete), default=-1)
        return sum(
            finished < each.number < number and each.system_attrs.get(SAMPLER) != sampler
            for each in self.trials
            if _is_undecided(each)
        )

    def doubts(self) -> dict[str, str]:
        """By topic, where the search had to interpret the study. Ask after `search`."""
        set_by_each = [set(_constraints(each)) for each in self._complete] or [set()]
        found = {
            _CONDITIONAL: [
                name for name in self.distributions if any(name not in each.params for each in self._complete)
            ],
            _CHANGING: self.changing,
            _UNSET: sorted(set.union(*set_by_each) - set.intersection(*set_by_each)),
            _OVERRIDDEN: list(self._overridden),
            _PRUNED: ["any" for each in self.trials if each.state == TrialState.PRUNED],
        }
        return {text: text.format(names=", ".join(names)) for text, names in found.items() if names}

    def _objective(self) -> dict[str, str]:
        words = [each.name.lower() for each in self._study.directions]
        numbered = [f"value_{place}" for place in range(len(words))] if len(words) > 1 else ["value"]
        names = self._study.metric_names or ()
        return dict(zip(names if len(set(names)) == len(words) else numbered, words, strict=True))

    def _trial(self, trial: FrozenTrial, objectives: list[str], limits: Mapping[str, str]) -> Trial:
        suggestion = suggestion_in(trial.system_attrs)
        wanted = suggestion.params if suggestion else {}
        params = {name: each for name, each in wanted.items() if _offers(self.distributions.get(name), each)}
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            value = from_optuna(value, distribution)
            if name in params and params[name] != value:
                if name in self.changing and to_optuna(params[name], distribution) == value:
                    continue  # The result belongs to the suggestion, or the search would never learn of it.
                is_enqueued = name in trial.system_attrs.get("fixed_params", ())
                if _offers(distribution, params[name]) and not is_enqueued:
                    self._overridden[name] = None
            params[name] = value
        outputs = None
        if trial.state == TrialState.COMPLETE:
            constraints = _constraints(trial)
            outputs = dict(zip(objectives, trial.values, strict=True))
            outputs |= {name: constraints.get(key, 0.0) for key, name in limits.items()}
        free = SAMPLER not in trial.system_attrs
        return Trial(trial.number, params, outputs, _ERRORS.get(trial.state), suggestion, free)


def _offers(distribution: BaseDistribution | None, value: Any) -> bool:
    return distribution is not None and (hasattr(distribution, "choices") or distribution._contains(value))


def _is_undecided(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.RUNNING and not trial.params and SUGGESTION not in trial.system_attrs


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(trial, "constraints"):
        return trial.constraints
    listed = trial.system_attrs.get(CONSTRAINTS) or ()  # before Optuna 5
    return {str(place): value for place, value in enumerate(listed)}
