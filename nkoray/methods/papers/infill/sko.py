"""Sequential kriging optimization (Huang et al. 2006)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nkoray.errors import check_number, check_word
from nkoray.inference.answer import Answer
from nkoray.methods.initial_design import can_model, initial_design
from nkoray.methods.observed import merged_observations
from nkoray.methods.papers.acquisition.ascent import ascend
from nkoray.methods.papers.acquisition.confidence_bound import confidence_bound
from nkoray.methods.papers.infill.improvement import Aei
from nkoray.methods.papers.infill.transforms import TRANSFORMS, Transform
from nkoray.methods.papers.modelling.failures import failure_penalty
from nkoray.methods.papers.modelling.noise import noisy_sample
from nkoray.methods.papers.modelling.pooling import modelled_observations
from nkoray.methods.papers.modelling.posterior import FittedKriging
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.study import Z95, Proposal, Study

_LARGEST_RESIDUAL = 3.0  # in SDs: the test of Jones et al. 1998
_STARTS, _STEPS = 3, 12  # of the search for the best among all places


@dataclass(frozen=True, kw_only=True)
class Sko(Aei):
    """AEI after a design with replicates at its d best points, a validated model, and a stopping rule.

    It stops when the criterion, over the span of the responses, stays below `tolerance` d + 1 times running.
    """

    tolerance: float = 0.0005
    transform: str = "auto"
    answer_among: str = "measured"
    range_bounds: tuple[float, float] = (0.03, 5.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("tolerance", check_number("tolerance", self.tolerance, 0))
        self._set("transform", check_word("transform", self.transform, ["auto", *TRANSFORMS]))
        self._set("answer_among", check_word("answer_among", self.answer_among, ["measured", "all"]))

    def propose(self, study: Study) -> Sequence[Proposal]:
        if study.memory.get("quiet", 0) > study.space.dimension and self.tolerance:
            study.stop_reason = "converged"
            return []
        size, each = self.design_size(study)
        if design := initial_design(study, size, each, regular=self.design == "regular"):
            return design
        if "replicated" not in study.memory and can_model(study, size):
            study.memory["replicated"] = True
            merged = merged_observations(study)
            best = merged.points[np.argsort(merged.mean)[: study.space.dimension]]
            if replicates := [Proposal(int(point), each) for point in best if study.room(point) > 0]:
                return replicates
        return super().propose(study)

    def decide(self, study: Study, posterior: FittedKriging) -> Sequence[Proposal]:
        pick = self.pick(study, self.outlook(study, posterior))
        if pick is None:
            return []
        # Only a decision that rests on new results counts towards stopping, or asking twice would end a study.
        if study.memory.get("judged") != study.observations.version:
            study.memory["judged"] = study.observations.version
            span = float(np.ptp(posterior.process.y))
            quiet = self.tolerance > 0 and (span == 0 or pick.score < math.log(self.tolerance * span))
            study.memory["quiet"] = study.memory.get("quiet", 0) + 1 if quiet else 0
            if study.memory["quiet"] > study.space.dimension:
                study.stop_reason = "converged"
                return []
        return [Proposal(pick.where, self.step_size(study))]

    def fit_posterior(self, study: Study, memory: Memory) -> FittedKriging:
        if "transform" not in memory:
            memory["transform"] = (
                self._validated(study, memory) if self.transform == "auto" else self.transform
            )
        if not TRANSFORMS[memory["transform"]].suits(modelled_observations(study, memory).mean):
            memory["transform"] = "none"
            memory["model"] = None
        return self._believe_with(study, memory, TRANSFORMS[memory["transform"]])

    def answer(self, study: Study) -> Answer:
        memory = dict(study.memory)
        posterior = self._cached_posterior(study) or self.fit_posterior(study, memory)
        transform = TRANSFORMS[memory["transform"]]
        best = (
            self.best(posterior) if self.answer_among == "measured" else self._best_of_all(study, posterior)
        )
        side = float(
            np.sign(modelled_observations(study, memory).mean[0])
        )  # with a transform, all have one sign
        value, low, high = (transform.undo(best.value + z * best.sd, side) for z in (0.0, -Z95, Z95))
        return Answer(best.unit, value, best.sd / float(transform.slope(np.array(value))), (low, high))

    def _best_of_all(self, study: Study, posterior: FittedKriging) -> Answer:
        """The effective best solution as section 2.7 defines it, before eq. 15 keeps to measured points."""
        process = posterior.process
        mean, variance = process.at_observations
        starts = process.x[np.argsort(mean + self.c * np.sqrt(variance))[:_STARTS]]
        scale = np.minimum(process.prior.kernel.ranges, 1.0) * study.space.continuous
        objective = confidence_bound(process, self.c, failure_penalty(study, dict(study.memory), strict=True))
        peaks, heights = ascend(objective, starts, scale, _STEPS, study.space)
        place = peaks[np.argmax(heights)]
        mean, sd = process.predict(place[None])
        return Answer(place, float(mean[0]), float(sd[0]))

    def _believe_with(self, study: Study, memory: Memory, transform: Transform) -> FittedKriging:
        merged = modelled_observations(study, memory)
        if transform is TRANSFORMS["none"]:
            return super().fit_posterior(study, memory)
        # Noise that is known is carried over by the transform's slope; the rest is learned on the new scale.
        stretch = transform.slope(merged.mean) ** 2
        sample, _ = noisy_sample(study, memory, replace(merged, squares=merged.squares * stretch))
        sample = replace(sample, y=transform.apply(merged.mean), known=sample.known * stretch)
        process, _ = self.refitter.fit(study, memory, sample, study.observations.version)
        return FittedKriging(
            process, merged.points, float((process.noise * merged.weight)[np.argmin(sample.y)])
        )

    def _validated(self, study: Study, memory: Memory) -> str:
        """The first transform whose model predicts every point left out, or else the nearest to doing so."""
        worst = {}
        for name, transform in TRANSFORMS.items():
            if transform.suits(modelled_observations(study, memory).mean):
                process = self._believe_with(study, dict(memory), transform).process
                mean, sd = process.leave_one_out()
                worst[name] = float(
                    np.max(np.abs(process.y - mean) / np.sqrt(sd**2 + process.noise + 1e-300))
                )
                if worst[name] <= _LARGEST_RESIDUAL:
                    return name
        return min(worst, key=worst.__getitem__)
