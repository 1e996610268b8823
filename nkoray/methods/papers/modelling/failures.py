"""Learning where the simulator fails, so that the search stays out without any made-up response."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from nkoray.gp.fitting import Bounds
from nkoray.methods.papers.acquisition.scores import Acquisition
from nkoray.methods.papers.kriging.likelihood import Sample
from nkoray.methods.papers.kriging.probe import Probe
from nkoray.methods.papers.modelling.refitting import Memory, Refitter
from nkoray.study import Study

_MOST_POINTS = 600
# Where nothing can be measured, a criterion stays high for ever; the bare probability is too weak against that.
_AVERSION = 5.0
_SHUT = 1e15


@dataclass(frozen=True)
class _RateRefitter(Refitter):
    def bounds(self, study: Study, sample: Sample) -> Bounds:
        low, high = (np.full(study.space.dimension, end) for end in self.range_bounds)
        return Bounds(np.log([*low, 0.01, 0.01]), np.log([*high, 1.0, 0.3]))


_RATE = _RateRefitter("feasibility", "matern52_radial", (0.1, 5.0), growth=0.1)


def failure_penalty(
    study: Study, memory: Memory, unusable: Sequence[int] | np.ndarray = (), *, strict: bool = False
) -> Acquisition | None:
    """A penalty by the log probability that a place succeeds half as often as the best; None if none failed.

    It comes from kriging the rate of success. Failures that strike anywhere look like noise to that model
    and leave the probability flat. Results at the `unusable` points count as failures.

    `strict` is for criteria of improvement, which can be astronomically larger just inside a failing region
    than anywhere else: it asks for two thirds, and shuts out the places that probably fall short.
    """
    observations = study.observations
    if not (observations.failures.any() or len(unusable)):
        return None
    tries = observations.time + observations.failures
    tried = np.flatnonzero(tries)[-_MOST_POINTS:]
    tries = tries[tried]
    rate = observations.time[tried] / tries * ~np.isin(tried, unusable)
    spread = float((tries * rate * (1 - rate)).sum()), float(tries.sum() - len(tries))
    sample = Sample(study.points.units[tried], rate, np.zeros(len(tried)), 1 / tries, *spread)
    process, _ = _RATE.fit(study, memory, sample, observations.version)
    threshold = (2 / 3 if strict else 1 / 2) * min(float(process.at_observations[0].max()), 1.0)

    def penalty(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        prediction = Probe(process, places) if gradients else process.at(places)
        sd = np.sqrt(prediction.variance)
        z = (prediction.mean - threshold) / sd
        log_chance = log_ndtr(z)
        value = _AVERSION * log_chance - _SHUT * (strict & (z < -0.5))
        if not isinstance(prediction, Probe):
            return value, np.empty(0)
        slope = _AVERSION * np.exp(-0.5 * z * z - log_chance) / math.sqrt(2 * math.pi)
        return value, prediction.gradient(slope / sd, -0.5 * slope * z / prediction.variance)

    return penalty


def penalised(objective: Acquisition, penalty: Acquisition | None, weight: float = 1.0) -> Acquisition:
    if penalty is None:
        return objective

    def total(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        first, second = objective(places, gradients), penalty(places, gradients)
        return first[0] + weight * second[0], first[1] + weight * second[1]

    return total
