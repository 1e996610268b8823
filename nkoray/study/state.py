"""What a method sees of a study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nkoray.space import Space
from nkoray.streams import method_rng
from nkoray.study.condition import COARSE, TRUTH
from nkoray.study.goal import UNNAMED, Goal
from nkoray.study.law import VarianceLaw
from nkoray.study.observations import Observations
from nkoray.study.points import Points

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
        costs: Sequence[float] = (1,),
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
        self.costs = tuple(costs)
        """What an increment costs, by fidelity. Only these levels can be simulated."""
        self.common_random_numbers = common_random_numbers
        self.outliers = outliers
        self.tolerance = tolerance
        self.points = Points(space)
        self.observations = Observations(self.law)
        """The goal's first output, in minimised sign. It alone holds what is pending and what has failed."""
        rougher = max(len(costs) - 1, COARSE)  # Earlier results may be coarse where no simulator is.
        self.by_fidelity = [self.observations, *(Observations(self.law) for _ in range(rougher))]
        """The same at each level."""
        self.outputs: dict[str, Observations] = {}
        """Every output, in the user's sign. Those that the goal needs are there from the start."""
        self.starts: list[int] = []
        self.baseline: int | None = None
        self.preplanned = 0  # the first increments, which the optimizer gives to the baseline and the starts
        self.next_stream = 0  # no stream from here on has been used
        self.streams: dict[int, list[tuple[int, int]]] = {}
        """With common random numbers, each point's fine streams as planned: the first, and how many."""
        self.closing: bool | None = None
        """Whether a time budget wants the answer fixed and confirmed now. None leaves that to the count."""
        self.planned = 0  # increments planned so far, which is also the next one's id
        self.planned_by_fidelity = [0] * len(costs)
        self.outstanding = 0  # of those, how many are not yet told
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
        for observations in (*self.by_fidelity, *self.outputs.values()):
            observations.grow(point + 1)
        return point

    def observations_of(self, output: str) -> Observations:
        """An output's results, in the user's sign."""
        if output not in self.outputs:
            self.outputs[output] = Observations(self.law)
            self.outputs[output].grow(len(self.points))
        return self.outputs[output]

    def observe(
        self, point: int, results: Mapping[str, tuple[float, float | None]], fidelity: int, **how: Any
    ) -> None:
        """Take in each output's value and variance. `how` is passed on to `Observations.add`."""
        value, variance = results[self.goal.first]
        how["tries"] = self.tries(point)
        added = [self.by_fidelity[fidelity]]
        added[0].add(point, self.sign * value, variance, **how)
        for name in results if fidelity == TRUTH else ():
            if (observations := self.observations_of(name)) is not self.observations:
                observations.add(point, *results[name], **how)
                added.append(observations)
        for observations in () if self.planned else added:
            observations.mark_earlier(point, self.points.units)

    def name_objective(self, output: str) -> None:
        """The objective was left unnamed, and the simulator turns out to call its one output this."""
        self.outputs[output] = self.outputs.pop(UNNAMED)
        self.goal = replace(self.goal, objectives={output: self.sign})
