"""nkoray as a generator for libEnsemble and Xopt, by the gest-api standard. It needs the extra `nkoray[gest]`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nkoray.errors import InputError, check_integer
from nkoray.integrations.hosts import Warner, compared, require
from nkoray.integrations.search import TrialSearch, checked_options
from nkoray.integrations.trials import Plan, Trial
from nkoray.optimizer import Result
from nkoray.space import Choice, Int, Parameter, Real, Space

require("gest_api", "gest")

import gest_api  # noqa: E402
from gest_api.vocs import VOCS, MaximizeObjective, MinimizeObjective  # noqa: E402

__all__ = ["Generator"]

_DIRECTIONS = {MinimizeObjective: "minimize", MaximizeObjective: "maximize"}


class Generator(gest_api.Generator):
    """Suggests points by nkoray's default method, which is made for noisy objectives. Read the answer from `result`.

    Args:
        vocs: The variables, up to four objectives, and any constraints, which bound an output's mean.
        budget: How many points the host will ask for in all. Those that are ingested from elsewhere are free.
        seed: Decides the search, given the same results in the same order. None draws one.
        noise_variance: The variance of one evaluation's objective, if it is known. 0 declares that there is no noise.
        outliers: "keep", or "drop" to set wild results aside as glitches.
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        budget: int,
        *,
        seed: int | None = 0,
        noise_variance: float | None = None,
        outliers: str = "keep",
    ) -> None:
        self._options = checked_options(
            budget=budget, seed=seed, noise_variance=noise_variance, outliers=outliers
        )
        self._trials: dict[int, Trial] = {}
        self._plan: Plan | None = None
        self._warn = Warner()
        self.vocs = vocs
        super().__init__(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Points to evaluate. Each has an `_id`, which its result must bring back.

        Args:
            num_points: How many. By default, one.
        """
        points, constants = [], {name: each.value for name, each in self.vocs.constants.items()}
        for _ in range(1 if num_points is None else check_integer("num_points", num_points, 0)):
            search, number = self._search(), len(self._trials)
            made = search.suggest() or search.stand_in(self._warn)
            self._warn(search.doubts)
            self._plan, self._trials[number] = search.plan, Trial(number, made.params, suggestion=made)
            points.append(made.params | constants | {"_id": number})
        return points

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Takes evaluations in any order.

        Args:
            results: Points with their outputs. One whose objective or constraint is missing or NaN has failed.
        """
        for result in results:
            outputs = {name: result.get(name, math.nan) for name in self.vocs.output_names}
            number = result.get("_id")
            if number is None or number != number:  # A table holds NaN for a point that had no id.
                params = {name: result[name] for name in self._space.names if name in result}
                trial = Trial(len(self._trials), params, free=True)
                if missing := [name for name in self._space.free if name not in params]:
                    raise InputError(f"a result without an _id has no value for {missing[0]}. Give it one.")
            elif number in self._trials and self._trials[number].running:
                trial = self._trials.pop(number)
            else:
                raise InputError(
                    f"no result is due for the _id {number}. Leave _id out of a point from elsewhere."
                )
            self._trials[int(trial.id)] = replace(trial, outputs=outputs)

    def result(self) -> Result:
        """The answer so far, with its interval. Its `history` has each point's `_id` in the column `trial`."""
        return self._search().result({})

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not vocs.objectives or any(type(each) not in _DIRECTIONS for each in vocs.objectives.values()):
            raise InputError("vocs: give from one to four objectives, each MINIMIZE or MAXIMIZE.")
        limits = []
        for name, each in vocs.constraints.items():
            signs = [">="] * (not each.check(-math.inf)) + ["<="] * (not each.check(math.inf))
            bounds = getattr(each, "range", None) or [each.value]
            limits += [compared(name, sign, bound) for sign, bound in zip(signs, bounds, strict=True)]
        objective = {name: _DIRECTIONS[type(each)] for name, each in vocs.objectives.items()}
        self._options |= {"objective": objective, "constraints": limits}
        self._space = Space({name: _parameter(name, each) for name, each in vocs.variables.items()})
        self._search()

    def _search(self) -> TrialSearch:
        return TrialSearch(self._space, self._options, list(self._trials.values()), self._plan)


def _parameter(name: str, variable: Any) -> Parameter:
    if hasattr(variable, "values"):  # A set has no order of its own, and the seed must decide the search.
        are_numbers = all(isinstance(each, int | float | np.number) for each in variable.values)
        return Choice(sorted(variable.values, key=float if are_numbers else repr), ordered=are_numbers)
    if isinstance(variable.dtype, tuple) or not np.isfinite(variable.domain).all():
        raise InputError(f"vocs: {name} is an array or has no bounds. Give each variable a range or a set.")
    return (Int if np.issubdtype(variable.dtype or float, np.integer) else Real)(*variable.domain)
