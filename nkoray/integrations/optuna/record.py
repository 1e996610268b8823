"""What an Optuna study holds at one moment, as nkoray's space, goal and trials; and what nkoray keeps in it."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from nkoray.errors import InputError
from nkoray.integrations.optuna.conditions import with_conditions
from nkoray.integrations.optuna.distributions import as_parameter, from_optuna, searched, to_optuna
from nkoray.integrations.search import TrialSearch
from nkoray.integrations.trials import CUT, Plan, Suggestion, Trial
from nkoray.phrases import free_name
from nkoray.space import Space

SAMPLER, SUGGESTION, PLAN = "nkoray:sampler", "nkoray:suggestion", "nkoray:plan"
CONSTRAINTS = "constraints"  # Optuna's own key

_LONGEST = 32_000  # MySQL keeps 65,535 bytes of an attribute, and escaping may double its length
_ERRORS = {TrialState.FAIL: "failed", TrialState.PRUNED: CUT}
_CONDITIONAL = (
    "Not every trial uses {names}, and no one choice or integer tells which do. So each is searched in all trials, "
    "and is taken to have no effect on those that do not ask for it."
)
_CHANGING = (
    "The range of {names} changes from trial to trial. All that it has covered is searched, and a trial gets the "
    "nearest value in its own range. A fixed range, such as a fraction from 0 to 1, is searched better."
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


def store_plan(study: Study, plan: Plan, slot: str) -> None:
    """A long plan goes in parts, under a `slot` that nobody is reading. One last write makes it the study's."""
    text = as_text(plan)
    parts = {f"{PLAN}:{slot}:{at}": text[at : at + _LONGEST] for at in range(0, len(text), _LONGEST)}
    for key, value in (parts | {PLAN: list(parts)} if len(parts) > 1 else {PLAN: text}).items():
        study._storage.set_study_system_attr(study._study_id, key, value)


class StudySnapshot:
    def __init__(self, study: Study) -> None:
        self._study = study
        # The plan first: it then refers to no trial that is newer than those read.
        attrs = study._storage.get_study_system_attrs(study._study_id)
        plan = attrs.get(PLAN)
        self._plan = "".join(attrs[key] for key in plan) if isinstance(plan, list) else plan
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
        self._conditional: tuple[str, ...] = ()

    def search(self, options: Mapping[str, Any], but: int | None = None) -> TrialSearch:
        """`but` is the number of a trial that is about to be decided."""
        if not self.distributions:
            raise InputError("no trial of this study has suggested a parameter yet. Run it first.")
        parameters = {name: as_parameter(name, each) for name, each in self.distributions.items()}
        if any(len(each.params) < len(parameters) for each in self._complete):
            parameters = with_conditions(
                parameters, *([*map(_labelled, each)] for each in (self.trials, self._complete))
            )
        space = Space(parameters)
        self._conditional = space.conditional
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
        return TrialSearch(
            space,
            {**options, **goal},
            trials,
            Plan(**json.loads(self._plan)) if self._plan else None,
            but is not None,
        )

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
                name
                for name in self.distributions
                if name not in self._conditional and any(name not in each.params for each in self._complete)
            ],
            _CHANGING: self.changing,
            _UNSET: sorted(set.union(*set_by_each) - set.intersection(*set_by_each)),
            _OVERRIDDEN: list(self._overridden),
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
        curve = sorted(pair for pair in trial.intermediate_values.items() if math.isfinite(pair[1]))
        return Trial(trial.number, params, outputs, _ERRORS.get(trial.state), suggestion, free, curve)


def _labelled(trial: FrozenTrial) -> dict[str, Any]:
    return {name: from_optuna(value, trial.distributions[name]) for name, value in trial.params.items()}


def _offers(distribution: BaseDistribution | None, value: Any) -> bool:
    return distribution is not None and (hasattr(distribution, "choices") or distribution._contains(value))


def _is_undecided(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.RUNNING and not trial.params and SUGGESTION not in trial.system_attrs


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(trial, "constraints"):
        return trial.constraints
    listed = trial.system_attrs.get(CONSTRAINTS) or ()  # before Optuna 5
    return {str(place): value for place, value in enumerate(listed)}
