"""A plan together with the problems and methods that its labels stand for."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nkoray.errors import InputError
from nkoray.methods.registry import describe_method, option_names
from nkoray.optimizer import StudyOptimizer
from nkoray.problems import Problem
from nkoray.store.grid.plan import GridPlan, GridStudy


@dataclass(frozen=True)
class Grid:
    """`definitions` says in JSON what each label of "problems" and "methods" means, for a resume to check."""

    plan: GridPlan
    problems: Mapping[str, Problem]
    methods: Mapping[str, Any]
    definitions: dict[str, dict[str, Any]]
    increment_timeout: float | None

    def optimizer(self, study: GridStudy) -> StudyOptimizer:
        problem = self.problems[study.problem]
        return StudyOptimizer(
            problem.space,
            study.budget,
            direction=problem.direction,
            method=self._method(study, problem),
            noise_variance=(study.noise_sd or 0.0) ** 2 if study.noise_known else None,
            seed=self.plan.seed_of(study),
            coarse_cost=problem.coarse_cost,
            objective=problem.objective,
            constraints=problem.constraints,
        )

    def _method(self, study: GridStudy, problem: Problem) -> Any:
        """The method with those of the study's factors that it takes as options."""
        method = self.methods[study.method]
        if not isinstance(method, Mapping):
            return copy.deepcopy(method)  # What one study leaves in a user's object must not reach the next.
        options, takes = dict(method), option_names(method)
        for factor in ("initial_points", "kernel"):
            if (level := getattr(study, factor)) is not None and factor in takes:
                if factor in options:
                    raise InputError(f"{factor} is both a factor of the grid and an option here. Keep one.")
                options[factor] = level
        # The default method is to be judged as users get it, with no hint about the problem.
        if problem.range_bounds and "range_bounds" in takes and describe_method(method)["name"] != "auto":
            options.setdefault("range_bounds", problem.range_bounds)
        return options
