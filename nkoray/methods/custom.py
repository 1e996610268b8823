"""A user's own method: any object with `propose(study)`, and perhaps `answer(study)`."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nkoray.errors import InputError
from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.observed import merged_observations, observed_answer
from nkoray.study import Proposal, Study

log = logging.getLogger(__name__)


class Measured(NamedTuple):
    params: dict[str, Any]
    mean: float  # lower is better: negated when maximising
    increments: int


class StudyView:
    """What a user's method is shown. It may keep JSON values in `memory`, which survives a resume."""

    def __init__(self, study: Study, memory: dict[str, Any]) -> None:
        self._study = study
        self.memory = memory
        self.space = dict(study.space.parameters)
        self.budget = study.budget
        self.remaining = study.remaining
        self.outstanding = study.outstanding
        self.rng = study.rng()

    @cached_property
    def measured(self) -> list[Measured]:
        study, merged = self._study, merged_observations(self._study)
        return [
            Measured(dict(study.points.params[point]), mean, int(study.observations.time[point]))
            for point, mean in zip(merged.points, merged.mean.tolist(), strict=True)
        ]

    def allows(self, params: Mapping[str, Any]) -> bool:
        """Whether these parameters meet the constraints. Any that do not are moved to near ones that do."""
        space = self._study.space
        return bool(space.allows(space.encode(params)))

    def sample(self) -> dict[str, Any]:
        """Parameters drawn uniformly from the space, within its constraints."""
        space = self._study.space
        return space.decode(space.sample(1, self.rng)[0])


@dataclass(frozen=True)
class Custom(Method):
    """`rule` is None for a stored study read without its method: it can answer, but not go on."""

    rule: Any
    label: str

    def propose(self, study: Study) -> Sequence[Proposal]:
        if self.rule is None:
            raise InputError(
                f"method: this study used {self.label}. Pass that object as the method to go on."
            )
        wanted = self.rule.propose(StudyView(study, study.memory))
        try:
            json.dumps(study.memory, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"method: {self.label} must keep only JSON values in memory ({error})."
            ) from None
        settings = [] if wanted is None else wanted if isinstance(wanted, list | tuple) else [wanted]
        return [Proposal(self._point(study, params)) for params in settings]

    def answer(self, study: Study) -> Answer:
        return self.incumbent(study) or Answer(self._chosen(study))

    def incumbent(self, study: Study) -> Answer | None:
        point = study.points.find(self._chosen(study))
        return None if point is None or not study.observations.time[point] else observed_answer(study, point)

    def _chosen(self, study: Study) -> np.ndarray:
        if hasattr(self.rule, "answer"):
            where = self._point(
                study, self.rule.answer(StudyView(study, json.loads(json.dumps(study.memory))))
            )
            return where if isinstance(where, np.ndarray) else study.points.units[where]
        return observed_answer(study).unit

    def _point(self, study: Study, params: Any) -> int | np.ndarray:
        if not isinstance(params, Mapping):
            raise InputError(f"method: {self.label} must give parameters as a dict, not {params!r}.")
        point = study.points.named(params)
        if point is not None:
            return point
        try:
            place = study.space.encode(params)
        except InputError as error:
            raise InputError(f"method: {self.label} gave parameters outside the space. {error}") from None
        try:
            study.space.check_allowed(place)
        except InputError as error:
            if not study.cache.get("warned of constraints"):
                study.cache["warned of constraints"] = True
                log.warning(
                    "method %s: %s Such settings are moved to near ones that are allowed.", self.label, error
                )
            return study.space.repair(place)
        return place
