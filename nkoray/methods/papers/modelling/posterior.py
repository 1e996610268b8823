"""What a kriging method believes when it decides."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nkoray.methods.papers.kriging.process import Process
from nkoray.study import Study


@dataclass(frozen=True, eq=False)
class FittedKriging:
    """A process, the point behind each of its observations, and the noise of one increment."""

    process: Process
    points: np.ndarray
    noise: float | Callable[[np.ndarray], np.ndarray]

    def noise_at(self, places: np.ndarray) -> np.ndarray | float:
        return self.noise(places) if callable(self.noise) else self.noise

    def awaiting(self, study: Study) -> "FittedKriging":
        """The posterior once the increments still out are in, supposing that they leave its mean where it is.

        Their effect on the variance does not depend on their values, so no replica need wait for another.
        """
        if not study.outstanding:
            return self
        observations = study.observations
        points = np.flatnonzero(observations.pending)
        return self.expecting(study, points, observations.time[points], observations.pending[points])

    def expecting(
        self, study: Study, points: np.ndarray, time: np.ndarray, more: np.ndarray
    ) -> "FittedKriging":
        if not len(points):
            return self
        x, process = study.points.units[points], self.process
        noise = self.noise_at(x) / np.maximum(study.law.gain(time, more), 1e-12)
        grown = process.updated(
            np.vstack([process.x, x]), np.append(process.y, process.mean(x)), np.append(process.noise, noise)
        )
        return replace(self, process=grown, points=np.append(self.points, points))
