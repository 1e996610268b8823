"""What the search minimizes: one objective, or the miss of several targets. Fronts are in front.py."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from nkoray.methods.auto.modelling.outlook import Outlook
from nkoray.methods.papers.acquisition.scores import log_ei
from nkoray.study import Target


class Loss(ABC):
    outputs: tuple[str, ...]

    @abstractmethod
    def moments(self, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        """The loss that is expected at each place, on a scale fit for a solver, and its SD."""

    @abstractmethod
    def log_improvement(self, outlook: Outlook, best: float, feasible: np.ndarray) -> np.ndarray:
        """The log of the expected improvement on `best`, a loss. `feasible` marks the places that can be counted on."""

    def unwarped(self, outlook: Outlook, caution: float) -> np.ndarray:
        """The loss plus so many SDs, on a scale that every region shares."""
        mean, sd = self.moments(outlook)
        return mean + caution * sd

    def shares(self, outlook: Outlook) -> dict[str, np.ndarray]:
        """Each output's share of the loss's variance at each place."""
        return {name: np.full(len(outlook[name].mean), 1 / len(self.outputs)) for name in self.outputs}

    def of_values(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The loss of outputs that are known exactly, turned so that low is good."""
        return values[self.outputs[0]]


class Objective(Loss):
    def __init__(self, output: str) -> None:
        self.outputs = (output,)

    def moments(self, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        return outlook[self.outputs[0]].mean, outlook[self.outputs[0]].sd

    def log_improvement(self, outlook: Outlook, best: float, feasible: np.ndarray) -> np.ndarray:
        return log_ei(outlook[self.outputs[0]].mean, outlook[self.outputs[0]].variance, best).value

    def unwarped(self, outlook: Outlook, caution: float) -> np.ndarray:
        return outlook[self.outputs[0]].unwarped(caution)


class Calibration(Loss):
    """The squared misses of the outputs' means, in tolerances (Astudillo and Frazier 2019).

    Each output has a model of its own. The noise never enters the loss, so a quiet region has no advantage.
    """

    def __init__(self, targets: Mapping[str, Target]) -> None:
        self.outputs = tuple(targets)
        self.targets = {
            name: (each.value, each.tolerance or abs(each.value) or 1.0) for name, each in targets.items()
        }

    def moments(self, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        variance = np.sum(list(self._variances(outlook).values()), axis=0)
        miss = self.of_values({name: outlook[name].unwarped() for name in self.outputs})
        return np.sqrt(miss + variance), np.sqrt(variance)

    def shares(self, outlook: Outlook) -> dict[str, np.ndarray]:
        variances = self._variances(outlook)
        return {name: each / np.sum(list(variances.values()), axis=0) for name, each in variances.items()}

    def _variances(self, outlook: Outlook) -> dict[str, np.ndarray]:
        return {
            name: np.clip(outlook[name].unwarped_sd / tolerance, 1e-100, 1e100) ** 2
            for name, (_, tolerance) in self.targets.items()
        }

    def log_improvement(self, outlook: Outlook, best: float, feasible: np.ndarray) -> np.ndarray:
        deviates = normal_draws(len(self.outputs))
        draws = {name: outlook[name].unwarped(deviates[axis]) for axis, name in enumerate(self.outputs)}
        misses = np.sqrt(self.of_values(draws))
        # Where no draw improves, the nearest miss still says where to look.
        hope = 1e-3 * best * (best / np.maximum(misses.min(axis=1), best)) ** 4
        return np.log(np.maximum(best - misses, 0.0).mean(axis=1) + hope + 1e-300)

    def of_values(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        misses = [(values[name] - target) / tolerance for name, (target, tolerance) in self.targets.items()]
        return (np.clip(misses, -1e100, 1e100) ** 2).sum(axis=0)


@cache
def normal_draws(outputs: int) -> np.ndarray:
    """Evenly spread standard normal draws, a row for each output."""
    return ndtri(qmc.Sobol(outputs, seed=0).random(128).T)
