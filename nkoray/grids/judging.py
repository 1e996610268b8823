"""The truth about an answer: from the problem's formulas, or else from fresh increments."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from nkoray.cluster.timed_worker import TimedWorker
from nkoray.errors import SimulatorError
from nkoray.optimizer import Increment, StudyOptimizer
from nkoray.optimizer.intake import of_a_failure
from nkoray.problems import Problem
from nkoray.readers.samples import Digest
from nkoray.store.recorder import reading_of
from nkoray.study import Condition, Goal
from nkoray.study.measures.measure import Measure
from nkoray.study.measures.variables import single_value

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
    goal = optimizer.study.goal
    known, failure = known_outputs(problem, goal, params), of_a_failure(goal, params)
    if all(name in known for name in goal.needed):
        return known
    runs: dict[str, dict[int, Digest]] = defaultdict(dict)  # by variable, and by the stream that began each
    for stream in range(_JUDGING, _JUDGING + increments):
        outcome = worker.run((stream, _JUDGING, params, Condition(stream)))
        reading = reading_of(optimizer, Increment(stream, _JUDGING, params), outcome)
        results = {key: result for key, (result, _) in reading.results.items()}
        for key, result in (failure if reading.fault else results).items():
            # A chain's newest estimate stands for all its increments. Its samples and failures are new each time.
            is_new = isinstance(result, Digest) or key in failure or outcome.chain is None
            began = stream if is_new else outcome.chain or stream
            time = stream - began + 1
            runs[key][began] = (
                result if isinstance(result, Digest) else Digest(time, result, [result], [time])
            )
    if goal.first not in runs:
        raise SimulatorError(f"the answer could not be judged: {reading.fault}")
    pooled = {key: _pooled(each.values()) for key, each in runs.items()}
    measures = {name: goal.measures.get(name) or Measure.mean_of(name) for name in goal.needed}
    return {name: single_value(measure, params, pooled) for name, measure in measures.items()} | known


def _pooled(parts: Collection[Digest]) -> Digest:
    size, total = sum(each.size for each in parts), math.fsum(each.size * each.mean for each in parts)
    kept = sorted(pair for each in parts for pair in zip(each.values, each.counts, strict=True))
    return Digest(size, total / (size or 1), *zip(*kept, strict=True))
