"""What the methods that rank points by their own results share."""

import numpy as np

from nkoray.methods.papers.acquisition.scores import effective_best
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.modelling.global_model import observed_answer
from nkoray.methods.papers.modelling.noise import merged_observations, noisy_sample
from nkoray.methods.papers.modelling.refitting import Refitter
from nkoray.study import Answer, Merged, Study

_TRIES = 2  # one failure may be chance; after a second the place is taken to fail
_NEIGHBOURS = 100
_LOCAL = Refitter("local", "matern52_radial", (0.02, 5.0))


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
    return observed_answer(study, int(merged.points[np.argmin(means)]), cheap=True)


def estimate_at(study: Study, unit: np.ndarray) -> Answer:
    """The value at a method's answer, by kriging the points around it.

    A point that was picked for its low results would flatter itself, and may have had only one.
    """
    if (process := _local_process(study, unit)) is None:
        return best_measured(study)
    mean, sd = process.predict(unit[None])
    return Answer(unit, float(mean[0]), float(sd[0]))


def best_near(study: Study, unit: np.ndarray) -> Answer:
    """Of the points around a place, the one whose kriging mean plus one SD is least."""
    if (process := _local_process(study, unit)) is None:
        return best_measured(study)
    mean, variance = process.at_observations
    row = effective_best(mean, variance, 1.0)
    return Answer(process.x[row], float(mean[row]), float(np.sqrt(variance[row])))


def around(study: Study, merged: Merged, unit: np.ndarray, near: int, far: int = 0) -> Merged:
    """The `near` observations closest to a place and `far` more from all over, so a fit's cost is bounded."""
    if len(merged.points) <= near + far:
        return merged
    order = np.argsort(np.linalg.norm(study.points.units[merged.points] - unit, axis=1), kind="stable")
    # The ranks crowd towards the farthest, where a search that has settled leaves few points.
    beyond = np.round((len(order) - near - far) * np.linspace(0, 1, far) ** 3).astype(int) + np.arange(far)
    rows = np.sort(np.append(order[:near], order[-1 - beyond]))
    return merged.select(rows)


def _local_process(study: Study, unit: np.ndarray) -> Process | None:
    merged = around(study, merged_observations(study), unit, _NEIGHBOURS)
    if len(merged.points) < 3:
        return None
    return _LOCAL.fit(study, {}, noisy_sample(study, {}, merged)[0], 1)[0]
