"""How good places are, by a region's models and the study's goal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from nkoray.methods.auto.search.limits import LIKELY, Limits, Margin, violation
from nkoray.methods.auto.search.losses import SampledLoss
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Goal
from nkoray.surrogate.region import Region
from nkoray.surrogate.success import SuccessModel

_LEAST_SD = 1e-3  # of the loss's spread over the region


@dataclass(frozen=True, eq=False)
class Merit:
    region: Region
    loss: SampledLoss
    success: SuccessModel | None

    @property
    def goal(self) -> Goal:
        return self.loss.goal

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.goal, self.region)

    def __call__(self, places: np.ndarray, caution: float, margin: Margin) -> tuple[np.ndarray, np.ndarray]:
        """The loss plus `caution` SDs, in SDs at the best point, and the slack of each limit."""
        posteriors = self.region.posteriors(places)
        (mean, sd), (best, unit) = self.loss.moments(posteriors), self.best
        merit = (mean + caution * sd - best) / unit - TUNING.failure_weight * self.log_chance(places)
        return merit, self.limits.slack(posteriors, margin)

    def ranking(self, places: np.ndarray, caution: float, margin: Margin) -> np.ndarray:
        """The rows from best to worst: those within the limits by merit, and then the others by violation."""
        if not (self.limits or self.success):  # Then the loss needs no unit, which is dear to find.
            mean, sd = self.loss.moments(self.region.posteriors(places))
            return (mean + caution * sd).argsort(kind="stable")
        merit, slack = self(places, caution, margin)
        return np.lexsort((merit, self.shortfall(places, slack)))

    def shortfall(self, places: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """The violation. A place that is within the limits only by models that have never seen it work is not."""
        unsafe = np.maximum(TUNING.hopeless_chance - self.log_chance(places), 0.0) if self.limits else 0.0
        return violation(slack) + unsafe

    def log_chance(self, places: np.ndarray) -> np.ndarray:
        """That the simulator works there."""
        if self.success is None or not len(places):
            return np.zeros(len(places))
        return TUNING.aversion * log_ndtr(self.success.score(places))

    @property
    def anchors(self) -> np.ndarray:
        """The measured places, best first."""
        return self._measured[0]

    @property
    def spread(self) -> float:
        """Of the loss over the measured places."""
        return self._measured[1]

    @cached_property
    def _measured(self) -> tuple[np.ndarray, float]:
        x = self.region.x
        if self.goal.needed == (self.goal.sole_output,) and not self.limits:  # The fit has these already.
            losses, violations = self.region.first.process.fitted, np.zeros(len(x))
        else:
            posteriors = self.region.posteriors(x)
            losses, violations = (
                self.loss.moments(posteriors)[0],
                violation(self.limits.slack(posteriors, LIKELY)),
            )
        return x[np.lexsort((losses, violations))], float(losses.std())

    @property
    def best(self) -> tuple[float, float]:
        """The loss at the effective best of the measured places (Huang et al. 2006), and its SD."""
        return self._best[:2]

    @property
    def found_feasible(self) -> bool:
        return not self.limits or self._best[2]

    @cached_property
    def _best(self) -> tuple[float, float, bool]:
        posteriors = self.region.posteriors(self.anchors[: TUNING.anchors])
        (mean, sd), violations = (
            self.loss.moments(posteriors),
            violation(self.limits.slack(posteriors, LIKELY)),
        )
        row = np.lexsort((mean + sd, violations))[0]
        return (
            float(mean[row]),
            float(np.hypot(sd[row], _LEAST_SD * self.spread)) + 1e-300,
            not violations[row],
        )
