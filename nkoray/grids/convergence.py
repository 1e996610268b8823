"""The true value of a study's answer against the budget spent, and the measures G and S0.99."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from nkoray.problems.problem import Params, Truth
from nkoray.study import TRUTH

SOLVED = 0.99


class Convergence:
    """G is the share of the gap between the starting value and the best one that the answer closes.

    S0.99 is the budget spent when G first reaches 0.99. The starting value is the median over an
    initial design, or else the first point's (Huang, Allen, Notz and Zheng 2006, section 4).
    """

    def __init__(self, best: float | None, has_design: bool = True) -> None:
        self.steps: list[tuple[float, float]] = []
        self.s99: float | None = None
        self._best = math.nan if best is None else best
        self._starting_points = slice(None if has_design else 1)
        self._start = math.nan
        self._answer: Params | None = None

    def follow(self, plan: Mapping[str, Any], points: Sequence[Params], truth: Truth) -> None:
        """Take in one of the optimizer's plans, with the answer as it then stood."""
        if math.isnan(self._start):
            first = [point for point, _, fidelity in plan["increments"] if fidelity == TRUTH]
            values = [float(truth(points[point])) for point in first[self._starting_points]]
            self._start = statistics.median(
                [value for value in values if not math.isnan(value)] or [math.nan]
            )
        if (estimate := plan["estimate"]) and estimate["params"] != self._answer:
            self._answer = estimate["params"]
            self.add(estimate["spent"], float(truth(estimate["params"])))

    def add(self, spent: float, true_value: float) -> None:
        """NaN stands for an infeasible answer, and leaves the curve at the last feasible one."""
        if math.isnan(true_value):
            return
        if not self.steps or true_value != self.steps[-1][1]:
            self.steps.append((spent, true_value))
        if self.s99 is None and self.gap_closed(true_value) >= SOLVED:
            self.s99 = spent

    def gap_closed(self, true_value: float) -> float:
        if self._start == self._best:
            return float(true_value == self._best)
        return (self._start - true_value) / (self._start - self._best)
