"""What a method sees of a study."""

import math
from typing import Any

import numpy as np

from nkoray.observations import Observations, Points, VarianceLaw
from nkoray.space import Space
from nkoray.streams import method_rng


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
        coarse_cost: float | None = None,
    ) -> None:
        self.space = space
        self.budget = budget
        self.sign = sign
        self.seed = seed
        self.noise_variance = noise_variance
        self.law = law or VarianceLaw()
        self.max_time = max_time
        self.coarse_cost = coarse_cost
        self.points = Points(space)
        self.observations = Observations(self.law)
        self.coarse = Observations(self.law)
        self.planned = 0  # increments planned so far, which is also the next one's id
        self.planned_coarse = 0
        self.outstanding = 0  # of those, how many are not yet told
        self.outcomes: dict[int, float] = {}  # by increment id: its value, or NaN if it failed
        self.memory: dict[str, Any] = {}
        self.cache: dict[str, Any] = {}
        self.stop_reason: str | None = None

    @property
    def remaining(self) -> int:
        """How many more fine increments can be planned."""
        return self.affordable(coarse=False)

    def affordable(self, coarse: bool) -> int:
        coarse_cost = self.coarse_cost or 0.0
        left = self.budget - (self.planned - self.planned_coarse) - self.planned_coarse * coarse_cost
        cost = coarse_cost if coarse else 1.0
        return max(math.floor(left / cost + 1e-9), 0) if cost else 2**62

    def room(self, points: np.ndarray | int) -> Any:
        """How many more increments the largest time per point allows."""
        return self.max_time - self.observations.time[points] - self.observations.pending[points]

    def rng(self) -> np.random.Generator:
        """The stream of the decision at hand: a fresh generator, the same until the next plan is made."""
        return method_rng(self.seed, self.planned)

    def add_point(self, unit: np.ndarray, params: dict[str, Any] | None = None) -> int:
        point = self.points.add(unit, params)
        self.observations.grow(point + 1)
        self.coarse.grow(point + 1)
        return point
