"""Where the default method measures next, and where it thinks the minimum is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nkoray.acquisition.confidence_bound import confidence_bound
from nkoray.acquisition.search import Effort, ascend, every_setting, search
from nkoray.criteria.normal import log_excess
from nkoray.criteria.scores import Acquisition, effective_best, log_aei
from nkoray.models.process import Prediction
from nkoray.study import Study
from nkoray.surrogates.posterior import Posterior

_CANDIDATES = 300
_RIVALS = 48
_CAUTION = 0.5  # SDs added to the mean in placing the answer, so that it is not sought where nothing is known
_UNLIKELY = -2.0


@dataclass(frozen=True)
class Chooser:
    """`feasible` is the penalty for places that may fail, or None if nothing has failed."""

    study: Study
    posterior: Posterior
    feasible: Acquisition | None
    rng: np.random.Generator

    def leader(self, last: np.ndarray) -> np.ndarray:
        """The minimum of the mean, followed from where it last was: a few steps a decision keep up with it."""
        starts = np.vstack([last, self._anchors[:2]])
        peaks, heights = ascend(
            self._confidence_bound(0.0), starts, self._scale * self.study.space.continuous, 3
        )
        return peaks[np.argmax(heights)]

    def answer(self, leader: np.ndarray) -> np.ndarray:
        """The place for the answer, after a thorough search."""
        space, low = self.study.space, self._confidence_bound(_CAUTION)
        effort = Effort(_CANDIDATES, ((12, 8),))
        found, _ = search(low, space, self._anchors, self._scale, self.rng, effort)
        starts = np.vstack([leader, self._anchors[:3], found[:2]])
        peaks, heights = ascend(low, starts, self._scale * space.continuous, 15)
        return peaks[np.argmax(heights)]

    def candidates(self, leader: np.ndarray) -> np.ndarray:
        """A third anywhere, a third around the leader and a third around other good points, at all distances."""
        space, rng, anchors = self.study.space, self.rng, self._anchors
        if space.size <= _CANDIDATES:
            return every_setting(space)
        third, dimension = _CANDIDATES // 3, space.dimension
        near = anchors[(len(anchors) * rng.random(2 * third) ** 3).astype(int)]
        near[:third] = leader
        # The closest draws keep pace with the points, which gather as the noise allows.
        gaps = np.sort(np.abs((anchors[:20] - leader) / self._scale).max(axis=1))
        closest = np.clip(0.3 * gaps[min(2, len(gaps) - 1)], 1e-4, 0.04)
        reach = closest ** rng.random((2 * third, 1)) / np.sqrt(dimension)
        moved = near + reach * self._scale * rng.standard_normal(near.shape)
        if any(space.categories):
            redrawn = np.where(rng.random(near.shape) < 0.2, rng.random(near.shape), near)
            moved = np.where(np.array(space.categories) > 0, redrawn, moved)
        return space.snap(np.vstack([leader, moved, rng.uniform(-0.05, 1.05, (third, dimension))]))

    def improvement(self, prediction: Prediction, increments: int) -> np.ndarray:
        """For exploring: the log of the augmented expected improvement."""
        mean, variance = self.posterior.process.at_observations
        places, target = prediction.places, mean[effective_best(mean, variance, 1.0)]
        score = log_aei(prediction.mean, prediction.variance, target, self._noise(places, increments))
        return score.value + self._chance(places)

    def information(self, prediction: Prediction, increments: int) -> np.ndarray:
        """For refining: the log of how much a result would settle between the leading place and its rivals.

        A rival's expected gain over the leader rises with the variance of their difference at the rate
        φ(z) / 2s, where s is that difference's SD and z its mean over s. The score adds up, at these rates, the
        variance that a result removes. On a bowl it favours the slopes, which say where the bottom is.
        """
        process, places = self.posterior.process, prediction.places
        chance = self._chance(places)
        first = int(np.argmin(np.where(chance >= min(chance.max(), _UNLIKELY), prediction.mean, np.inf)))
        with_leader = prediction.covariance_with(process.at(places[first : first + 1]))
        variance = prediction.variance + prediction.variance[first] - 2 * with_leader[:, 0]
        sd = np.sqrt(np.maximum(variance, 1e-14 * process.prior.variance))
        z = np.abs(prediction.mean - prediction.mean[first]) / sd
        rivals = np.argsort(-(np.log(sd) + log_excess(-z)[0] + chance))[:_RIVALS]
        log_rates = chance[rivals] - 0.5 * z[rivals] ** 2 - np.log(sd[rivals])
        log_rates[
            variance[rivals] <= 1e-14 * process.prior.variance
        ] = -1e9  # the leader is not its own rival
        shifts = (
            prediction.covariance_with(process.at(places[rivals])) - with_leader
        ) / process.prior.variance
        removed = shifts**2 @ np.exp(log_rates - log_rates.max())
        return (
            np.log(removed + 1e-300) - np.log(prediction.variance + self._noise(places, increments)) + chance
        )

    def _confidence_bound(self, caution: float) -> Acquisition:
        return confidence_bound(self.posterior.process, caution, self.feasible)

    def _noise(self, places: np.ndarray, increments: int) -> np.ndarray | float:
        return self.posterior.noise_at(places) / self.study.law.weight(increments)

    def _chance(self, places: np.ndarray) -> np.ndarray:
        return np.zeros(len(places)) if self.feasible is None else self.feasible(places, False)[0]

    @cached_property
    def _anchors(self) -> np.ndarray:
        process = self.posterior.process
        return process.x[np.argsort(process.at_observations[0])]

    @cached_property
    def _scale(self) -> np.ndarray:
        return np.minimum(self.posterior.process.prior.kernel.ranges, 1.0)
