"""What a study is after, in terms of the simulator's outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

UNNAMED = "value"
"""The output of a simulator that returns a plain number."""


class Target(NamedTuple):
    value: float
    tolerance: float | None = None


class Limit(NamedTuple):
    """A constraint on an output's mean, which is met when sign * (mean - bound) <= 0."""

    output: str
    sign: float
    bound: float
    text: str


@dataclass(frozen=True)
class Goal:
    """`objectives` maps an output to +1 to minimize it or -1 to maximize it. It is empty with `targets`."""

    objectives: Mapping[str, float] = field(default_factory=dict)
    targets: Mapping[str, Target] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()

    @cached_property
    def first(self) -> str:
        """The output that `Study.observations` holds."""
        return next(iter(self.objectives or self.targets))

    @property
    def sign(self) -> float:
        return self.objectives.get(self.first, 1.0)

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The outputs without which an increment is of no use."""
        return tuple(dict.fromkeys([*self.objectives, *self.targets, *(each.output for each in self.limits)]))
