"""How the default method divides a budget."""

import math
from dataclasses import dataclass

from nkoray.study import Study

_DESIGN_SHARE = 0.1
_EXPLORING_SHARE = 0.5
_CONFIRMING_SHARE = 0.06


@dataclass(frozen=True)
class Pacing:
    """The number of decisions is bounded whatever the budget: a larger one buys more precise points."""

    study: Study
    initial_points: int | None

    @property
    def decisions(self) -> int:
        return min(120 + 40 * self.study.space.dimension, 700)

    @property
    def most_points(self) -> int:
        return 2 * self.decisions

    @property
    def design(self) -> tuple[int, int]:
        """The initial points, and the increments at each."""
        budget, dimension = self.study.budget, self.study.space.dimension
        share = int(_DESIGN_SHARE * budget)
        small = min(4 * dimension, max(budget // 4, min(dimension + 1, budget // 2), 1))
        size = self.initial_points or max(small, min(share, self.decisions // 3))
        return size, max(share // size, 1)

    @property
    def exploring(self) -> bool:
        return self.study.planned < _EXPLORING_SHARE * self.study.budget

    @property
    def step(self) -> int:
        """Increments for the next decision: a fixed share of those spent, so precision grows geometrically."""
        spent = max(self.study.planned, _DESIGN_SHARE * self.study.budget)
        return max(round(spent * -math.log(_DESIGN_SHARE) / self.decisions), 1)

    def reserve(self, exact: bool) -> int:
        """The increments kept for measuring the answer once it is fixed."""
        budget = self.study.budget
        wanted = 1 if exact else math.ceil(_CONFIRMING_SHARE * budget)
        return int(min(wanted, self.study.max_time, (budget - 1) // 2))
