"""A model and an error bar for studies whose method keeps neither."""

import math

import numpy as np
from scipy.special import stdtrit

from nkoray.gp.blas import one_thread
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.kriging.public import Kriging
from nkoray.methods.papers.modelling.noise import merged_observations, noisy_sample
from nkoray.methods.papers.modelling.refitting import Refitter
from nkoray.study import Answer, Study

_MOST_POINTS = 500
_SURROGATE = Refitter("overview", "matern52_radial", (0.05, 5.0))


def global_model(study: Study) -> tuple[Kriging, np.ndarray]:
    """A model in the unit cube and in minimised sign, with the points behind it: 500 at the most."""
    process, _, points = _fit(study)
    return Kriging(process), points


def observed_answer(study: Study, point: int, *, cheap: bool = False) -> Answer:
    """A measured point with the mean of its own results.

    The noise is the one given, reported or seen in replicates. Failing those it is learned by kriging,
    unless the answer must be `cheap`: then the SD is NaN.
    """
    merged = merged_observations(study)
    row = int(np.flatnonzero(merged.points == point)[0])
    unit, mean, weight = study.points.units[point], float(merged.mean[row]), float(merged.weight[row])
    if study.noise_variance is not None:
        return Answer(unit, mean, math.sqrt(study.noise_variance / weight))
    if not np.isnan(merged.reported[row]):
        return Answer(unit, mean, math.sqrt(merged.reported[row]))
    pooled = slice(row, row + 1) if merged.dof[row] >= 10 else slice(None)
    if (dof := float(merged.dof[pooled].sum())) >= min(3, len(merged.points)):
        sd = math.sqrt(merged.squares[pooled].sum() / dof / weight)
        reach = float(stdtrit(dof, 0.975)) * sd
        return Answer(unit, mean, sd, (mean - reach, mean + reach))
    return Answer(unit, mean, math.nan if cheap else math.sqrt(_fit(study)[1] / weight))


def _fit(study: Study) -> tuple[Process, float, np.ndarray]:
    merged = merged_observations(study)
    if len(merged.points) > _MOST_POINTS:
        # Half are those measured longest, the best first; the others are spread evenly over the rest.
        order = np.lexsort((merged.mean, -merged.weight))
        half = _MOST_POINTS // 2
        rows = np.append(order[:half], order[np.linspace(half, len(order) - 1, half).astype(int)])
        merged = merged.select(rows)
    sample, _ = noisy_sample(study, {}, merged)
    with one_thread():
        process, learned = _SURROGATE.fit(study, {}, sample, 1)
    return process, learned, merged.points
