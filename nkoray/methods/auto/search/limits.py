"""Constraints on outputs, as a region's models see them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Goal
from nkoray.surrogate.model import OutputModel, Posterior
from nkoray.surrogate.region import Posteriors, Region

_SOLVER_ACCURACY = 1e-6
_CORE = 0.02  # of a band's half-width, that no margin takes


@dataclass(frozen=True)
class Margin:
    """A place must lie `sds` of the model's SD inside each limit, or as near a band's middle as that allows.

    `offsets` are what fresh results showed each slack to be above the models' own, in the outputs' units.
    """

    sds: float
    offsets: tuple[float, ...] = ()


@dataclass(frozen=True)
class Proof(Margin):
    """Fresh results of this `weight` must be likely to prove each limit: `sds` is the probit of that chance.

    Each of their bounds has this `tail`, and is moved by `allowance` noise SDs for the runs that fail.
    """

    weight: float = 1.0
    tail: float = 0.025
    allowance: float = 0.0


LIKELY = Margin(TUNING.likely_sds)


class Limits:
    """A goal's slacks on the warped scale. Each array has a row for each place and a column for each limit."""

    def __init__(self, goal: Goal, region: Region) -> None:
        self.outputs, signs = [limit.output for limit in goal.searched], goal.orientation
        self._models = [region.models[name] for name in self.outputs]
        self._sides = np.array([limit.sign * signs[limit.output] for limit in goal.searched])
        self._bounds = np.array(
            [
                model.warp(np.array(model.data.sign * each.bound))
                for model, each in zip(self._models, goal.searched, strict=True)
            ]
        )
        self._half_widths = np.array([self._half_width(column) for column in range(len(self.outputs))])

    def __bool__(self) -> bool:
        return bool(self.outputs)

    @property
    def scales(self) -> np.ndarray:
        """The outputs' units in one warped unit, at their limits."""
        return np.array([model.warp.scale for model in self._models])

    def moments(self, posteriors: Posteriors) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of each slack."""
        means, sds = np.empty((2, len(next(iter(posteriors.values())).mean), len(self.outputs)))
        for column, name in enumerate(self.outputs):
            means[:, column], sds[:, column] = posteriors[name].mean, posteriors[name].sd
        return self._sides * (self._bounds - means), sds

    def slack(self, posteriors: Posteriors, margin: Margin) -> np.ndarray:
        """What is left inside each limit beyond the margin."""
        slack, sds = self.moments(posteriors)
        if not self.outputs:
            return slack
        if margin.offsets:
            slack += np.array(margin.offsets) / self.scales
        if isinstance(margin, Proof):
            needed, spread = self._proving(posteriors, margin)
            return slack - needed - margin.sds * spread
        # While a band is narrower than the model can resolve, the search takes all that may lie in it.
        core = np.maximum(sds * (margin is LIKELY), _CORE * np.nan_to_num(self._half_widths, posinf=0.0))
        return slack - np.minimum(margin.sds * sds, self._half_widths - core)

    def chances(self, posteriors: Posteriors, proof: Proof) -> np.ndarray:
        """That each limit will be proved."""
        return ndtr(self.slack(posteriors, replace(proof, sds=0.0)) / self._proving(posteriors, proof)[1])

    def for_all(self, leader: Posteriors, proof: Proof) -> Proof:
        """Every limit's proof must succeed, so with several in doubt at the leader each needs a better chance."""
        in_doubt = int(np.sum(self.chances(leader, proof)[0] < TUNING.roomy_power)) or 1
        return replace(proof, sds=float(ndtri(ndtr(proof.sds) ** (1 / in_doubt))))

    def fallbacks(self, proof: Proof) -> list[Margin]:
        """Ever smaller margins, for limits that leave no room for a proof. One that was widened shrinks by steps."""
        is_widened = any(model.data.widening > 1 for model in self._models)
        smaller = (
            replace(proof, weight=times * proof.weight) for times in TUNING.fallback_weights * is_widened
        )
        return [proof, *smaller, *(Margin(sds, proof.offsets) for sds in TUNING.fallback_sds)]

    def scores(self, posteriors: Posteriors) -> np.ndarray:
        """The slack in SDs of the model."""
        return np.divide(*self.moments(posteriors))

    def errors(self, posteriors: Posteriors) -> tuple[np.ndarray, np.ndarray]:
        """For each slack, the SD of one increment, and the model's own error at a place picked for looking cheap."""
        outputs = [posteriors[name] for name in self.outputs]
        noise = [_noise_at_limit(each, bound) for each, bound in zip(outputs, self._bounds, strict=True)]
        doubt = TUNING.model_error * np.sqrt([model.data.widening for model in self._models])
        return np.sqrt(noise).T, doubt * self.moments(posteriors)[1]

    def _proving(self, posteriors: Posteriors, proof: Proof) -> tuple[np.ndarray, np.ndarray]:
        """The slack that the fresh mean must show, and that mean's SD around the model's."""
        noise, doubt = self.errors(posteriors)
        error = noise / math.sqrt(proof.weight)
        return proof.allowance * noise - ndtri(proof.tail) * error, np.hypot(error, doubt)

    def _half_width(self, column: int) -> float:
        opposite = (np.array(self.outputs) == self.outputs[column]) & (self._sides != self._sides[column])
        widths = self._sides[column] * (self._bounds[column] - self._bounds[opposite])
        return 0.5 * float(widths[widths >= 0].min(initial=np.inf))


def _noise_at_limit(posterior: Posterior, level: float) -> np.ndarray:
    model = posterior.model
    noise = model.noise_at(posterior.places, common=True) * _loudness_near(model, level)
    return np.maximum(noise, model.data.least_noise / model.warp.scale**2) * model.data.widening**2


def _loudness_near(model: OutputModel, level: float) -> float:
    """The spread of replicates whose mean is near `level`, over what the variance function says of them.

    Noise often follows the mean, as in a queue, more sharply than that function can.
    """
    merged, noise = model.merged, model.noise_at(model.x, common=True)
    near = np.abs(model.process.fitted - level) < np.sqrt(noise)
    squares = merged.squares * model.warp.slope(merged.mean) ** 2 / noise
    return float((TUNING.loudness_dof + squares[near].sum()) / (TUNING.loudness_dof + merged.dof[near].sum()))


def violation(slack: np.ndarray) -> np.ndarray:
    """One number for each row of slacks, which is 0 where they all hold to within a solver's accuracy."""
    if not slack.shape[1]:
        return np.zeros(len(slack))
    return np.linalg.norm(np.minimum(slack + _SOLVER_ACCURACY, 0.0), axis=1)
