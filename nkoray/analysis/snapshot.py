"""What a study has measured, at one moment. It is cheap to take, and later results do not change it."""

from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from nkoray.space import Space
from nkoray.study import Goal, Study
from nkoray.study.designs import Listed
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.dataset import gather


@dataclass(frozen=True, eq=False)
class Snapshot:
    space: Space
    goal: Goal
    tolerance: float | None
    outputs: dict[str, OutputData]
    """Those that the study depends on come first, and of them the objective."""
    failures: np.ndarray
    """At each of the study's points."""

    @classmethod
    def of(cls, study: Study) -> "Snapshot":
        if isinstance(study.space, Listed):
            return cls(study.space, study.goal, study.tolerance, {}, study.observations.failures.copy())
        outputs = {
            name: OutputData.of(study, name)
            for name in dict.fromkeys([*study.goal.needed, *study.outputs])
            if name not in study.goal.derived
        }
        if study.observations.time.any():
            # A model of the whole space has to show penalties, which the search only avoids.
            outputs |= gather(study, with_penalties=True).outputs
        return cls(study.space, study.goal, study.tolerance, outputs, study.observations.failures.copy())

    @property
    def first(self) -> OutputData:
        return self.outputs[self.goal.first]

    @property
    def failed(self) -> np.ndarray:
        """The places at which every increment failed."""
        return self.first.units[(self.failures > 0) & (self.first.time == 0)]

    def __reduce__(self) -> tuple[Any, ...]:
        """A result can be sent to another process even if one of its constraints is a lambda."""
        return _rebuild, (cloudpickle.dumps(vars(self)),)


def _rebuild(fields: bytes) -> Snapshot:
    return Snapshot(**cloudpickle.loads(fields))
