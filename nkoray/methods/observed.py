"""Answers for methods that go by each point's own results."""

import math

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.inference.holdout import Holdout
from nkoray.study import Merged, Study

_WORTHWHILE = 4.0  # by how much weighting a point's results by their reports must divide its variance


def merged_observations(study: Study) -> Merged:
    """A noise level given by the user overrides what the simulator reports."""
    return study.observations.merged(_WORTHWHILE if study.noise_variance is None else math.inf)


def observed_answer(study: Study, point: int | None = None) -> Answer:
    """A measured point, by default the luckiest, to be judged by all of its own results.

    Its SD, for the convergence curve, is NaN unless the noise is given, reported or seen in replicates.
    """
    merged = merged_observations(study)
    row = int(np.argmin(merged.mean) if point is None else np.flatnonzero(merged.points == point)[0])
    point, noise = int(merged.points[row]), study.noise_variance
    if noise is None and math.isnan(noise := merged.reported[row] * merged.weight[row]) and merged.dof.any():
        noise = merged.squares.sum() / merged.dof.sum()
    sd = math.sqrt(noise / merged.weight[row])
    return Answer(study.points.units[point], float(merged.mean[row]), sd, holdout=Holdout(point))
