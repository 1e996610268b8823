"""Sequential parameter optimization (Bartz-Beielstein, Jung and Zaefferer 2015)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nkoray.errors import InputError, check_integer, check_word
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.initial_design import can_model, filler, initial_design
from nkoray.methods.observed import merged_observations
from nkoray.methods.papers.acquisition.scores import effective_best
from nkoray.methods.papers.modelling.noise import noisy_sample
from nkoray.methods.papers.modelling.refitting import Refitter
from nkoray.methods.papers.sample_means import best_measured
from nkoray.methods.papers.spo import ocba
from nkoray.methods.papers.spo.new_point import around, best_new_place, fitted_utility
from nkoray.space.design import filling_design
from nkoray.study import COARSE, MAX_POINTS, Proposal, Study

_COARSE_SHARE = 0.25  # of the budget: the most that the coarse design takes unless its size is given
_NEIGHBOURS = 100
_LOCAL = Refitter("local", "matern52_radial", (0.02, 5.0))


@dataclass(frozen=True, kw_only=True)
class Spo(Method):
    """Each step measures the place that a model favours, and the `old_points` with the best means again.

    The defaults are those of the paper's tables 2 and 3. The model "auto" is co-kriging where there is a
    coarse simulator or coarse data, and kriging otherwise.
    """

    model: str = "auto"
    allocation: str = "sharpening"
    infill: str = "mean"
    best_by: str = "kriging"
    initial_points: int | None = None
    initial_increments: int = 2
    max_increments: int = 10
    old_points: int = 3
    ocba_budget: int = 3
    coarse_points: int | None = None
    coarse_increments: int | None = None

    def __post_init__(self) -> None:
        model = self.model.replace("-", "") if isinstance(self.model, str) else self.model
        for name, value, words in (
            ("model", model, ["auto", "forest", "kriging", "cokriging"]),
            ("allocation", self.allocation, ["sharpening", "ocba"]),
            ("infill", self.infill, ["mean", "ei"]),
            ("best_by", self.best_by, ["kriging", "mean"]),
        ):
            self._set(name, check_word(name, value, words))
        for name in ("initial_increments", "max_increments", "old_points", "ocba_budget"):
            self._set(name, check_integer(name, getattr(self, name), 1))
        for name in ("initial_points", "coarse_points", "coarse_increments"):
            if getattr(self, name) is not None:
                self._set(name, check_integer(name, getattr(self, name), 1, MAX_POINTS))
        if self.model == "forest" and self.infill == "ei":
            raise InputError(
                "a forest has no variance for infill 'ei'. Use infill 'mean', or model 'kriging'."
            )
        if self.max_increments < self.initial_increments:
            raise InputError("max_increments is below initial_increments. Raise it.")

    def check_start(self, study: Study) -> None:
        if self.model == "cokriging" and not _has_coarse(study):
            raise InputError(
                "method spo: the model 'cokriging' needs a coarse_simulator with its coarse_cost, or coarse "
                "results in data. Give one of them, or use the model 'kriging'."
            )

    def propose(self, study: Study) -> list[Proposal]:
        self.check_start(study)
        model, each = self._model(study), self.initial_increments
        # The paper keeps its design to half the budget: 5 points for 20 evaluations, and 10 for 50.
        size = self.initial_points or min(10 * study.space.dimension, max(study.budget // (2 * each), 2))
        simulates_coarse = model == "cokriging" and len(study.costs) > COARSE
        design = initial_design(study, size, each)
        if simulates_coarse and study.planned == study.preplanned:
            design += self._coarse_design(study, design, size)
        if design:
            return design
        if not can_model(study, size):
            return filler(study, size, each)

        place = best_new_place(study, fitted_utility(study, model, self.infill, self.incumbent(study).unit))
        # Once a finite space has no new setting, the rest of the budget goes to telling the best apart.
        most = min(math.inf if place is None else self.max_increments, study.max_time)
        plan = (self._sharpen if self.allocation == "sharpening" else self._allocate)(study, place, most)
        if simulates_coarse:
            repeats = study.memory["coarse increments"]
            plan += [replace(fine, count=min(fine.count, repeats), fidelity=COARSE) for fine in plan]
        return plan or filler(study, size, each)

    def answer(self, study: Study) -> Answer:
        """SPOT takes the best mean, but its points share their noise. Without that, the best is often luck."""
        if study.common_random_numbers:
            return self.incumbent(study)
        unit = self.incumbent(study).unit
        return _best_near(study, unit) if self.best_by == "kriging" else Answer(unit)

    def incumbent(self, study: Study) -> Answer:
        return best_measured(study, self.initial_increments)

    def _model(self, study: Study) -> str:
        if self.model != "auto":
            return self.model
        return "cokriging" if _has_coarse(study) else "kriging"

    def _coarse_design(self, study: Study, fine: list[Proposal], fine_size: int) -> list[Proposal]:
        """The fine points, nested in a larger design (section 2.2.3). Earlier coarse results count too."""
        affordable = _COARSE_SHARE * study.budget / study.costs[COARSE] if study.costs[COARSE] else math.inf
        size = self.coarse_points or max(
            int(min(max(20 * study.space.dimension, 2 * fine_size), affordable)), 1
        )
        repeats = self.coarse_increments or max(int(min(5, affordable / size)), 1)
        study.memory["coarse increments"] = repeats

        known = study.by_fidelity[COARSE].time > 0
        places = [np.asarray(proposal.where) for proposal in fine]
        places += list(study.points.units[(study.observations.time > 0) & ~known][:size])
        if (more := size - len(places) - int(known.sum())) > 0:
            places += list(filling_design(study.space, more, study.rng()))
        return [Proposal(place, repeats, fidelity=COARSE) for place in places]

    def _sharpen(self, study: Study, place: np.ndarray | None, most: float) -> list[Proposal]:
        """Bring the new point and the best old ones to one more increment than last time (section 3.1)."""
        level = study.memory["level"] = int(min(study.memory.get("level", self.initial_increments) + 1, most))
        points = merged_observations(study).points[self._best_rows(study)]
        plan = _proposals(points, level - _counts(study, points))
        return plan if place is None else [Proposal(place, level), *plan]

    def _allocate(self, study: Study, place: np.ndarray | None, most: float) -> list[Proposal]:
        """Start the new point, and share `ocba_budget` among the best old ones (algorithm 1)."""
        merged, rows = merged_observations(study), self._best_rows(study)
        points = merged.points[rows]
        counts = _counts(study, points)
        added = ocba.allocate(merged.mean[rows], _variances(study)[rows], counts, self.ocba_budget)
        plan = _proposals(points, np.minimum(added, most - counts))
        return plan if place is None else [Proposal(place, self.initial_increments), *plan]

    def _best_rows(self, study: Study) -> np.ndarray:
        return np.argsort(merged_observations(study).mean, kind="stable")[: self.old_points]


def _has_coarse(study: Study) -> bool:
    return len(study.costs) > COARSE or bool(study.by_fidelity[COARSE].time.any())


def _counts(study: Study, points: np.ndarray) -> np.ndarray:
    return study.observations.time[points] + study.observations.pending[points]


def _proposals(points: np.ndarray, counts: np.ndarray) -> list[Proposal]:
    return [
        Proposal(int(point), int(count)) for point, count in zip(points, counts, strict=True) if count > 0
    ]


def _variances(study: Study) -> np.ndarray:
    """Of one increment at each measured point: given, reported, from its replicates, or else pooled."""
    merged = merged_observations(study)
    if study.noise_variance is not None:
        return np.full(len(merged.points), study.noise_variance)
    pooled = merged.squares.sum() / max(merged.dof.sum(), 1)
    sampled = np.where(merged.dof > 0, merged.squares / np.maximum(merged.dof, 1), pooled)
    return np.where(np.isnan(merged.reported), sampled, merged.reported * merged.weight)


def _best_near(study: Study, unit: np.ndarray) -> Answer:
    """Of the points around a place, the one whose kriging mean plus one SD is least."""
    merged = around(study, merged_observations(study), unit, _NEIGHBOURS)
    if len(merged.points) < 3:
        return best_measured(study)
    process = _LOCAL.fit(study, {}, noisy_sample(study, {}, merged)[0], 1)[0]
    mean, variance = process.at_observations
    row = effective_best(mean, variance, 1.0)
    return Answer(process.x[row], float(mean[row]), float(np.sqrt(variance[row])))
