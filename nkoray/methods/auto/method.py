"""The default method: a design, exploring, refining, and then measuring the answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkoray.acquisition.initial_design import can_model, filler, initial_design
from nkoray.criteria.scores import effective_best
from nkoray.errors import check_integer
from nkoray.methods.auto.choosing import Chooser
from nkoray.methods.auto.confirmation import Confirmation
from nkoray.methods.auto.model import fit_posterior
from nkoray.methods.auto.pacing import Pacing
from nkoray.methods.auto.screening import Screened, screen
from nkoray.methods.base import Method
from nkoray.models.kriging import MAX_POINTS
from nkoray.study import Answer, Proposal, Study
from nkoray.surrogates.failures import failure_penalty
from nkoray.surrogates.posterior import Posterior

_QUIET = 1e-3  # a noise this small beside the response's variance may be none at all


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    initial_points: int | None = None

    chooses_streams = True
    honours = frozenset({"constraints", "objectives", "targets", "baseline", "outliers", "tolerance"})

    def __post_init__(self) -> None:
        if self.initial_points is not None:
            self._set("initial_points", check_integer("initial_points", self.initial_points, 1, MAX_POINTS))

    def propose(self, study: Study) -> Sequence[Proposal]:
        pacing = Pacing(study, self.initial_points)
        size, each = pacing.design
        if design := initial_design(study, size, 1 if study.noise_variance == 0 else each):
            return design
        reserve = pacing.reserve(_exact(study))
        ending = study.remaining <= reserve if study.closing is None else study.closing
        # With nearly as many workers as increments, the last few wait, or the answer would be fixed blindly.
        if ending and study.outstanding > max(study.observations.version, reserve):
            return []
        if not can_model(study, size):
            return filler(study, size, max(min(each, study.remaining - reserve), 1))
        screened = screen(study, size)
        if suspects := [p for p in screened.too_low.tolist() if _worth_repeating(study, p)]:
            return [Proposal(suspects[0])]
        if ending and (plan := self._confirm(study, screened, reserve)):
            return plan
        if not ending:
            study.memory["answer"] = None  # a larger budget takes up the search again
        return self._search(study, screened, pacing, max(study.remaining - (0 if ending else reserve), 1))

    def answer(self, study: Study) -> Answer:
        screened = screen(study, Pacing(study, self.initial_points).design[0])
        merged = screened.merged
        if _exact(study):
            best = int(np.argmin(merged.mean))
            rounding = 1e-12 * abs(float(merged.mean[best]))
            return Answer(study.points.units[merged.points[best]], merged.mean[best], rounding)
        if kept := study.memory.get("answer"):
            confirmation = Confirmation(**kept)
            if not confirmation.refuted(study, merged) and (answer := confirmation.measured(study, merged)):
                return answer
        return _best_measured(fit_posterior(study, dict(study.memory), merged, exact=False))

    def incumbent(self, study: Study) -> Answer | None:
        planned, posterior = study.cache.get("posterior", (None, None))
        if planned is not None and planned == study.observations.version:
            return _best_measured(posterior)
        return self.answer(study) if study.memory.get("answer") else None

    def phase(self, study: Study) -> str:
        return "confirm" if study.memory.get("answer") else "search"

    def confirming_share(self, study: Study) -> float:
        return 0.06

    def _search(self, study: Study, screened: Screened, pacing: Pacing, allowed: int) -> Sequence[Proposal]:
        chooser, posterior = self._chooser(study, screened)
        if probe := _probe(study, posterior, screened):
            return probe
        exact, step = _exact(study), min(pacing.step, allowed)
        crowded = (
            len(study.points) - study.memory.setdefault("given", len(study.points)) >= pacing.most_points
        )
        if exact and (crowded or len(study.points) >= study.space.size):
            study.stop_reason = "converged" if crowded else "exhausted"
            return []
        leader = (
            _last_leader(study, posterior)
            if pacing.exploring
            else chooser.leader(_last_leader(study, posterior))
        )
        places = posterior.process.x if crowded else chooser.candidates(leader)
        prediction = chooser.posterior.process.at(places)
        study.memory["leader"] = places[np.argmin(prediction.mean)].tolist()
        scores = (chooser.improvement if pacing.exploring else chooser.information)(prediction, step)
        row = next((row for row in np.argsort(-scores) if _is_open(study, places[row])), None)
        if row is None:
            return filler(study, len(study.points) + 1, step, replicate=not exact)
        if step > 1 and len(study.points) < pacing.decisions:
            # While points are few, precision far beyond what the model lacks here is better spent on another.
            enough = 10 * np.max(posterior.noise_at(places[row : row + 1])) / prediction.variance[row]
            step = min(step, 1 + int(enough))
        return [Proposal(places[row], 1 if exact else step)]

    def _confirm(self, study: Study, screened: Screened, reserve: int) -> Sequence[Proposal]:
        kept, count = study.memory.get("answer"), max(reserve // 4, 1)
        if kept and not Confirmation(**kept).refuted(study, screened.merged):
            return [Proposal(kept["point"], count)] if study.room(kept["point"]) > 0 else []
        chooser, posterior = self._chooser(study, screened, fresh=True)
        # If the model has misled once, the second choice is a point that was seen to be good.
        place = _best_measured(posterior).unit if kept else chooser.answer(_last_leader(study, posterior))
        if not _is_open(study, place):
            return []
        study.memory["answer"] = Confirmation.begin(study, screened.merged, posterior, place).record()
        return [Proposal(place, count)]

    def _chooser(self, study: Study, screened: Screened, *, fresh: bool = False) -> tuple[Chooser, Posterior]:
        """What chooses, allowing for the increments still out, and the posterior on results alone."""
        posterior = fit_posterior(study, study.memory, screened.merged, exact=_exact(study), fresh=fresh)
        study.cache["posterior"] = (study.observations.version, posterior)
        feasible = failure_penalty(study, study.memory, screened.too_high)
        return Chooser(
            study, posterior if fresh else posterior.awaiting(study), feasible, study.rng()
        ), posterior


def _exact(study: Study) -> bool:
    """Whether the simulator has no noise: so declared, or seen to repeat itself when that was suspected."""
    if study.noise_variance is not None:
        return study.noise_variance == 0
    if not study.memory.get("probed"):
        return False
    merged = study.observations.merged()
    return bool(merged.dof.sum() >= 2 and not merged.squares.any() and np.isnan(merged.reported).all())


def _probe(study: Study, posterior: Posterior, screened: Screened) -> Sequence[Proposal]:
    """Two replicates, once, when the model finds next to no noise."""
    if study.noise_variance is not None or study.memory.get("probed") or callable(posterior.noise):
        return []
    if not 0 < posterior.noise < _QUIET * np.var(posterior.process.y):
        return []
    study.memory["probed"] = True
    best = posterior.points[np.argsort(posterior.process.y)[:2]].tolist()
    return [] if screened.merged.dof.sum() >= 2 else [Proposal(p) for p in best if study.room(p) > 0]


def _worth_repeating(study: Study, point: int) -> bool:
    observations = study.observations
    return bool(
        study.room(point) > 0 and observations.pending[point] == 0 and observations.failures[point] < 2
    )


def _is_open(study: Study, place: np.ndarray) -> bool:
    """Whether another increment at this place is allowed, and could tell something."""
    point, observations = study.points.find(place), study.observations
    if point is None:
        return True
    return study.room(point) > 0 and not (
        _exact(study) and observations.time[point] + observations.pending[point]
    )


def _last_leader(study: Study, posterior: Posterior) -> np.ndarray:
    last = study.memory.get("leader")
    return _best_measured(posterior).unit if last is None else np.array(last)


def _best_measured(posterior: Posterior) -> Answer:
    mean, variance = posterior.process.at_observations
    best = effective_best(mean, variance, 1.0)
    return Answer(posterior.process.x[best], mean[best], math.sqrt(variance[best]))
