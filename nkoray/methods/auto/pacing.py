"""How the default method spends: at a pace set by what is spent so far, so that it has a good answer at any time."""

import math
from dataclasses import dataclass
from functools import cached_property

from nkoray.inference.proofs import is_sampled, least_runs
from nkoray.methods.auto.levels import cost_of
from nkoray.methods.auto.state import State
from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.scenarios import visit
from nkoray.study import TRUTH, Study


@dataclass(frozen=True)
class Pacing:
    """The budget decides only when to stop exploring and when to confirm, and the size of a very small design."""

    study: Study
    state: State
    level: int = TRUTH
    """The cheap level in use."""

    @cached_property
    def visit(self) -> int:
        """From a table, a point takes several scenarios if there is room, since one alone says little of their mean."""
        study = self.study
        room = study.budget // TUNING.table_points(study.space.dimension) * study.scenarios.drawn
        return max(visit(study), 2 ** int(math.log2(min(max(room, 1), TUNING.most_drawn, study.max_time))))

    @property
    def visits(self) -> float:
        """How many the budget buys."""
        cheap = TUNING.cheap_share * (1 / cost_of(self.study, self.level) - 1)
        return self.study.budget * (1 + cheap) / self.visit

    @property
    def design_size(self) -> int:
        budget, dimension = self.study.budget // self.visit, self.study.space.dimension
        affordable = max(int(TUNING.design_share * budget), min(dimension + 1, budget // 2), 1)
        return min(TUNING.design_points(dimension), affordable)

    @property
    def opening(self) -> bool:
        """Whether it is still too early to refine."""
        study = self.study
        return study.planned / self.visit < min(
            TUNING.opening_share * self.visits, TUNING.opening(study.space.dimension)
        )

    @property
    def ample(self) -> bool:
        return self.visits > TUNING.ample_budget(self.study.space.dimension)

    @property
    def exploring_share(self) -> float:
        """The share of decisions that look for a better basin."""
        if self.opening:
            return 1.0
        return TUNING.exploring_share * (
            self.ample and self.study.effort < TUNING.exploring_until * self.study.budget
        )

    def step(self, level: int = TRUTH) -> int:
        """The most increments for one point: a fixed share of those spent."""
        spent = self.study.planned_by_fidelity[level] * (TUNING.cheap_steps if level else 1)
        return (
            max(round(spent / self.visit / TUNING.steps_per_e_fold(self.study.space.dimension)), 1)
            * self.visit
        )

    @property
    def most_exact_points(self) -> int:
        return min(TUNING.exact_points(self.study.space.dimension), TUNING.most_exact_points)

    def shares(self, budget: int) -> tuple[float, float]:
        """Of that budget, for measuring the answer once it is fixed, and the baseline beside it."""
        study, goal = self.study, self.study.goal
        to_prove = (goal.limits and self.state.binding) or any(
            each.tolerance for each in goal.targets.values()
        )
        for_aims = min(self._for_the_aims / budget, TUNING.most_tail_share)
        answer = max(TUNING.proving_share if to_prove else TUNING.confirming_share, for_aims)
        # A proof by counts takes its runs however far inside its limit the answer lies.
        for limit in goal.limits:
            share = least_runs(study, limit) / budget
            most = TUNING.proving_share if share > 0.5 or is_sampled(study, limit) else 0.5
            answer = max(answer, min(TUNING.count_room * share, most))
        if goal.has("baseline"):
            return max(answer, TUNING.baseline_share), TUNING.reference_share / 2
        if study.baseline is None or all(study.observations_of(name).has_no_noise for name in goal.aims):
            return answer, 0.0
        return max(answer, TUNING.baseline_share), max(for_aims, TUNING.baseline_share)

    def reserve(self, repeats_itself: bool, budget: int | None = None) -> tuple[int, int]:
        """The increments kept for the answer and for the baseline: together, under half of the budget."""
        budget = budget or self.study.budget
        most = (budget - 1) // 2
        if repeats_itself:
            return min(self.visit, most), 0
        answer, baseline = (
            min(math.ceil(share * budget), self.study.max_time, most) for share in self.shares(budget)
        )
        return int(answer), int(min(baseline, most - answer))

    @property
    def least_early_budget(self) -> int:
        """Whose shares a study takes if it stops early, so that even then its claims have the runs that they need."""
        study = self.study
        proofs = [least_runs(study, each) for each in study.goal.limits if not is_sampled(study, each)]
        needed = max(self._for_the_aims, TUNING.count_room * max(proofs, default=0))
        return int(min(max(TUNING.least_early_budget, needed / TUNING.most_tail_share), study.budget))

    @cached_property
    def _for_the_aims(self) -> float:
        """The increments that an interval needs: two visits, and enough results in any tail of single ones."""
        study, measures = self.study, self.study.goal.measures
        statistics = (
            each for name in study.goal.aims if name in measures for each in measures[name].statistics
        )
        single = (
            each for each in statistics if each.p > 0 and not study.observations_of(each.key).has_samples
        )
        tail = min((min(each.p, 1 - each.p) for each in single), default=math.inf)
        return max(TUNING.tail_results / tail, 2 * self.visit * (self.visit > 1))
