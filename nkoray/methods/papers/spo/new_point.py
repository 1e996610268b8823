"""SPO's choice of a new point: fit one of its three models, and look for the place that it favours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.methods.observed import merged_observations
from nkoray.methods.papers.acquisition.scores import log_ei
from nkoray.methods.papers.infill.reinterpolation import Eir
from nkoray.methods.papers.kriging.cokriging import CoKriging
from nkoray.methods.papers.kriging.likelihood import Sample
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.modelling.failures import failure_penalty
from nkoray.methods.papers.modelling.noise import noisy_sample
from nkoray.methods.papers.modelling.refitting import Refitter
from nkoray.study import COARSE, Merged, Study

Utility = Callable[[np.ndarray], np.ndarray]

_RANGE_BOUNDS = (0.07, 5.0)
# On a few evenly spread points the plain likelihood favours the shortest range, whose mean leads nowhere.
_FINE = Refitter("model", "gaussian", _RANGE_BOUNDS, growth=0.04, restricted=True)
_COARSE_MODEL = Refitter("coarse model", "gaussian", _RANGE_BOUNDS, growth=0.04)
_NEAR, _FAR = 150, 150
# Five batches make the paper's 1,000 predictions.
_BATCH, _REACHES = 200, (0.1, 0.03, 0.01, 0.003)
_LIKELY_TO_WORK = math.log(0.8)


@dataclass
class _Kriging:
    """One level, read as co-kriging's two are."""

    process: Process

    def mean(self, at: np.ndarray) -> np.ndarray:
        return self.process.mean(at)

    def reinterpolated_variance(self, at: np.ndarray) -> np.ndarray:
        return self._interpolator.at(at).variance

    @cached_property
    def _interpolator(self) -> Process:
        x = self.process.x
        return Process(Eir().interpolating_prior(self.process), x, self.mean(x), np.zeros(len(x)))


def fitted_utility(study: Study, model: str, infill: str, best: np.ndarray) -> Utility:
    """Minus the model's mean, or with `infill` "ei", log expected improvement after reinterpolation."""
    merged = around(study, merged_observations(study), best, _NEAR, _FAR)
    x = study.points.units[merged.points]
    if model == "forest":
        from nkoray.methods.papers.spo.forest import Forest  # scikit-learn takes a second to load

        forest = Forest(x, merged.mean, study.observations.time[merged.points], study.rng())
        return lambda places: -forest.mean(places)

    sample, _ = noisy_sample(study, study.memory, merged)
    fitted: CoKriging | _Kriging
    if model == "cokriging" and np.count_nonzero(study.by_fidelity[COARSE].time) > 1:
        fitted = CoKriging.fit(_coarse_process(study, best), sample, _RANGE_BOUNDS, study.rng())
    else:
        fitted = _Kriging(_FINE.fit(study, study.memory, sample, study.observations.version)[0])
    if infill == "mean":
        return lambda places: -fitted.mean(places)
    target = float(fitted.mean(x).min())
    return lambda places: log_ei(fitted.mean(places), fitted.reinterpolated_variance(places), target).value


def best_new_place(study: Study, utility: Utility) -> np.ndarray | None:
    """The best of a random batch, then of ever closer batches around it; None if all have been tried."""
    space, rng = study.space, study.rng()
    likely, awaited = failure_penalty(study, study.memory), _awaited_places(study)
    best: np.ndarray | None = None
    for reach in (math.inf, *_REACHES):
        places = space.sample(_BATCH, rng)
        if best is not None:
            places = space.repair(np.vstack([best, best + reach * rng.standard_normal(places.shape)]), best)
        places = places[[_is_new(study, place) for place in places]]
        if not len(places):
            continue
        # With only the mean to go by, plans made before a result is in would all pick the same place.
        crowded = cdist(places, awaited).min(axis=1, initial=np.inf) < 0.02 * math.sqrt(space.dimension)
        risk = (
            np.zeros(len(places))
            if likely is None
            else -np.minimum(likely(places, False)[0], _LIKELY_TO_WORK)
        )
        best = places[np.lexsort((-utility(places), crowded, risk))[0]]
    return best


def _coarse_process(study: Study, best: np.ndarray) -> Process:
    """The coarse level has its own noise: what it reports, or else what is learned."""
    merged = around(study, study.by_fidelity[COARSE].merged(), best, _NEAR, _FAR)
    silent = np.isnan(merged.reported)
    sample = Sample(
        study.points.units[merged.points],
        merged.mean,
        np.nan_to_num(merged.reported),
        silent / merged.weight,
        float(merged.squares[silent].sum()),
        float(merged.dof[silent].sum()),
    )
    return _COARSE_MODEL.fit(study, study.memory, sample, study.by_fidelity[COARSE].version)[0]


def _awaited_places(study: Study) -> np.ndarray:
    observations = study.observations
    return study.points.units[(observations.pending > 0) & (observations.time == 0)]


def _is_new(study: Study, place: np.ndarray) -> bool:
    point, observations = study.points.find(place), study.observations
    return point is None or not (
        observations.time[point] or observations.pending[point] or observations.failures[point]
    )


def around(study: Study, merged: Merged, unit: np.ndarray, near: int, far: int = 0) -> Merged:
    """The `near` observations closest to a place and `far` more from all over, so a fit's cost is bounded."""
    if len(merged.points) <= near + far:
        return merged
    order = np.argsort(np.linalg.norm(study.points.units[merged.points] - unit, axis=1), kind="stable")
    # The ranks crowd towards the farthest, where a search that has settled leaves few points.
    beyond = np.round((len(order) - near - far) * np.linspace(0, 1, far) ** 3).astype(int) + np.arange(far)
    rows = np.sort(np.append(order[:near], order[-1 - beyond]))
    return merged.select(rows)
