"""How the default method spends: at a pace set by what is spent so far, so that it has a good answer at any time."""

import math
from dataclasses import dataclass

from nkoray.inference.nearby_noise import has_no_noise
from nkoray.study import Study

_CONFIRMING_SHARE = 0.06
_PROVING_SHARE = 0.25  # in its place, where the answer lies against a limit or must meet a target's tolerance
_BASELINE_SHARE = 0.08  # for the baseline, and at least as much for the answer


@dataclass(frozen=True)
class Pacing:
    """The budget decides only when to stop exploring and when to confirm, and the size of a very small design."""

    study: Study
    initial_points: int | None

    @property
    def design_size(self) -> int:
        budget, dimension = self.study.budget, self.study.space.dimension
        return self.initial_points or min(4 * dimension, max(budget // 4, min(dimension + 1, budget // 2), 1))

    @property
    def opening(self) -> bool:
        """Whether it is still too early to refine."""
        study = self.study
        return study.planned < min(0.45 * study.budget, 20 + 15 * study.space.dimension)

    @property
    def ample(self) -> bool:
        """Whether the budget leaves room for more than opening and refining."""
        return self.study.budget > 40 * self.study.space.dimension

    @property
    def exploring_share(self) -> float:
        """The share of decisions that look for a better basin."""
        if self.opening:
            return 1.0
        return 0.25 if self.ample and self.study.planned < 0.75 * self.study.budget else 0.0

    @property
    def step(self) -> int:
        """The most increments for one point: a fixed share of those spent, so points grow as their logarithm."""
        return max(round(self.study.planned / (100 + 25 * self.study.space.dimension)), 1)

    @property
    def most_exact_points(self) -> int:
        """Without noise there is no precision to buy, and this many points are taken to have found all there is."""
        return min(240 + 80 * self.study.space.dimension, 1400)

    @property
    def shares(self) -> tuple[float, float]:
        """Of the budget, for measuring the answer once it is fixed, and the baseline beside it."""
        study = self.study
        goal = study.goal
        to_prove = bool(goal.limits) and study.memory.get("binding", True)
        to_prove = to_prove or any(target.tolerance for target in goal.targets.values())
        answer = _PROVING_SHARE if to_prove else _CONFIRMING_SHARE
        if study.baseline is None or (not goal.targets and has_no_noise(study.observations_of(goal.first))):
            return answer, 0.0
        return max(answer, _BASELINE_SHARE), _BASELINE_SHARE

    def reserve(self, repeats_itself: bool, budget: int | None = None) -> tuple[int, int]:
        """The increments kept for the answer and for the baseline."""
        budget = budget or self.study.budget
        if repeats_itself:
            return min(1, budget // 3), 0
        answer, baseline = (min(math.ceil(share * budget), self.study.max_time) for share in self.shares)
        answer = min(answer, (budget - 1) // 2)
        return int(answer), int(min(baseline, (budget - 1) // 2 - answer))
