"""The Latin hypercube sweep, the baseline of Bartz-Beielstein et al. 2015 (section 4.2)."""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.errors import check_integer
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.initial_design import filler, has_room
from nkoray.methods.papers.sample_means import best_measured
from nkoray.space.design import filling_design
from nkoray.streams import method_rng
from nkoray.study import Proposal, Study

_LARGEST_SWEEP = 100_000


@dataclass(frozen=True, kw_only=True)
class Sweep(Method):
    """One design over the whole budget, with `increments` at each point. A larger budget adds another."""

    increments: int = 2

    def __post_init__(self) -> None:
        self._set("increments", check_integer("increments", self.increments, 1))

    def propose(self, study: Study) -> list[Proposal]:
        memory = study.memory
        each = int(min(self.increments, study.max_time))
        if memory.get("next", 0) >= memory.get("size", 0):
            size = min(math.ceil(study.remaining / each), _LARGEST_SWEEP)
            memory.update(size=size, stream=study.planned, next=0)
        design = _design(study)
        while memory["next"] < len(design):
            # The design goes out in slices, after each of which the answer so far is recorded.
            first = memory["next"]
            memory["next"] += 1 + len(study.points) // 100
            places = [place for place in design[first : memory["next"]] if has_room(study, place)]
            if places:
                return [Proposal(place, each) for place in places]
        return filler(study, len(study.points), each)

    def answer(self, study: Study) -> Answer:
        return Answer(self.incumbent(study).unit)

    def incumbent(self, study: Study) -> Answer:
        return best_measured(study, self.increments)


def _design(study: Study) -> np.ndarray:
    size, stream = key = study.memory["size"], study.memory["stream"]
    if key != study.cache.get("sweep key"):
        design = filling_design(study.space, size, method_rng(study.seed, stream))
        study.cache.update({"sweep key": key, "sweep": study.space.snap(design)})
    return study.cache["sweep"]
