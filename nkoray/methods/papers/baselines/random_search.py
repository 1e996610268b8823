"""Random search, the baseline of Picheny et al. 2012."""

from collections.abc import Sequence
from dataclasses import dataclass

from nkoray.errors import check_integer
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.initial_design import has_room, initial_design
from nkoray.methods.observed import observed_answer
from nkoray.space.design import every_setting
from nkoray.study import Proposal, Study


@dataclass(frozen=True, kw_only=True)
class RandomSearch(Method):
    """Uniform points, after the same design as other methods if one is asked for. The best observed wins."""

    initial_points: int | None = None
    increments: int = 1

    def __post_init__(self) -> None:
        if self.initial_points is not None:
            self._set("initial_points", check_integer("initial_points", self.initial_points, 1, 10**6))
        self._set("increments", check_integer("increments", self.increments, 1))

    def propose(self, study: Study) -> Sequence[Proposal]:
        if design := initial_design(study, self.initial_points or 0, self.increments):
            return design
        # Plans grow with the study, so that naming the incumbent after each stays cheap.
        count, rng = 1 + study.planned // (250 * self.increments) * 5, study.rng()
        places = [place for place in study.space.sample(count + 20, rng) if has_room(study, place)]
        if not places and study.space.size <= 2 * len(study.points):
            places = [
                place for place in rng.permutation(every_setting(study.space)) if has_room(study, place)
            ]
        return [Proposal(place, self.increments) for place in places[:count]]

    def answer(self, study: Study) -> Answer:
        return observed_answer(study)

    incumbent = answer
