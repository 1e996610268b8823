"""The loop that the papers' kriging methods share: design, fit, maximise a criterion, measure there."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.methods.initial_design import can_model, filler, initial_design
from nkoray.methods.papers.acquisition.ascent import PlainCriterion
from nkoray.methods.papers.acquisition.rules import Rule
from nkoray.methods.papers.acquisition.scores import Acquisition, Moments, Score, effective_best
from nkoray.methods.papers.acquisition.search import Effort, ranked, search
from nkoray.methods.papers.infill.options import KrigingOptions
from nkoray.methods.papers.kriging.ordinary import OrdinaryProcess
from nkoray.methods.papers.kriging.probe import AtObservations, Probe
from nkoray.methods.papers.modelling.failures import failure_penalty, penalised
from nkoray.methods.papers.modelling.noise import noisy_sample
from nkoray.methods.papers.modelling.pooling import modelled_observations
from nkoray.methods.papers.modelling.posterior import FittedKriging
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.space.design import every_setting
from nkoray.study import MAX_POINTS, Proposal, Study

# A prediction, the noise of the observation to come, and whether derivatives are wanted -> a score.
Criterion = Callable[[Moments, np.ndarray, bool], Score]


class Pick(NamedTuple):
    where: int | np.ndarray
    score: float


@dataclass(frozen=True, kw_only=True)
class Infill(KrigingOptions):
    """A subclass gives its criterion and the quantile by which it judges the answer."""

    replicates: ClassVar[bool] = True

    @abstractmethod
    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion: ...

    @property
    def answer_level(self) -> float:
        """The answer is the measured point with the least mean plus this many SDs."""
        return 0.0

    def horizon(self, study: Study, time: np.ndarray) -> np.ndarray | int:
        """How many more increments the criterion supposes at points that have had `time`."""
        return self.step_size(study)

    def propose(self, study: Study) -> Sequence[Proposal]:
        size, each = self.design_size(study)
        if design := initial_design(study, size, each, regular=self.design == "regular"):
            return design
        if not can_model(study, size):
            return filler(study, size, each, replicate=self.replicates)
        return self.decide(study, self.current_posterior(study))

    def decide(self, study: Study, posterior: FittedKriging) -> Sequence[Proposal]:
        pick = self.pick(study, self.outlook(study, posterior))
        return [] if pick is None else [Proposal(pick.where, self.step_size(study))]

    def answer(self, study: Study) -> Answer:
        return self.best(self._cached_posterior(study) or self.fit_posterior(study, dict(study.memory)))

    def incumbent(self, study: Study) -> Answer | None:
        return self.answer(study) if self._cached_posterior(study) else None

    def best(self, posterior: FittedKriging) -> Answer:
        """The effective best of the measured points, on the scale of the posterior."""
        mean, variance = posterior.process.at_observations
        row = effective_best(mean, variance, self.answer_level)
        return Answer(posterior.process.x[row], float(mean[row]), float(np.sqrt(variance[row])))

    def fit_posterior(self, study: Study, memory: Memory) -> FittedKriging:
        merged = modelled_observations(study, memory)
        sample, field = noisy_sample(study, memory, merged, local=self.noise == "local")
        process, learned = self.refitter.fit(study, memory, sample, study.observations.version)
        given = study.noise_variance
        return FittedKriging(process, merged.points, field or (learned if given is None else given))

    def current_posterior(self, study: Study) -> FittedKriging:
        posterior = self._cached_posterior(study) or self.fit_posterior(study, study.memory)
        study.cache["posterior"] = (study.observations.version, posterior)
        return posterior

    def outlook(self, study: Study, posterior: FittedKriging) -> FittedKriging:
        """The posterior on which the criterion is computed."""
        return posterior.awaiting(study)

    def objective(self, study: Study, posterior: FittedKriging, time: np.ndarray) -> Acquisition:
        """The criterion as a function of places that have had `time` increments."""
        criterion, process = self.criterion(study, posterior), posterior.process
        gain, penalty = self._gain(study, time), failure_penalty(study, study.memory, strict=True)
        if (
            isinstance(criterion, Rule)
            and isinstance(process, OrdinaryProcess)
            and not callable(posterior.noise)
        ):
            return penalised(PlainCriterion(process, criterion, posterior.noise / gain), penalty)

        def evaluate(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
            probe = Probe(process, places)
            score = criterion(probe, posterior.noise_at(places) / gain, gradients)
            return score.value, probe.gradient(*score[1:]) if gradients else np.empty(0)

        return penalised(evaluate, penalty)

    def score_points(self, study: Study, posterior: FittedKriging, points: np.ndarray) -> np.ndarray:
        """The criterion for carrying on at these points; -inf where the largest time is reached."""
        observations, process = study.observations, posterior.process
        time = (observations.time + observations.pending)[points]
        places = process.x if points is posterior.points else study.points.units[points]
        at = AtObservations(process) if points is posterior.points else Probe(process, places)
        noise = posterior.noise_at(places) / self._gain(study, time)
        values = self.criterion(study, posterior)(at, noise, False).value
        if penalty := failure_penalty(study, study.memory, strict=True):
            values += penalty(places, False)[0]
        values[time >= study.max_time] = -np.inf
        return values

    def _gain(self, study: Study, time: np.ndarray) -> np.ndarray:
        return np.maximum(study.law.gain(time, self.horizon(study, time)), 1e-12)

    def pick(self, study: Study, posterior: FittedKriging, effort: Effort | None = None) -> Pick | None:
        """The best of all new places and all points already measured."""
        picks = []
        if self.replicates:
            scores = self.score_points(study, posterior, posterior.points)
            if scores[best := scores.argmax()] > -np.inf:
                picks.append(Pick(int(posterior.points[best]), float(scores[best])))
        if len(posterior.points) < MAX_POINTS:
            picks += self._new_place(study, posterior, effort or Effort.usual(study.space.dimension))
        return max(picks, key=lambda pick: pick.score, default=None)

    def _new_place(self, study: Study, posterior: FittedKriging, effort: Effort) -> list[Pick]:
        process, observations = posterior.process, study.observations
        objective = self.objective(study, posterior, np.zeros(1))
        if self.grid:
            places, values = ranked(objective, every_setting(study.space, self.grid))
        else:
            anchors = process.x[process.at_observations[0].argsort()]
            places, values = search(
                objective, study.space, anchors, process.prior.kernel.ranges, study.rng(), effort
            )
        for place, value in zip(places, values, strict=True):
            point = study.points.find(place)
            if point is None or observations.time[point] + observations.pending[point] == 0:
                return [Pick(place, float(value))]
        return []

    def _cached_posterior(self, study: Study) -> FittedKriging | None:
        version, posterior = study.cache.get("posterior", (None, None))
        return posterior if version == study.observations.version else None
