"""Fixing a candidate for the answer, and what its fresh results say of it so far."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout, spent_tail
from nkoray.inference.verdicts import feasibility
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.limits import Margin, Proof
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.state import Candidate
from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.scenarios import visit
from nkoray.study import Study, signed


def fixed(search: Search, merit: Merit, places: np.ndarray, margin: Margin) -> Candidate:
    """The first of the places."""
    study, limits, attempt = search.study, merit.limits, search.state.attempts + 1
    point = study.points.find(places[0])
    point = len(study.points) if point is None else point
    expected: list[list[float]] = []
    if limits:
        posteriors = merit.region.posteriors(places[:1])
        slacks = limits.moments(posteriors)[0][0] * limits.scales + (margin.offsets or 0.0)
        expected = np.column_stack([slacks, limits.errors(posteriors)[1][0] * limits.scales]).tolist()
    return Candidate(
        replace(Holdout.from_now(study, point), tail=spent_tail(attempt)),
        None if study.baseline in (None, point) else Holdout.from_now(study, study.baseline),
        _ceilings(merit, places[0]),
        places[1:].tolist(),
        expected,
        attempt,
    )


def chance_by_the_models(merit: Merit, place: np.ndarray, proof: Proof) -> float:
    """That fresh results at a place will prove every limit."""
    return float(merit.limits.chances(merit.region.posteriors(place[None]), proof).prod())


def slacks_so_far(estimator: Estimator, candidate: Candidate) -> np.ndarray:
    """Each slack's mean and SD, a row for each limit: what the models expected, corrected by the fresh results."""
    rows = []
    for column, limit in enumerate(estimator.study.goal.searched):
        mean, sd = candidate.expected[column] if candidate.expected else (0.0, math.inf)
        if (found := estimator.measured(limit.output, candidate.answer)) and math.isfinite(found.sd):
            slack = limit.slack(found.value)
            # A model that is far off was less sure than it thought.
            doubt = max(sd**2, (slack - mean) ** 2 - TUNING.surprise_allowance * found.sd**2) + 1e-300
            trust = 1 / (1 + found.sd**2 / doubt)
            mean, sd = mean + trust * (slack - mean), math.sqrt(trust) * found.sd
        rows.append((mean, sd + 1e-100))
    return np.array(rows)


def chance_of_passing(estimator: Estimator, candidate: Candidate, size: float) -> float:
    """That every limit is proved once the candidate has had `size` tries in all."""
    study, holdout, chance = estimator.study, candidate.answer, 1.0
    share = min(holdout.tries_since(study) / size, 1.0)
    for limit, (mean, sd) in zip(study.goal.searched, slacks_so_far(estimator, candidate), strict=True):
        final = estimator.measured(limit.output, holdout, 1 / share)
        assert final is not None
        margin = limit.margin(final)
        spread = math.hypot((1 - share) * sd, math.sqrt(1 - share) * np.nan_to_num(final.sd)) + 1e-100
        chance *= float(ndtr((margin.interval[0] + (1 - share) * (mean - margin.value)) / spread))
    return chance


def is_proved(estimator: Estimator, candidate: Candidate) -> bool:
    """Whether it has results, and they confirm every limit that there is."""
    outputs = estimator.all_measured(candidate.answer)
    return outputs is not None and feasibility(estimator.study.goal, outputs) in (None, "confirmed")


def has_misled(estimator: Estimator, candidate: Candidate) -> bool:
    """Whether the place has turned out to fail, or to be far worse than the models thought."""
    study = estimator.study
    if (outputs := estimator.all_measured(candidate.answer)) is None:
        return candidate.answer.tries_since(study) >= TUNING.failing_tries * visit(study)
    for name, ceiling in candidate.ceilings.items():
        found = signed(outputs[name], study.goal.orientation[name])
        if min(found.value - TUNING.surprising_sds * found.sd, found.interval[0]) > ceiling:
            return True
    return False


def handed_out(study: Study, holdout: Holdout) -> int:
    """Its tries, with those that are still out."""
    if holdout.point >= len(study.points):
        return 0
    return int(holdout.tries_since(study) + study.observations.pending[holdout.point])


def _ceilings(merit: Merit, place: np.ndarray) -> dict[str, float]:
    """A value of the objective that would surprise the models, and that a measured point shows is bad."""
    if not (name := merit.goal.sole_output):
        return {}
    posterior = merit.region.posteriors(np.vstack([place, merit.anchors[: TUNING.anchors]]))[name]
    rivals, own = (
        merit.goal.sign * posterior.quantile(sds) for sds in (TUNING.rival_sds, TUNING.surprising_sds)
    )
    return {name: float(max(rivals[1:].min(), own[0]))}
