"""How long an increment takes across the space, so that a study with a deadline can buy information by the second."""

import numpy as np

from nkoray.gp.likelihood import MarginalLikelihood
from nkoray.gp.metric import metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.process import Data, Form
from nkoray.study import TRUTH, Study

_FEWEST_POINTS, _FIRST_POINTS, _LATEST_POINTS = 4, 60, 40
_LEAST_SPREAD = 0.3  # of the log run times, below which they are taken to be even


class CostModel:
    """A Gaussian process of the log run time."""

    def __init__(self, study: Study, points: np.ndarray, counts: np.ndarray, logs: np.ndarray) -> None:
        x, metric = study.points.units[points], metric_for(study.space.categories)
        self._centre, self._scale, self._range = logs.mean(), logs.std(), (logs.min(), logs.max())
        form = Form("matern52_radial", metric, Polynomial.around(x, metric.ordered))
        data = Data(x, (logs - self._centre) / self._scale, 1 / counts)
        self._process = MarginalLikelihood(form, data).maximum([]).process

    @classmethod
    def of(cls, study: Study) -> "CostModel | None":
        points, counts, logs = study.run_times[TRUTH].table()
        if not study.timed or len(points) < _FEWEST_POINTS or logs.std() < _LEAST_SPREAD:
            return None
        rows = np.arange(len(points))
        rows = np.union1d(rows[:_FIRST_POINTS], rows[-_LATEST_POINTS:])
        return cls(study, points[rows], counts[rows], logs[rows]) if logs[rows].std() else None

    def log_seconds(self, places: np.ndarray) -> np.ndarray:
        return np.clip(self._centre + self._scale * self._process.mean(places), *self._range)
