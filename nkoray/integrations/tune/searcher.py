"""Ray Tune's searcher interface, over an `Experiment`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ray import tune
from ray.tune.result import DEFAULT_METRIC

from nkoray.errors import InputError
from nkoray.integrations.hosts import Warner, as_json
from nkoray.integrations.search import checked_options
from nkoray.integrations.trials import CUT
from nkoray.integrations.tune.config_space import ConfigSpace
from nkoray.integrations.tune.experiment import Experiment
from nkoray.integrations.tune.metrics import check_texts
from nkoray.optimizer import MAX_BUDGET, Result


class Searcher(tune.search.Searcher):
    """Chooses a Tune experiment's trials with nkoray's default method, which is made for noisy metrics.

    Pass it as `tune.TuneConfig(search_alg=...)`. It repeats settings where that pays, and spends its last trials
    on measuring the answer. Read that answer from `result`, since `get_best_result` gives only the luckiest trial.

    Args:
        budget: How many trials to run in all. If Tune's `num_samples` is smaller, the search plans for that.
        space: A search space in Tune's terms, for a script that keeps it out of `param_space`.
        metric: The metric to optimize, or a list of up to four. By default, that of the `TuneConfig`.
        mode: "min" or "max", or a list with one for each metric. By default, that of the `TuneConfig`.
        points_to_evaluate: Configs to run first. The search fills in what one leaves out.
        evaluated_rewards: The known results of the first of those points, which are then not run, and are free.
        constraints: Texts that bound a reported metric's mean, as "latency <= 20" does, or the parameters.
        seed: Decides the search, given the same results in the same order. None draws one.
        noise_variance: The variance of one trial's metric, if it is known. 0 declares that there is no noise.
        outliers: "keep", or "drop" to set wild results aside as glitches.
    """

    def __init__(
        self,
        budget: int,
        *,
        space: dict[str, Any] | None = None,
        metric: str | list[str] | None = None,
        mode: str | list[str] | None = None,
        points_to_evaluate: Sequence[dict[str, Any]] | None = None,
        evaluated_rewards: Sequence[Any] | None = None,
        constraints: str | Sequence[str] | None = None,
        seed: int | None = 0,
        noise_variance: float | None = None,
        outliers: str = "keep",
    ) -> None:
        super().__init__()
        options = checked_options(budget=budget, seed=seed, noise_variance=noise_variance, outliers=outliers)
        self._state = Experiment(options | {"constraints": check_texts(constraints)})
        self._state.aim(metric, mode)
        self._has_own_space = space is not None
        if space is not None:
            self._state.adopt(ConfigSpace.of(space))
        points, rewards = (
            list(points_to_evaluate or ()),
            [] if evaluated_rewards is None else evaluated_rewards,
        )
        if len(rewards) > len(points):
            raise InputError("evaluated_rewards is longer than points_to_evaluate. Give a point for each.")
        # These wait for Tune to show the space.
        self._to_run = points[len(rewards) :]
        self._to_add: list[tuple[Any, Any, str | None]] = [
            (point, reward, None) for point, reward in zip(points, rewards, strict=False)
        ]
        self._live: set[str] = set()
        self._waiting = False
        self._warn = Warner()

    @property
    def metric(self) -> Any:
        """The metric that is optimized, or a list of them."""
        return self._state.metric

    @property
    def mode(self) -> Any:
        """Whether the metric is minimized or maximized, or a list with a mode for each."""
        return self._state.mode

    def result(self) -> Result:
        """The answer so far, with its interval. Its `history` has each trial's id in the column `trial`.

        A nested parameter is named by its path, such as "model/depth".
        """
        self._take_points()
        return self._state.search().result(self._state.doubts())

    def best_result(self, results: tune.ResultGrid) -> tune.Result:
        """Tune's record of the latest trial at the answer, to use in place of `results.get_best_result()`.

        It has the whole `config` and the `checkpoint`. Its `metrics` are one noisy result: take those from `result`.

        Args:
            results: What `Tuner.fit` returned.

        Raises:
            InputError: If none of those trials was run at the answer, as when the experiment stopped early.
        """
        trial_id = self._state.search().best_trial()
        for each in (results[place] for place in range(len(results))):
            if (each.metrics or {}).get("trial_id") == trial_id:
                return each
        raise InputError("the answer was measured in another experiment. Take it from result().params.")

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        """Takes the space, the goal and `num_samples` of an experiment that is about to start."""
        state, space = self._state, ConfigSpace.of(config or {})
        if self._has_own_space and space.parameters:
            return False
        if not self._has_own_space:
            state.adopt(space)
        state.aim(metric or (DEFAULT_METRIC if mode and not state.metric else None), mode)
        # No earlier experiment's trial can finish now. One that is resumed is restored after this call.
        state.trials = {key: each for key, each in state.trials.items() if not each.running}
        samples = spec.get("num_samples") or math.inf
        state.most_trials = state.started + int(samples) if 0 < samples < MAX_BUDGET else None
        self._live, self._waiting = set(), False
        return True

    def suggest(self, trial_id: str) -> Any:
        """The next trial's config; None while the search waits for results; `FINISHED` at its end."""
        state = self._state
        if self._waiting:
            return None
        self._take_points()
        search = state.search(deciding=True)
        self._warn(state.doubts() | search.doubts | state.mismatch())
        if search.started >= state.budget:
            return self.FINISHED
        given = state.first_points.pop(0) if state.first_points else None
        suggestion = None
        if given is None or any(name not in given for name in state.space.free):
            suggestion = search.suggest()
            state.plan = search.plan
            if suggestion is None and given is None and (search.exhausted or self._live):
                self._waiting = not search.exhausted
                return None if self._waiting else self.FINISHED
            # Trials that were running when the experiment was saved may never finish, so none is waited for.
            suggestion = suggestion or search.stand_in()
        config = state.start(trial_id, suggestion, given)
        self._live.add(trial_id)
        return config

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        """Notes how far a trial has come; or that a failed one runs again, whose end a ConcurrencyLimiter hides."""
        if trial_id in self._state.trials:
            self._state.report(trial_id, result)
        if (trial := self._state.trials.get(trial_id)) and trial.error:
            error = "failed; it was resumed, but Tune has not passed its last result on"
            self._state.trials[trial_id] = replace(trial, error=error)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        """Takes a trial's last result. One that is cancelled before it reports is not charged."""
        self._live.discard(trial_id)
        self._waiting = False
        if trial_id not in self._state.trials:
            message = (
                f"The search leaves out trial {trial_id}, which it did not suggest. When restoring, use "
                "resume_errored and not restart_errored, which gives trials new ids."
            )
            self._warn({"unknown": message})
        elif error or result is not None:
            self._state.finish(trial_id, None if error else result)
        else:
            self._state.cancel(trial_id)

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: Any,
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        """Adds a result from elsewhere, free. `value` is a number, a list with one for each metric, or a dict."""
        self._to_add.append((parameters, value, "failed" if error else CUT if pruned else None))
        self._waiting = False

    def save(self, checkpoint_path: str) -> None:
        """Writes the search to a file, as JSON whatever the file's name."""
        self._take_points()
        self._state.save(Path(checkpoint_path))

    def restore(self, checkpoint_path: str) -> None:
        """Takes up a saved search with its settings. Only `budget` stays this searcher's own, so it may be raised."""
        own, saved = self._state, Experiment.load(Path(checkpoint_path))
        for name, given, kept in [
            ("metric", own.metric, saved.metric or own.metric),
            ("constraints", own.options["constraints"], saved.options["constraints"]),
        ]:
            if given and as_json(given) != as_json(kept):
                raise InputError(
                    f"the saved search has the {name} {kept!r}, not {given!r}. Give the same, or none."
                )
        saved.options["budget"] = own.options["budget"]
        saved.aim(own.metric, own.mode)
        if own.config_space:
            saved.adopt(own.config_space)
        if saved.config_space:
            self._to_run, self._to_add = [], []  # The saved search has taken them in.
        self._state, self._live, self._waiting = saved, set(), False

    def _take_points(self) -> None:
        if self._state.config_space:
            self._state.first_points += [self._state.first_point(each) for each in self._to_run]
            self._to_run = []
            while self._to_add:
                self._state.add(*self._to_add.pop(0))
