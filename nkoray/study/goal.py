"""What a study is after: losses to minimize and slacks to keep positive, as functions of the outputs' means.

They are computed alike from a model's samples, from measured means and from estimates. A new kind of goal is a
subclass here: the search and the claims ask only what its functions give, and never which class it is.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nkoray.phrases import setting
from nkoray.study.estimate import Estimate, signed
from nkoray.study.measures.measure import Measure, edges_of
from nkoray.study.measures.variables import Variable, variables_of

UNNAMED = "value"
"""The output of a simulator that returns a plain number."""

Values = Mapping[str, Any]
"""Each output's mean in the user's sign: numbers, or arrays of one shape."""


class Target(NamedTuple):
    value: float
    tolerance: float | None = None

    @property
    def unit(self) -> float:
        return self.tolerance or abs(self.value) or 1.0

    @property
    def words(self) -> str:
        return setting(self.value) + (f" ± {setting(self.tolerance)}" if self.tolerance else "")


class Limit(NamedTuple):
    """A constraint on an output's mean or on a measure, which is met when sign * (mean - bound) <= 0."""

    output: str
    sign: float
    bound: float
    text: str

    def slack(self, mean: Any) -> Any:
        return self.sign * (self.bound - mean)

    def margin(self, mean: Estimate) -> Estimate:
        low, high = sorted(map(self.slack, mean.interval))
        return Estimate(self.slack(mean.value), mean.sd, (low, high))


@dataclass(frozen=True)
class Goal:
    """To optimize `objectives`, which maps an output to +1 to minimize it or -1 to maximize it, within `limits`."""

    objectives: Mapping[str, float] = field(default_factory=dict)
    targets: Mapping[str, Target] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Those of the above that are no output of the simulator's, by their text. They stand wherever outputs do."""

    @cached_property
    def aims(self) -> tuple[str, ...]:
        """The outputs of which the losses are made."""
        return (*self.objectives, *self.targets)

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The outputs and measures that are modelled and claimed."""
        return tuple(dict.fromkeys([*self.aims, *(each.output for each in self.limits)]))

    @cached_property
    def edges(self) -> dict[str, Measure]:
        """A low quantile of each comparison's margin in a yield, under that margin's own key."""
        found: dict[str, Measure] = {}
        for limit in sorted(self.limits, key=lambda each: each.bound):
            found |= self._edges_of(limit)
        return found

    @cached_property
    def searched(self) -> tuple[Limit, ...]:
        """The limits that the search keeps. A yield is a thin plateau between cliffs, where each edge is a slope."""
        edges = (Limit(key, -1.0, 0.0, key) for key in self.edges)
        return (*(limit for limit in self.limits if not self._edges_of(limit)), *edges)

    def _edges_of(self, limit: Limit) -> dict[str, Measure]:
        measure = self.measures.get(limit.output)
        return edges_of(measure, limit.bound) if measure and limit.sign < 0 else {}

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """What the measures take statistics of."""
        found: dict[str, Variable] = {}
        for name, measure in {**self.measures, **self.edges}.items():
            variables_of(measure, self.levels(name), found)
        return found

    @cached_property
    def derived(self) -> set[str]:
        """The variables that are no output themselves."""
        return {key for key, each in self.variables.items() if each.node.kind != "name"}

    @cached_property
    def reads(self) -> dict[str, str]:
        """Each name that an increment must give a value, as an output or as an input, and what needs it."""
        found: dict[str, str] = {}
        for name in self.needed:
            statistics = self.measures[name].statistics if name in self.measures else None
            for each in [name] if statistics is None else [n for s in statistics for n in s.variable.names()]:
                found.setdefault(each, name)
        return found

    @cached_property
    def counts_failures(self) -> bool:
        """If so, every other statistic is of the runs that work."""
        return any(each.is_about_failure for each in self.variables.values())

    def has(self, kind: str) -> bool:
        """Whether a measure refers to the "baseline", or to the "worst" scenario."""
        return any(measure.has(kind) for measure in self.measures.values())

    @property
    def first(self) -> str:
        """The output that `Study.observations` holds."""
        return self.aims[0]

    @property
    def sign(self) -> float:
        return self.objectives.get(self.first, 1.0)

    @cached_property
    def orientation(self) -> dict[str, float]:
        """For each output that is needed, the sign that makes low good."""
        signs = {limit.output: limit.sign for limit in reversed((*self.limits, *self.searched))}
        return signs | dict.fromkeys(self.targets, 1.0) | dict(self.objectives)

    def levels(self, output: str) -> list[float]:
        """The values with which an output is compared. Without any, only its differences matter."""
        bounds = [limit.bound for limit in self.limits if limit.output == output] + [0.0] * (
            output in self.edges
        )
        return bounds + [target.value for name, target in self.targets.items() if name == output]

    @property
    def dimension(self) -> int:
        """How many losses there are. With several, the answer is a front."""
        return len(self.objectives)

    @property
    def value_output(self) -> str | None:
        """The output whose mean is the study's `value`, if that is one."""
        return self.first

    @property
    def sole_output(self) -> str | None:
        """The output that, with its sign, is the only loss. Closed forms then stand in for sampling."""
        return self.value_output if self.dimension == 1 else None

    def losses(self, values: Values) -> np.ndarray:
        """Along a last axis, what is to be minimized."""
        return np.stack([sign * np.asarray(values[name]) for name, sign in self.objectives.items()], axis=-1)

    def slacks(self, values: Values) -> np.ndarray:
        """Along a last axis, what is left inside each limit."""
        slacks = [limit.slack(values[limit.output]) for limit in self.limits]
        return np.stack(slacks, axis=-1) if slacks else np.empty((*np.shape(values[self.first]), 0))

    def violations(self, values: Values) -> np.ndarray:
        """Of a row of places: by how much each misses the limits, each in its own spread over them."""
        slacks = self.slacks(values)
        spreads = slacks.std(axis=0)
        return (np.maximum(-slacks, 0.0) / np.where(spreads, spreads, 1.0)).sum(axis=1)

    def ranking(self, values: Values) -> np.ndarray:
        """Those places from best to worst: by violation, and then by the first loss."""
        return np.lexsort((self.drawn_values(values), self.violations(values)))

    def value(self, estimates: Mapping[str, Estimate]) -> Estimate:
        """The study's `value`, in minimised sign."""
        return signed(estimates[self.first], self.sign)

    def drawn_values(self, values: Values) -> np.ndarray:
        """The same of means that are known, or drawn from a model."""
        return self.losses(values)[..., 0]

    def shortfall(self, output: str, means: np.ndarray, reference: float, tolerance: float) -> np.ndarray:
        """By how much an aim's `means` fail to be as good as a `reference` one, in its own units."""
        return self.objectives[output] * (means - reference) - tolerance

    def role(self, output: str) -> str:
        """What is wanted of an aim, in words."""
        return "minimize" if self.objectives[output] > 0 else "maximize"

    @property
    def words(self) -> str:
        return " and ".join(f"{self.role(name)} {name}" for name in self.aims)

    @property
    def answer_words(self) -> str:
        return "a balanced trade-off" if self.dimension > 1 else "minimum" if self.sign > 0 else "maximum"

    @property
    def value_name(self) -> str:
        return self.first

    @property
    def as_good_words(self) -> str:
        """What a tolerance is measured from."""
        return "the answer"


class Calibration(Goal):
    """To bring each output's mean to its target (Astudillo and Frazier 2019).

    Each output has a model of its own. The noise never enters the loss, so a quiet region has no advantage.
    """

    dimension = 1
    value_output = None
    words = "match the targets"
    answer_words = "the nearest to the targets"
    value_name = "squared misses"
    as_good_words = "its target"

    def losses(self, values: Values) -> np.ndarray:
        """The distance from the targets, whose square is the study's `value`."""
        misses = [(values[name] - each.value) / each.unit for name, each in self.targets.items()]
        return np.sqrt((np.clip(misses, -1e100, 1e100) ** 2).sum(axis=0))[..., None]

    def drawn_values(self, values: Values) -> np.ndarray:
        return super().drawn_values(values) ** 2

    def value(self, estimates: Mapping[str, Estimate]) -> Estimate:
        value = low = high = 0.0
        for name, target in self.targets.items():
            found = estimates[name]
            at, below, above = ((x - target.value) / target.unit for x in (found.value, *found.interval))
            value, high = value + at * at, high + max(below * below, above * above)
            low += 0.0 if below <= 0 <= above else min(below * below, above * above)
        return Estimate(value, (high - low) / 4 if math.isfinite(high) else math.nan, (low, high))

    def shortfall(self, output: str, means: np.ndarray, reference: float, tolerance: float) -> np.ndarray:
        target = self.targets[output].value
        return np.abs(means - target) - max(abs(reference - target), tolerance)

    def role(self, output: str) -> str:
        return f"a target of {self.targets[output].words}"
