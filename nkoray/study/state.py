"""What a method sees of a study."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nkoray.readers.samples import Digest
from nkoray.space import Space
from nkoray.streams import method_rng
from nkoray.study.condition import TRUTH, Condition, Fidelities, Scenarios
from nkoray.study.goal import UNNAMED, Goal
from nkoray.study.law import VarianceLaw
from nkoray.study.measures.measure import Measure
from nkoray.study.observations import Observations
from nkoray.study.points import Points
from nkoray.study.run_times import RunTimes

MAX_BUDGET = 10_000_000
"""Also the count of a study that has only a time budget."""


class Study:
    """The state of one optimization. Methods read it, and write only to `memory` and `cache`.

    `memory` holds JSON values and is journaled with each plan, key by key as they change. `cache` is lost
    on a resume, so it may hold only what can be rebuilt, to the last bit, from the rest.
    """

    def __init__(
        self,
        space: Space,
        budget: int,
        *,
        sign: float = 1.0,
        seed: int = 0,
        noise_variance: float | None = None,
        law: VarianceLaw | None = None,
        max_time: float = math.inf,
        fidelities: Fidelities | None = None,
        scenarios: Scenarios | None = None,
        goal: Goal | None = None,
        common_random_numbers: bool = False,
        outliers: str = "keep",
        tolerance: float | None = None,
    ) -> None:
        self.space = space
        self.budget = budget
        self.goal = goal or Goal({UNNAMED: sign})
        self.sign = self.goal.sign
        self.seed = seed
        self.noise_variance = noise_variance
        self.law = law or VarianceLaw()
        self.max_time = max_time
        self.fidelities, self.scenarios = fidelities or Fidelities(), scenarios or Scenarios()
        self.costs = self.fidelities.costs
        """What an increment costs, by fidelity. Only these levels can be simulated."""
        self.shares_seeds = common_random_numbers
        self.common_random_numbers = common_random_numbers or self.scenarios.drawn
        """Whether points share streams. Without `shares_seeds`, a stream decides only the scenario."""
        self.outliers = outliers
        self.tolerance = tolerance
        self.points = Points(space)
        self.observations = Observations(self.law)
        """The goal's first output, in minimised sign. It alone holds what is pending and what has failed."""
        rougher = self.fidelities.names[1:]  # Earlier results may be coarse where no simulator is.
        self.by_fidelity = [self.observations, *(Observations(self.law) for _ in rougher)]
        """The same at each level."""
        self.outputs: dict[str, Observations] = {}
        """Every output, in the user's sign. Those that the goal needs are there from the start."""
        self.levels: list[dict[str, Observations]] = [self.outputs, *({} for _ in rougher)]
        """The same at each level. A measure has its value for single increments there, and its variables too."""
        self.run_times = [RunTimes() for _ in self.by_fidelity]
        """Where the increments are timed. They differ from run to run, so they steer only a study that is `timed`."""
        self.timed = False
        self.starts: list[int] = []
        self.baseline: int | None = None
        self.preplanned = 0  # the first increments, which the optimizer gives to the baseline and the starts
        self.next_stream = 0  # no stream from here on has been used
        self.streams: dict[int, list[tuple[int, int]]] = {}
        """With common random numbers, each point's streams at its finest level: the first, and how many."""
        self.closing: bool | None = None
        """Whether a time budget wants the answer fixed and confirmed now. None leaves that to the count."""
        self.planned = 0  # increments planned so far, which is also the next one's id
        self.planned_by_fidelity = [0] * len(self.costs)
        self.outstanding = 0  # of those, how many are not yet told
        self.unfinished: Mapping[int, tuple[int, Condition]] = {}  # those, by id: their points and conditions
        self.extensions = 0  # how often its budgets have been changed
        self.outcomes: dict[int, float] = {}  # by increment id: its value, or NaN if it failed
        self.memory: dict[str, Any] = {}
        self.cache: dict[str, Any] = {}
        self.stop_reason: str | None = None
        if self.sign > 0:
            self.outputs[self.goal.first] = self.observations
        for name in self.goal.needed:
            self.observations_of(name)

    @property
    def remaining(self) -> int:
        """How many more fine increments can be planned."""
        return self.affordable(TRUTH)

    def affordable(self, fidelity: int) -> int:
        left: float = self.budget
        for count, each in zip(self.planned_by_fidelity, self.costs, strict=True):
            left -= count * each
        cost = self.costs[fidelity]
        return max(math.floor(left / cost + 1e-9), 0) if cost else 2**62

    @property
    def effort(self) -> int:
        """What has been planned, in fine increments."""
        return (
            self.planned if len(self.costs) == 1 else math.ceil(np.dot(self.planned_by_fidelity, self.costs))
        )

    def inputs(self, params: Mapping[str, Any], fidelity: int, scenario: int) -> dict[str, Any]:
        """All that the simulator is given."""
        return {
            **params,
            **self.fidelities.inputs[fidelity],
            **(self.scenarios.inputs[scenario] if scenario >= 0 else {}),
        }

    def room(self, points: np.ndarray | int) -> Any:
        """How many more increments the largest time per point allows."""
        return self.max_time - self.observations.time[points] - self.observations.pending[points]

    @property
    def own_successes(self) -> np.ndarray:
        """At each point, less those that came before the study."""
        time, earlier = self.observations.time.copy(), self.observations.earlier
        time[list(earlier)] -= list(earlier.values())
        return time

    def tries(self, point: int) -> float:
        """The increments that have ended at a point, with a result or without."""
        return float(self.observations.time[point] + self.observations.failures[point])

    def rng(self) -> np.random.Generator:
        """The stream of the decision at hand: a fresh generator, the same until the next plan is made."""
        return method_rng(self.seed, self.planned)

    def add_point(self, unit: np.ndarray, params: dict[str, Any] | None = None) -> int:
        point = self.points.add(unit, params)
        for observations in (*self.by_fidelity, *(each for level in self.levels for each in level.values())):
            observations.grow(point + 1)
        return point

    def observations_of(self, output: str, fidelity: int = TRUTH) -> Observations:
        """An output's results, in the user's sign."""
        if output not in (level := self.levels[fidelity]):
            level[output] = Observations(self.law)
            level[output].grow(len(self.points))
        return level[output]

    def measure_of(self, name: str) -> Measure | None:
        """None for an output whose mean is the plain mean of its results."""
        if measure := self.goal.measures.get(name) or self.goal.edges.get(name):
            return measure
        return (
            Measure.mean_of(name) if self.scenarios.swept or self.observations_of(name).has_samples else None
        )

    def observe(
        self,
        point: int,
        results: Mapping[str, tuple[float | Digest, float | None]],
        fidelity: int,
        **how: Any,
    ) -> None:
        """Take in each output's value and variance. `how` is passed on to `Observations.add`."""
        value, variance = results[self.goal.first]
        how["tries"] = self.tries(point)
        counted = self.by_fidelity[fidelity]
        added = [self.observations_of(name, fidelity) for name in results]
        for name, observations in zip(results, added, strict=True):
            # Whether an increment failed is its own result, and no chain's estimate so far.
            is_flag = name in self.goal.variables and self.goal.variables[name].is_about_failure
            observations.add(point, *results[name], **(how | {"chain": None} if is_flag else how))
        if counted not in added:
            counted.add(
                point,
                Digest(value.size, self.sign * value.mean)
                if isinstance(value, Digest)
                else self.sign * value,
                variance,
                **how,
            )
        for observations in () if self.planned else {counted, *added}:
            observations.mark_earlier(point, self.points.units)

    def name_objective(self, output: str) -> None:
        """The objective was left unnamed, and the simulator turns out to call its one output this."""
        for level in self.levels:
            level.update({output: level.pop(UNNAMED)} if UNNAMED in level else {})
        self.goal = replace(self.goal, objectives={output: self.sign})

    def take_as_outputs(self, names: Collection[str]) -> None:
        """Text that could be read as a measure turns out to be the very name of an output."""
        if any(name in self.goal.measures for name in names):
            measures = {text: each for text, each in self.goal.measures.items() if text not in names}
            self.goal = replace(self.goal, measures=measures)
