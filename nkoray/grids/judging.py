"""The truth about an answer: from the problem's formulas, or else from fresh increments."""

import statistics
from collections.abc import Mapping
from typing import Any

from nkoray.cluster.timed_worker import TimedWorker
from nkoray.errors import SimulatorError
from nkoray.optimizer import Increment, StudyOptimizer
from nkoray.problems import Problem
from nkoray.store.recorder import reading_of
from nkoray.study import Condition, Goal

_JUDGING = 2**30  # beyond the id of any increment or point


def known_outputs(problem: Problem, goal: Goal, params: Mapping[str, Any]) -> dict[str, float]:
    known = dict(problem.true_outputs(params)) if problem.true_outputs else {}
    return known | ({goal.first: float(problem.truth(params))} if problem.truth else {})


def violation(goal: Goal, outputs: Mapping[str, float]) -> float:
    """By how much the outputs break the constraints, summed."""
    return sum(max(-each.slack(outputs[each.output]), 0.0) for each in goal.limits)


def true_outputs(
    problem: Problem, optimizer: StudyOptimizer, worker: TimedWorker, params: dict[str, Any], increments: int
) -> dict[str, float]:
    """Those that the problem does not know are measured on streams that no method has seen."""
    needed = optimizer.study.goal.needed
    known = known_outputs(problem, optimizer.study.goal, params)
    if all(name in known for name in needed):
        return known
    newest, times = {}, {}  # by the stream that began it: a chain's newest estimates, and its time
    for stream in range(_JUDGING, _JUDGING + increments):
        outcome = worker.run((stream, _JUDGING, params, Condition(stream)))
        reading = reading_of(optimizer, Increment(stream, _JUDGING, params), outcome)
        if not reading.fault:
            began = stream if outcome.chain is None else outcome.chain
            newest[began], times[began] = reading.measurements, stream - began + 1
    if not newest:
        raise SimulatorError(f"the answer could not be judged: {reading.fault}")
    weights = list(times.values())
    return {
        name: statistics.fmean([each[name][0] for each in newest.values()], weights) for name in needed
    } | known
