"""A study's row in the record: the columns of `results.csv`, and its `curve`, `started` and `seconds`."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nkoray.store.grid.plan import GridPlan, GridStudy

if TYPE_CHECKING:
    from nkoray.optimizer import Result, StudyOptimizer

_STORED_STEPS = 100
_LONGEST_ERROR = 500

Row = dict[str, Any]
Steps = Sequence[Sequence[float]]
"""Pairs of the budget spent and the true value from then on."""


def finished_row(
    plan: GridPlan,
    study: GridStudy,
    optimizer: StudyOptimizer,
    result: Result,
    steps: Steps,
    true_value: float,
    gap_closed: float,
    s99: float | None,
) -> Row:
    times, point = optimizer.study.observations.time, optimizer.study.points.named(result.params)
    return _identity(plan, study) | {
        "status": "finished",
        "regret": plan.problems[study.problem].regret(true_value),
        "true_value": true_value,
        "value": result.value,
        "sd": result.sd,
        "low": result.interval[0],
        "high": result.interval[1],
        "gap_closed": gap_closed,
        "s99": s99,
        "increments": optimizer.spent,
        "failures": result.failures,
        "points": int((times > 0).sum()),
        "increments_at_answer": 0 if point is None else int(times[point]),
        "stop_reason": result.stop_reason,
        "answer": result.params,
        "curve": thinned(steps, study.budget),
    }


def with_feasibility(row: Row, result: Result, violation: float) -> Row:
    """An answer that breaks a constraint has no regret: its value may well be under the best feasible one."""
    truly = {"feasible": violation == 0, "violation": violation, "feasibility": result.feasibility}
    return row | truly | ({"regret": math.nan} if violation else {})


def failed_row(plan: GridPlan, study: GridStudy, error: str) -> Row:
    failure = {"status": "failed", "error": error[:_LONGEST_ERROR], "started": time.time(), "seconds": 0.0}
    return _identity(plan, study) | failure


def _identity(plan: GridPlan, study: GridStudy) -> Row:
    return {"study": study.id, **study._asdict(), "seed": plan.seed_of(study)}


def thinned(steps: Steps, budget: int) -> Steps:
    """Every step, unless they are many."""
    if len(steps) <= _STORED_STEPS:
        return steps
    spent, values = sample_curve(steps, budget, _STORED_STEPS)
    return [step for step in zip(spent.tolist(), values.tolist(), strict=True) if not math.isnan(step[1])]


@functools.lru_cache
def checkpoints(budget: int, count: int) -> np.ndarray:
    """`count` whole amounts, evenly spaced and ending at the budget."""
    amounts = -(-budget * np.arange(1, count + 1) // count)
    amounts.flags.writeable = False
    return amounts


def sample_curve(steps: Steps, budget: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The checkpoints, and the value at each: NaN before the first step, the last one's after it."""
    at = checkpoints(budget, count)
    spent, values = (
        np.array([step[0] for step in steps]),
        np.array([math.nan, *(step[1] for step in steps)], float),
    )
    return at, values[spent.searchsorted(at, side="right")]
