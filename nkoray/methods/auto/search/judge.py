"""How good places are, by a region's models and the study's goal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nkoray.methods.auto.modelling.outlook import outlook_at
from nkoray.methods.auto.modelling.region import Region
from nkoray.methods.auto.search.limits import Limits, Margin, violation
from nkoray.methods.auto.search.losses import Loss, Objective
from nkoray.methods.papers.acquisition.scores import Acquisition

LIKELY = Margin(1.0)


@dataclass(frozen=True, eq=False)
class Judge:
    """`failing` is the penalty for places where the simulator may fail, or None if it never has."""

    region: Region
    loss: Loss
    limits: Limits
    failing: Acquisition | None

    def merit(self, places: np.ndarray, caution: float, margin: Margin) -> tuple[np.ndarray, np.ndarray]:
        """The loss plus `caution` SDs, in SDs at the best point, and the slack of each limit."""
        outlook = outlook_at(self.region, places)
        mean, sd = self.loss.moments(outlook)
        best, unit = self.best
        return (mean + caution * sd - best) / unit - 2 * self.log_chance(places), self.limits.slack(
            outlook, margin
        )

    def ranking(self, places: np.ndarray, caution: float, margin: Margin) -> np.ndarray:
        """The rows from best to worst: those within the limits by merit, and then the others by violation."""
        merit, slack = self.merit(places, caution, margin)
        return np.lexsort((merit, self.shortfall(places, slack)))

    def shortfall(self, places: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """The violation. A place that is within the limits only by models that have never seen it work is not."""
        unsafe = np.minimum(self.log_chance(places) + 4.0, 0.0) if self.limits else 0.0
        return violation(slack) - unsafe

    def log_chance(self, places: np.ndarray) -> np.ndarray:
        return np.zeros(len(places)) if self.failing is None else self.failing(places, False)[0]

    @cached_property
    def anchors(self) -> np.ndarray:
        """The measured places, best first."""
        x = self.region.x
        if isinstance(self.loss, Objective) and not self.limits:
            return x[np.argsort(self.region.first.surface.fitted)]
        outlook = outlook_at(self.region, x)
        return x[np.lexsort((self.loss.moments(outlook)[0], violation(self.limits.slack(outlook, LIKELY))))]

    @cached_property
    def best(self) -> tuple[float, float]:
        """The loss at the effective best of the measured places (Huang et al. 2006), and its SD."""
        outlook = outlook_at(self.region, self.anchors[:10])
        mean, sd = self.loss.moments(outlook)
        row = np.lexsort((mean + sd, violation(self.limits.slack(outlook, LIKELY))))[0]
        floor = 1e-3 if isinstance(self.loss, Objective) else 1e-3 * mean[row]
        return float(mean[row]), float(np.hypot(sd[row], floor))

    @cached_property
    def found_feasible(self) -> bool:
        slack = self.limits.slack(outlook_at(self.region, self.anchors[:1]), LIKELY) if self.limits else None
        return slack is None or violation(slack)[0] == 0
