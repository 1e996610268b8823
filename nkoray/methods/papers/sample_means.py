"""What the methods that rank points by their own results share."""

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.methods.observed import merged_observations, observed_answer
from nkoray.study import Study

_TRIES = 2  # one failure may be chance; after a second the place is taken to fail


def has_failed(study: Study, point: int) -> bool:
    observations = study.observations
    return observations.time[point] == 0 and observations.failures[point] >= _TRIES


def increments_due(study: Study, point: int | None, target: int) -> int:
    """How many more increments bring a point, or a new place, to `target` results, as far as they can."""
    if point is None:
        return target
    time, failures = study.observations.time[point], study.observations.failures[point]
    if failures >= _TRIES * (time + 1):
        return 0
    return int(max(min(target - time, study.room(point)), 0))


def best_measured(study: Study, increments: int = 1) -> Answer:
    """The lowest mean among the points that have had `increments`, or as many as any has had."""
    merged = merged_observations(study)
    tries = (study.observations.time + study.observations.failures)[merged.points]
    means = np.where(tries >= min(increments, tries.max()), merged.mean, np.inf)
    return observed_answer(study, int(merged.points[np.argmin(means)]))
