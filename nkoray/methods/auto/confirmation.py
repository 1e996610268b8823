"""Measuring the answer after it is fixed.

The place where a model is lowest is, more often than not, a place where it is too low. Results that come after
the choice had no part in it, so the value and the interval rest on those alone.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from nkoray.observations import Merged
from nkoray.study import Answer, Study
from nkoray.surrogates.posterior import Posterior

_MOST_BORROWED = 15.0  # degrees of freedom that the noise elsewhere may lend: here it could differ
_REPORTED_DOF = 30.0


@dataclass(frozen=True)
class Confirmation:
    """The fixed answer, what had been measured there, and what the model then expected."""

    point: int
    weight: float
    mean: float
    failures: float
    noise: float
    noise_dof: float
    ceiling: float  # a value above it shows that a point measured earlier is better

    @classmethod
    def begin(cls, study: Study, merged: Merged, posterior: Posterior, place: np.ndarray) -> "Confirmation":
        process, point = posterior.process, study.points.find(place)
        rows = np.flatnonzero(merged.points == point)
        mean, variance = process.at_observations
        prediction = process.at(place[None])
        surprising = prediction.mean[0] + 3 * math.sqrt(prediction.variance[0])
        residual_dof = float(process.relative_noise @ process.precision_diagonal + merged.dof.sum())
        return cls(
            point=len(study.points) if point is None else point,
            weight=float(merged.weight[rows].sum()),
            mean=float(merged.mean[rows].sum()),
            failures=0.0 if point is None else float(study.observations.failures[point]),
            noise=float(np.max(posterior.noise_at(place[None]))),
            noise_dof=min(max(residual_dof, 2.0), _MOST_BORROWED),
            ceiling=float(max(surprising, np.min(mean + 2 * np.sqrt(variance)))),
        )

    def record(self) -> dict[str, Any]:
        return asdict(self)

    def measured(self, study: Study, merged: Merged) -> Answer | None:
        """The answer by the results since it was fixed; None while there are none."""
        rows = np.flatnonzero(merged.points == self.point)
        if not len(rows) or merged.weight[rows[0]] <= self.weight:
            return None
        row, total = rows[0], float(merged.weight[rows[0]])
        fresh = total - self.weight
        value = self.mean + (float(merged.mean[row]) - self.mean) * (total / fresh)
        if study.noise_variance:
            noise, dof = study.noise_variance, math.inf
        elif not np.isnan(merged.reported[row]):
            noise, dof = float(merged.reported[row]) * total, _REPORTED_DOF + float(merged.dof[row])
        else:
            dof = self.noise_dof + float(merged.dof[row])
            noise = (self.noise * self.noise_dof + float(merged.squares[row])) / dof
        sd = math.sqrt(noise / fresh)
        reach = float(stdtrit(min(dof, 1e6), 0.975)) * sd
        return Answer(study.points.units[self.point], value, sd, (value - reach, value + reach))

    def refuted(self, study: Study, merged: Merged) -> bool:
        """Whether the place has turned out to fail, or to be far worse than the model thought."""
        answer = self.measured(study, merged)
        if answer is not None:
            return answer.value - 3 * answer.sd > self.ceiling
        observations = study.observations
        unusable = (
            observations.failures[self.point] - self.failures + observations.time[self.point] - self.weight
        )
        return bool(unusable >= (2 if study.remaining > 1 else 1))
