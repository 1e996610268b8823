"""A goal's loss under the models' uncertainty: by sampling, or in closed form where it is just one output."""

from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from nkoray.gp.normal import log_excess
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Goal
from nkoray.surrogate.region import Posteriors


class SampledLoss:
    """Serves any goal that has one loss."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal

    def moments(self, posteriors: Posteriors) -> tuple[np.ndarray, np.ndarray]:
        """The loss that is expected at each place, on a scale fit for a solver, and its SD."""
        draws = self.draws(posteriors)[..., 0]
        return draws.mean(axis=1), draws.std(axis=1)

    def bound(self, posteriors: Posteriors, caution: float) -> np.ndarray:
        """The loss plus so many SDs, on a scale that every region shares."""
        mean, sd = self.moments(posteriors)
        return mean + caution * sd

    def log_improvement(self, posteriors: Posteriors, best: float, feasible: np.ndarray) -> np.ndarray:
        """The log of the expected improvement on `best`, a loss. `feasible` marks the places that can be counted on."""
        draws = self.draws(posteriors)[..., 0]
        # Where no draw improves, the nearest miss still says where to look.
        size = abs(best) + 1e-100
        hope = TUNING.hope * size * (size / (size + np.maximum(draws.min(axis=1) - best, 0.0))) ** 4
        return np.log(np.maximum(best - draws, 0.0).mean(axis=1) + hope + 1e-300)

    def shares(self, posteriors: Posteriors) -> dict[str, np.ndarray]:
        """How far each output answers for the loss's variance at each place: by moving it alone."""
        goal, ends = self.goal, np.array([-1.0, 0.0, 1.0])
        means = {name: posteriors[name].quantile(0 * ends) for name in goal.aims}
        moved = {name: goal.losses(means | {name: posteriors[name].quantile(ends)}) for name in goal.aims}
        variances = {name: each.var(axis=1).sum(axis=1) + 1e-300 for name, each in moved.items()}
        return {name: each / sum(variances.values()) for name, each in variances.items()}

    def draws(self, posteriors: Posteriors) -> np.ndarray:
        """By place, draw and loss. The draws are the same at each call, so that what is made of them is smooth."""
        deviates = zip(self.goal.aims, _normal_draws(len(self.goal.aims)), strict=True)
        return self.goal.losses({name: posteriors[name].quantile(each) for name, each in deviates})


class OutputLoss(SampledLoss):
    """On the warped scale, where it is normal."""

    def moments(self, posteriors: Posteriors) -> tuple[np.ndarray, np.ndarray]:
        return posteriors[self.goal.first].mean, posteriors[self.goal.first].sd

    def bound(self, posteriors: Posteriors, caution: float) -> np.ndarray:
        return self.goal.sign * posteriors[self.goal.first].quantile(caution)

    def log_improvement(self, posteriors: Posteriors, best: float, feasible: np.ndarray) -> np.ndarray:
        mean, sd = self.moments(posteriors)
        return np.log(sd) + log_excess((best - mean) / sd)[0]


def quantiles(posteriors: Posteriors, caution: float = 0.0) -> dict[str, np.ndarray]:
    """Each output so many SDs worse than its mean, as a goal takes them."""
    return {name: each.quantile(caution) for name, each in posteriors.items()}


@cache
def _normal_draws(outputs: int) -> np.ndarray:
    """Evenly spread and symmetric standard normal draws, a row for each output."""
    half = ndtri(qmc.Sobol(outputs, seed=0).random(TUNING.draws // 2).T)
    return np.hstack([half, -half])
