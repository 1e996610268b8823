"""Expected quantile improvement with tunable precision (Picheny et al. 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nkoray.errors import check_number, check_word
from nkoray.methods.papers.acquisition.rules import EQI, Rule
from nkoray.methods.papers.infill.improvement import Quantile
from nkoray.methods.papers.infill.loop import Criterion
from nkoray.methods.papers.modelling.posterior import FittedKriging
from nkoray.study import Proposal, Study

_DESIGN_SHARE = 0.2  # section 6.3 advises 10 to 30% of the budget


@dataclass(frozen=True, kw_only=True)
class Eqi(Quantile):
    """The criterion supposes that all the remaining budget goes to the place that it weighs (section 5).

    Constant allocation searches before every increment (table 1). On-line allocation stays at a point until
    its criterion falls below `gamma` times what it was when the point was chosen (table 2).
    """

    beta: float = 0.9
    allocation: str = "online"
    gamma: float = 0.5
    kernel: str = "matern52"
    range_bounds: tuple[float, float] = (0.05, 2.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("beta", self.beta, 0.5)
        self._set("allocation", check_word("allocation", self.allocation, ["online", "constant"]))
        self._set("gamma", check_number("gamma", self.gamma, 0, 1, strict=True))

    def design_size(self, study: Study) -> tuple[int, int]:
        if self.allocation == "constant":
            return super().design_size(study)
        share, dimension = int(_DESIGN_SHARE * study.budget), study.space.dimension
        affordable = share // (self.initial_increments or 1)
        size = self.initial_points or min(
            10 * dimension, max(affordable, min(dimension + 1, study.budget // 2), 2)
        )
        return size, self.initial_increments or max(share // size, 1)

    def horizon(self, study: Study, time: np.ndarray) -> np.ndarray | int:
        return np.minimum(np.maximum(study.max_time - time, 0), study.remaining)

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        mean, variance = posterior.process.at_observations
        level = self.level
        target = float((mean + level * np.sqrt(variance)).min())
        return Rule(EQI, target, level)

    def decide(self, study: Study, posterior: FittedKriging) -> Sequence[Proposal]:
        if self.allocation == "constant":
            return super().decide(study, posterior)
        outlook = self.outlook(study, posterior)
        point = self._worth_continuing(study, outlook)
        if point is not None:
            return [Proposal(point, self.step_size(study))]
        pick = self.pick(study, outlook)
        if pick is None:
            return []
        point = study.points.find(pick.where) if isinstance(pick.where, np.ndarray) else pick.where
        point = len(study.points) if point is None else point
        others = [entry for entry in study.memory["refining"] if entry[0] != point]
        study.memory["refining"] = [*others, [point, round(pick.score, 6)]]
        return [Proposal(pick.where, self.step_size(study))]

    def _worth_continuing(self, study: Study, outlook: FittedKriging) -> int | None:
        """One of the points being refined whose criterion has held up. Those that fell are let go."""
        pending, time = study.observations.pending, study.observations.time
        refining = [entry for entry in study.memory.get("refining", []) if time[entry[0]] + pending[entry[0]]]
        study.memory["refining"] = refining
        if not refining:
            return None
        points = np.array([point for point, _ in refining])
        scores = self.score_points(study, outlook, points)
        held = scores > np.array([reference for _, reference in refining]) + math.log(self.gamma)
        # A point with results still out is judged when they are in.
        study.memory["refining"] = [
            entry for entry, keep in zip(refining, held | (pending[points] > 0), strict=True) if keep
        ]
        # One that nobody is simulating comes first: its chain can go on.
        order = np.lexsort((-scores, pending[points] > 0))
        return next((int(points[row]) for row in order if held[row]), None)
