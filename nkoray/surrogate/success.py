"""Where the simulator gives a usable result, so that the search stays out of the rest with no made-up response."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nkoray.gp.likelihood import MarginalLikelihood, VariancePrior
from nkoray.gp.metric import metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.posterior import NormalPosterior
from nkoray.gp.process import Data, Form
from nkoray.study import Study

_FIRST_POINTS, _LATEST_POINTS = (
    150,
    250,
)  # of those tried: the first are spread out, the latest where it matters
_SCALE = 0.5  # the largest SD that a rate can have
_NOISE, _LEAST_NOISE = VariancePrior(math.log(0.3), 1.0), 0.04
_LEAST_SMOOTH = 0.04
_SHORTEST_RANGE = 0.1


class SuccessModel:
    """A Gaussian process of the rate of success. Failures that strike anywhere look like noise to it."""

    def __init__(
        self,
        x: np.ndarray,
        successes: np.ndarray,
        tries: np.ndarray,
        categories: tuple[int, ...],
        start: list[float] | None = None,
        *,
        refit: bool = True,
    ) -> None:
        """`start` holds the hyperparameters of an earlier fit. Without `refit` they stay as they are."""
        rows = np.flatnonzero(tries)
        rows = np.union1d(rows[:_FIRST_POINTS], rows[-_LATEST_POINTS:])
        x, tries, rate, metric = x[rows], tries[rows], successes[rows] / tries[rows], metric_for(categories)
        squares = float(tries @ (rate * (1 - rate))) / _SCALE**2
        data = Data(x, (rate - 0.5) / _SCALE, 1 / tries, {}, squares, float(tries.sum() - len(tries)))
        form = Form("matern52_radial", metric, Polynomial.around(x, metric.ordered))
        likelihood = MarginalLikelihood(form, data, _NOISE)
        # A sharp edge must not be fitted so closely that nothing is known a step beyond it.
        likelihood.bounds.high[: metric.dimension] = -math.log(_SHORTEST_RANGE)
        likelihood.bounds.low[metric.size] = math.log(_LEAST_SMOOTH)
        likelihood.bounds.low[likelihood.noises] = math.log(_LEAST_NOISE)
        starts = [np.array(start)] if start and len(start) == len(likelihood.mean) else []
        self.process = (
            likelihood.process(starts[0]) if starts and not refit else likelihood.maximum(starts).process
        )
        self._half_the_best = (min(0.5 + _SCALE * float(self.process.fitted.max()), 1.0) / 2 - 0.5) / _SCALE

    @classmethod
    def of(cls, study: Study, avoided: Sequence[int] | np.ndarray = (), **how: Any) -> "SuccessModel":
        """By the study's own increments. Results at the `avoided` points count as failures, earlier ones too."""
        successes, rows = study.own_successes, list(avoided)
        tries = successes + study.observations.failures
        successes[rows], tries[rows] = 0.0, (study.observations.time + study.observations.failures)[rows]
        return cls(study.points.units, successes, tries, study.space.categories, **how)

    def doubt(self, places: np.ndarray) -> np.ndarray:
        """By how many SDs each place fails more often than not."""
        posterior = NormalPosterior(self.process, places)
        return -posterior.mean / posterior.sd

    def lag(self, place: np.ndarray) -> float:
        """By how many SDs some place that was tried works more often than this one."""
        posterior = NormalPosterior(self.process, np.vstack([place, self.process.data.x]))
        others = np.arange(1, len(posterior.mean))
        variances = posterior.variance_between(others, np.zeros_like(others)) + self.process.nugget
        return float(((posterior.mean[1:] - posterior.mean[0]) / np.sqrt(variances)).max())

    def score(self, places: np.ndarray) -> np.ndarray:
        """By how many SDs each place succeeds more than half as often as the best one."""
        posterior = NormalPosterior(self.process, places)
        return (posterior.mean - self._half_the_best) / posterior.sd
