"""Local searches that measure a few places, wait for their values, and decide what follows."""

import math
from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from nkoray.errors import check_integer
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.papers.sample_means import best_measured, has_failed, increments_due
from nkoray.streams import method_rng
from nkoray.study import Proposal, Study

# Yields places, and is sent their values in the same order: infinity where the simulator fails.
Script = Generator[np.ndarray, np.ndarray, None]
_MOST_IDLE_STEPS = 1000


@dataclass(frozen=True, kw_only=True)
class Scripted(Method):
    """A search written one iteration at a time, as a generator.

    A generator cannot be journaled. So each plan runs the current iteration again from its start, on the
    values that it has had so far, and a resume needs only those and the state between iterations.
    """

    increments: int = 1

    def __post_init__(self) -> None:
        self._set("increments", check_integer("increments", self.increments, 1))

    @abstractmethod
    def _iterate(self, study: Study) -> Script:
        """One iteration from `memory["place"]`, the answer so far. It writes only after its last yield."""

    def propose(self, study: Study) -> list[Proposal]:
        if study.outstanding:
            return []
        memory = study.memory
        if not memory:
            memory.update(iteration=0, values=[], targets=None, place=None, value=None)
            if study.observations.time.any():
                earlier = best_measured(study)
                memory.update(place=earlier.unit.tolist(), value=earlier.value)
        for _ in range(_MOST_IDLE_STEPS):
            places = self._awaited_places(study)
            if study.stop_reason:
                break
            if places is not None and (plan := self._measure(study, study.space.repair(places))):
                return plan
        return []

    def answer(self, study: Study) -> Answer:
        return Answer(self.incumbent(study).unit)

    def incumbent(self, study: Study) -> Answer:
        if study.memory.get("place") is None:
            return best_measured(study)
        return Answer(study.space.snap(np.array(study.memory["place"])), study.memory["value"], math.nan)

    def _awaited_places(self, study: Study) -> np.ndarray | None:
        """What the iteration wants measured next, or None once it has ended."""
        memory = study.memory
        script = self._start(study) if memory["place"] is None else self._iterate(study)
        try:
            places = next(script)
            for values in memory["values"]:
                places = script.send(loaded(values))
        except StopIteration:
            memory.update(iteration=memory["iteration"] + 1, values=[])
            return None
        return places

    def _start(self, study: Study) -> Script:
        """Find a random place where the simulator works."""
        place = study.space.sample(1, iteration_rng(study))[0]
        (value,) = yield place[None]
        if value < math.inf:
            study.memory.update(place=place.tolist(), value=float(value))

    def _measure(self, study: Study, places: np.ndarray) -> list[Proposal]:
        """The increments that these places still need. With none, their values go to the iteration."""
        memory, observations = study.memory, study.observations
        points = [study.points.find(place) for place in places]
        if memory["targets"] is None:
            memory["targets"] = [
                self.increments + (0 if point is None else int(observations.time[point])) for point in points
            ]
        plan = {
            place.tobytes(): Proposal(place, count)
            for place, point, target in zip(places, points, memory["targets"], strict=True)
            if (count := increments_due(study, point, target))
        }
        if not plan:
            values = [
                math.inf if has_failed(study, p) else observations.mean(p) for p in points if p is not None
            ]
            memory.update(values=[*memory["values"], stored(values)], targets=None)
        return list(plan.values())


def iteration_rng(study: Study) -> np.random.Generator:
    """The same stream each time that an iteration is run again."""
    return method_rng(study.seed, study.memory["iteration"])


def kept_inside(study: Study, place: np.ndarray) -> list[float]:
    """The place if it is allowed, or else an allowed one near it. It is not snapped, so small moves add up."""
    return (place if study.space.allows(place) else study.space.repair(place)).tolist()


def stored(values: np.ndarray | list[float]) -> list[float | None]:
    """Values as strict JSON, which has no infinity."""
    return [float(value) if value < math.inf else None for value in values]


def loaded(values: list[float | None]) -> np.ndarray:
    return np.array([math.inf if value is None else value for value in values])
