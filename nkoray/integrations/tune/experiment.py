"""All that a searcher knows of an experiment. It is saved and restored as JSON."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ray.tune.result import DONE, TRAINING_ITERATION

from nkoray.errors import InputError
from nkoray.files import write_atomic
from nkoray.integrations.hosts import as_json
from nkoray.integrations.search import TrialSearch
from nkoray.integrations.trials import CUT, Plan, Suggestion, Trial
from nkoray.integrations.tune.config_space import ConfigSpace
from nkoray.integrations.tune.metrics import by_metric, objective_of, outputs_in
from nkoray.optimizer.goal_settings import check_setting
from nkoray.space import Space
from nkoray.space.constraints import read_constraints

_FORMAT = 1
_SPACING = 1.2  # the least ratio between the steps that are kept of a trial's curve


@dataclass
class Experiment:
    options: dict[str, Any]
    """Arguments of `Optimizer`."""
    metric: Any = None
    mode: Any = None
    config_space: ConfigSpace | None = None
    first_points: list[dict[str, Any]] = field(default_factory=list)
    """Those that are still to be run."""
    most_trials: int | None = None
    """Where Tune will stop."""
    trials: dict[int | str, Trial] = field(default_factory=dict)
    iterations: dict[int | str, int] = field(default_factory=dict)
    """How far each trial has come, unless its function has returned: it is whole then, however short."""
    longest: int = 0
    reports: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The latest outputs of running trials. Tune does not repeat those of one that it stops while paused."""
    plan: Plan | None = None

    @property
    def started(self) -> int:
        return sum(not each.free for each in self.trials.values())

    @property
    def budget(self) -> int:
        return min(self.options["budget"], self.most_trials or self.options["budget"])

    @cached_property
    def space(self) -> Space:
        if not (self.config_space and self.config_space.parameters):
            raise InputError(
                "there is nothing to search. Put a range such as tune.uniform(0, 1) in param_space, or give the "
                "Searcher a space."
            )
        parameters = self.config_space.parameters
        return Space(parameters, read_constraints(self.options["constraints"], parameters)[0])

    def aim(self, metric: Any, mode: Any) -> None:
        """What was given first stands, since a TuneConfig's metric may be meant for the scheduler or the report."""
        if metric in (None, self.metric) and isinstance(self.mode, str) and mode not in (None, self.mode):
            raise InputError(f"the search has the mode {self.mode!r}, and is now given {mode!r}. Keep one.")
        self.metric, self.mode = self.metric or metric, self.mode or mode
        if self.metric and self.mode:
            self._objective()

    def adopt(self, config_space: ConfigSpace) -> None:
        """The ranges may change between experiments, but trials say nothing of another set of parameters."""
        if self.trials and set(config_space.parameters) != set(self.space.names):
            raise InputError(
                f"the search so far has the parameters {', '.join(self.space.names)}, and the space has "
                f"{', '.join(config_space.parameters) or 'none'}. Give the same ones, or use a new Searcher."
            )
        self.config_space = config_space
        vars(self).pop("space", None)

    def search(self, deciding: bool = False) -> TrialSearch:
        space, goal = self.space, {"budget": self.budget, "objective": self._objective()}
        trials = [
            replace(each, outputs=None, error=CUT)
            if each.outputs and self.iterations.get(each.id, self.longest) < self.longest
            else each
            for each in self.trials.values()
        ]
        return TrialSearch(space, self.options | goal, trials, self.plan, deciding)

    def first_point(self, config: Any) -> dict[str, Any]:
        assert self.config_space
        try:
            params = self.config_space.params(config, whole=False)
            self.space.encode(self.space.values_at(self.space.ends[0]) | params)
        except InputError as error:
            raise InputError(f"points_to_evaluate: {error}") from None
        return params

    def start(
        self, trial_id: str, suggestion: Suggestion | None, given: dict[str, Any] | None
    ) -> dict[str, Any]:
        """The config of a new trial, in which the values that are `given` replace those suggested."""
        assert self.config_space
        params = suggestion.params if suggestion else {}
        if given is not None:
            middle = self.space.values_at(self.space.ends.mean(axis=0))
            params, suggestion = (
                check_setting("points_to_evaluate", middle | params | given, self.space),
                None,
            )
        config = self.config_space.config(params)
        self.trials[trial_id] = Trial(trial_id, params, suggestion=suggestion)
        return config

    def add(self, config: Any, value: Any, error: str | None) -> None:
        assert self.config_space
        name = f"added {len(self.trials) - self.started}"
        params = self.config_space.params(config, whole=True)
        outputs = None if error else self._outputs(by_metric(value, self.metric))
        self.trials[name] = Trial(name, params, outputs, error, free=True)

    def report(self, trial_id: str, result: Mapping[str, Any]) -> None:
        self.reports[trial_id] = self._outputs(result)
        if TRAINING_ITERATION in result:
            step = self.iterations[trial_id] = int(result[TRAINING_ITERATION])
            self.longest, trial = max(self.longest, step), self.trials[trial_id]
            if isinstance(value := self.reports[trial_id].get(next(iter(self._objective()))), float):
                is_close = len(trial.curve) > 1 and trial.curve[-1][0] < _SPACING * trial.curve[-2][0]
                curve = [*trial.curve[: len(trial.curve) - is_close], (step, value)]
                self.trials[trial_id] = replace(trial, curve=curve)

    def cancel(self, trial_id: str) -> None:
        if trial_id in self.reports:
            self.finish(trial_id, self.reports[trial_id])
        elif self.trials[trial_id].running:
            del self.trials[trial_id]
            self.most_trials = self.most_trials and max(self.most_trials - 1, 1)  # Tune has counted it.

    def mismatch(self) -> dict[str, str]:
        budget = self.options["budget"]
        if self.most_trials in (None, budget):
            return {}
        return {
            "num_samples": f"Tune's num_samples allows {self.most_trials:,} trials in all and the budget is "
            f"{budget:,}, so the search plans for {self.budget:,}. Make them equal, or set num_samples=-1."
        }

    def finish(self, trial_id: str, result: Mapping[str, Any] | None) -> None:
        """No result stands for an error. A trial that Tune runs again replaces its first outcome."""
        # Tune shows a searcher each report but the one at which it stops the trial.
        reached = self.iterations.get(trial_id) if trial_id in self.reports else None
        self.report(trial_id, result or {})
        if result and result.get(DONE) and reached == result.get(TRAINING_ITERATION, 0):
            del self.iterations[trial_id]
        outputs = self.reports.pop(trial_id)
        error = None if outputs else "failed" if result is None else "the trial reported no metric"
        self.trials[trial_id] = replace(self.trials.pop(trial_id), outputs=outputs or None, error=error)

    def doubts(self) -> dict[str, str]:
        return {each: each for each in (self.config_space.doubts if self.config_space else ())}

    def save(self, path: Path) -> None:
        stored = {name: getattr(self, name) for name in self.__dataclass_fields__}
        stored |= {
            "trials": [asdict(each) for each in self.trials.values()],
            "plan": self.plan and asdict(self.plan),
        }
        if space := self.config_space:
            stored["config_space"] = {
                "parameters": self.space.describe(),
                "template": space.template if as_json(space.template) else None,
                "doubts": space.doubts,
            }
        write_atomic(path, json.dumps({"nkoray_searcher": _FORMAT, **stored}))

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            stored = json.loads(path.read_bytes())
            if (version := stored.pop("nkoray_searcher")) == _FORMAT:
                trials = [
                    Trial(**each | {"suggestion": each["suggestion"] and Suggestion(**each["suggestion"])})
                    for each in stored["trials"]
                ]
                stored["trials"] = {each.id: each for each in trials}
                stored["plan"] = stored["plan"] and Plan(**stored["plan"])
                stored["config_space"] = stored["config_space"] and ConfigSpace(**stored["config_space"])
                return cls(**{"longest": max(stored["iterations"].values(), default=0)} | stored)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged, or was not saved by nkoray's Searcher. To start from another searcher's "
                "trials, use add_evaluated_trials."
            ) from None
        raise InputError(f"{path} has the format {version!r}, which is too new. Upgrade nkoray.")

    def _outputs(self, result: Mapping[str, Any]) -> dict[str, Any]:
        limits = read_constraints(self.options["constraints"], self.space.names)[1]
        needed = [
            *self._objective(),
            *(
                name
                for each, *_ in limits
                for name in ([each] if isinstance(each, str) else each.names())
                if name not in self.space.names
            ),
        ]
        return outputs_in(
            result, needed, {name for each in self.trials.values() for name in each.outputs or ()}
        )

    def _objective(self) -> dict[str, str]:
        if not (self.metric and self.mode):
            raise InputError(
                "metric or mode is missing. Give both to TuneConfig, or to the Searcher if it has its own space."
            )
        return objective_of(self.metric, self.mode)
