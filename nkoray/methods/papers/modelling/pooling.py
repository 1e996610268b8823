"""Many earlier results as a few hundred observations, so that a kriging step costs the same however many they are.

Some of the points are kept. Each other point's result is carried to the nearest kept one, along a model of the
kept, and merged there with a weight that allows for the model's doubt about the way between the two.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.gp.factor import NUGGET
from nkoray.methods.observed import merged_observations
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.modelling.noise import noisy_sample
from nkoray.methods.papers.modelling.refitting import Memory, Refitter
from nkoray.study import Merged, Study

log = logging.getLogger(__name__)

MOST_UNPOOLED = 400
_KEPT, _PROMISING, _SURVEYED = 350, 100, 250
_SURVEY = Refitter("survey", "matern52_radial", (0.05, 5.0))
_PASSES, _BATCH = 4, 250


def modelled_observations(study: Study, memory: Memory) -> Merged:
    """The merged observations, with the earlier ones pooled if they are many. The study's own never are."""
    merged, observations = merged_observations(study), study.observations
    if len(observations.earlier) <= MOST_UNPOOLED:
        return merged
    is_earlier = np.isin(merged.points, list(observations.earlier))
    if "pools" not in memory:
        memory["pools"] = _pools(study, merged.select(is_earlier))
        if memory is study.memory:
            log.warning(
                "The model holds %d of the %d earlier points, the best and a spread of the rest. "
                "Each other result is merged into the nearest of those.",
                _KEPT,
                len(observations.earlier),
            )
    pools = memory["pools"]
    precision, pooled = np.zeros((2, len(study.points)))
    precision[pools["points"]], pooled[pools["points"]] = pools["precisions"], pools["means"]
    before = np.array([observations.earlier.get(point, 0) for point in merged.points.tolist()])
    kept = merged.select(
        np.isin(merged.points, pools["points"]) | (observations.time[merged.points] > before)
    )
    own = pools["noise"] / kept.weight
    if study.noise_variance is None:
        own = np.where(np.isnan(kept.reported), own, kept.reported)
    gain = precision[kept.points] * own
    return replace(
        kept,
        mean=kept.mean + (pooled[kept.points] - kept.mean) * gain / (1 + gain),
        weight=kept.weight * (1 + gain),
        reported=kept.reported / (1 + gain),
    )


def _pools(study: Study, earlier: Merged) -> dict[str, Any]:
    """For each kept point, the mean and precision of the results carried to it; and the noise of an increment."""
    x = study.points.units[earlier.points]
    surveyed = noisy_sample(study, {}, earlier.select(_spread(x, np.array([0]), _SURVEYED)))[0]
    survey, learned = _SURVEY.fit(study, {}, surveyed, 1)
    noise = noisy_sample(study, {}, earlier)[0].noise(learned)

    # To keep points for their own low results would be to keep their luck, and the model would flatter them.
    mean, sd = survey.predict(x)
    likely = mean + (earlier.mean - mean) * sd**2 / (sd**2 + noise)
    promising = np.union1d(np.argsort(likely, kind="stable")[:_PROMISING], np.argmin(earlier.mean))
    scaled = x / np.minimum(survey.prior.kernel.ranges, 1.0)
    kept = _spread(scaled, promising, _KEPT)
    others = np.setdiff1d(np.arange(len(x)), kept)
    homes = cdist(scaled[others], scaled[kept]).argmin(axis=1)
    floor = NUGGET * survey.prior.variance
    own, kept_mean = 1 / np.maximum(noise[kept], floor), earlier.mean[kept]
    model = Process(survey.prior, x[kept], kept_mean, noise[kept])
    # The errors on the ways to one home are alike, so they are not taken to average out.
    weights = 1 / (noise[others] + np.bincount(homes)[homes] * _doubt(model, x[others], homes) + floor)
    precisions = np.bincount(homes, weights, _KEPT)
    for _ in range(_PASSES):  # each along a model that has learned from the last
        rise = model.mean(x[others]) - model.at_observations[0][homes]
        carried = np.bincount(homes, weights * (earlier.mean[others] - rise), _KEPT)
        model = model.updated(
            model.x, (own * kept_mean + carried) / (own + precisions), 1 / (own + precisions)
        )
    return {
        "points": earlier.points[kept].tolist(),
        "means": np.divide(carried, precisions, out=earlier.mean[kept], where=precisions > 0).tolist(),
        "precisions": precisions.tolist(),
        "noise": float(np.median(noise * earlier.weight)),
    }


def _spread(x: np.ndarray, first: np.ndarray, count: int) -> np.ndarray:
    """The rows `first`, and then always the one farthest from those taken."""
    gaps = cdist(x, x[first]).min(axis=1)
    gaps[first] = -1.0
    for _ in range(count - len(first)):
        row = int(np.argmax(gaps))
        gaps = np.minimum(gaps, cdist(x, x[row : row + 1])[:, 0])
        gaps[row] = -1.0
    return np.flatnonzero(gaps < 0)


def _doubt(model: Process, places: np.ndarray, homes: np.ndarray) -> np.ndarray:
    """The variance of the response at each place, less that at the observed point that is its home."""
    doubt = np.empty(len(places))
    for first in range(0, len(places), _BATCH):
        rows = slice(first, first + _BATCH)
        at, home = model.at(places[rows]), homes[rows]
        shared = at.covariance_with_observations()[np.arange(len(home)), home]
        doubt[rows] = at.variance + model.at_observations[1][home] - 2 * shared
    return np.maximum(doubt, 0.0)
