"""What a grid holds, as plain data, and the studies that it expands to."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

MAX_STUDIES = 500_000
MAX_SETTINGS = 2_000
MAX_METHODS = 100

LEVELS = ("noise_sd", "noise_known", "budget", "initial_points", "kernel")
"""The factors that a grid lists, or a problem of it for itself."""
SETTING = ("problem", *LEVELS)
"""The factors that methods share when they are compared."""


class GridStudy(NamedTuple):
    """One study's factors. None leaves a factor to the problem or the method."""

    problem: str
    method: str
    noise_sd: float | None
    noise_known: bool
    budget: int
    initial_points: int | None
    kernel: str | None
    repeat: int

    @property
    def id(self) -> str:
        """From the factors alone, so that it outlasts any reordering or growth of the grid."""
        return _digest(list(self))[:16]


@dataclass(frozen=True)
class PlannedProblem:
    """A problem under its label, with the levels of each factor at which it is run."""

    label: str
    dimension: int
    direction: str
    minimum: float | None
    levels: dict[str, list[Any]]

    @property
    def sign(self) -> int:
        """Times a value of the problem, it makes lower better."""
        return -1 if self.direction == "maximize" else 1

    def regret(self, true_value: Any) -> Any:
        """Of a number or an array; NaN where the best value is not known."""
        return self.sign * (true_value - (math.nan if self.minimum is None else self.minimum))


@dataclass(frozen=True)
class GridPlan:
    """Every combination of problems, their levels and methods, times repeats."""

    name: str
    problems: dict[str, PlannedProblem]
    methods: list[str]
    repeats: int
    seed: int
    stop_at_s99: bool
    judging_increments: int

    def __len__(self) -> int:
        return self.settings * len(self.methods) * self.repeats

    @property
    def settings(self) -> int:
        return sum(math.prod(map(len, problem.levels.values())) for problem in self.problems.values())

    def studies(self) -> Iterator[GridStudy]:
        """In the order of `results.csv`."""
        for label, problem in self.problems.items():
            for levels in itertools.product(*(problem.levels[factor] for factor in LEVELS)):
                for method, repeat in itertools.product(self.methods, range(self.repeats)):
                    yield GridStudy._make((label, method, *levels, repeat))

    def seed_of(self, study: GridStudy) -> int:
        """Shared by all studies of one problem and repeat: they are paired, and the rest independent."""
        return int(_digest([self.seed, study.problem, study.repeat])[:8], 16) >> 1

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> GridPlan:
        problems = {label: PlannedProblem(**problem) for label, problem in stored["problems"].items()}
        return replace(cls(**stored), problems=problems)


def _digest(values: list[Any]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()
