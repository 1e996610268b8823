"""What a study's own chains show of an output's warm-up, and of how one increment resembles the next."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtr

from nkoray.study import TRUTH, Merged, Observations, Study

_MOST_CHAINS = 300  # the longest
_CLEAR, _LINGERING = 2.7, 1.3  # SDs: that a warm-up must show at first, and to be thought to go on
_CORRELATIONS = np.tanh(np.linspace(0.0, 2.4, 25))
_LEAST_EVIDENCE = 1.6  # the log likelihood over no memory, which chance gives about one time in twenty-five
_BATCHES, _SHORTEST_BATCH = 6, 4


@dataclass(frozen=True, eq=False)
class Memory:
    """`bias` is that of a chain's first increments, in the user's sign. `correlation` is of successive ones."""

    bias: np.ndarray = field(default_factory=lambda: np.empty(0))
    correlation: float = 0.0

    @classmethod
    def of(cls, study: Study, output: str, fidelity: int = TRUTH) -> "Memory":
        observations = study.observations_of(output, fidelity)
        if not observations.steps or study.law.weight(2) != 2:
            return cls()
        version, memory = study.cache.get(key := f"memory {fidelity} {output}", (None, None))
        if version != observations.version:
            study.cache[key] = observations.version, (memory := _learned(observations))
        return memory

    def worth(self, values: np.ndarray, ages: np.ndarray) -> float:
        """What each of these results tells, as a share of an independent one, allowing for their mean being fitted."""
        count = len(values)
        if not self.correlation or count < 2:
            return 1.0
        # A result at age a follows at most a - 1 others, and of those only the ones that are here.
        before, rho = np.minimum(ages - ages.min(), np.arange(count)), self.correlation
        inflation = 1 + 2 * float(np.mean(rho * (1 - rho**before) / (1 - rho)))
        # A queue remembers longer than any one lag says.
        if count >= _BATCHES * _SHORTEST_BATCH and values.var() > 0:
            means = [each.mean() for each in np.array_split(values, _BATCHES)]
            inflation = max(inflation, count * np.var(means, ddof=1) / _BATCHES / values.var(ddof=1))
        return max(count / inflation - 1, 0.1) / (count - 1)

    def corrected(self, merged: Merged, observations: Observations) -> Merged:
        """For the search: without the warm-up's bias, and with a chain's length counting for what it is worth."""
        if not (len(self.bias) or self.correlation):
            return merged
        points = np.array([point for point, _ in observations.steps])
        lengths, rho = np.array([len(steps) for steps in observations.steps.values()]), self.correlation
        reached, size = np.minimum(lengths, len(self.bias)), len(observations.time)
        bias = np.bincount(points, np.append(0.0, np.cumsum(self.bias))[reached], size)[merged.points]
        squares = np.bincount(points, np.append(0.0, np.cumsum(self.bias**2))[reached], size)[merged.points]
        shared = 2 * rho * (lengths * (1 - rho) - 1 + rho**lengths) / (1 - rho) ** 2
        inflation = 1 + np.bincount(points, shared, size)[merged.points] / np.bincount(points, lengths, size)[
            merged.points
        ].clip(1)
        # Replicates that warm up or remember do not show the noise. The residuals still do.
        return replace(
            merged,
            mean=merged.mean - bias / merged.weight,
            weight=merged.weight / inflation,
            reported=merged.reported * inflation,
            squares=np.maximum(merged.squares - squares + bias**2 / merged.weight, 0.1 * merged.squares)
            / (1 - rho / 2),
        )


def _learned(observations: Observations) -> Memory:
    chains = sorted((steps for steps in observations.steps.values() if len(steps) > 1), key=len)[
        -_MOST_CHAINS:
    ]
    if not chains:
        return Memory()
    steps = np.full((len(chains), len(chains[-1])), np.nan)
    for row, chain in zip(steps, chains, strict=True):
        row[: len(chain)] = chain
    bias = _warm_up(steps)
    steps[:, : len(bias)] -= bias
    return Memory(bias, _correlation(steps))


def _warm_up(steps: np.ndarray) -> np.ndarray:
    """Each stretch of the chains, ever longer, against all that follows it."""
    bias: list[float] = []
    while (end := max(2 * len(bias), 1)) < steps.shape[1]:
        longer = steps[~np.isnan(steps[:, end])]
        gaps = longer[:, len(bias) : end].mean(axis=1) - np.nanmean(longer[:, end:], axis=1)
        score = _score(gaps, longer[:, end:], end - len(bias))
        if (score * np.sign(bias[0]) < _LINGERING) if bias else abs(score) < _CLEAR:
            break
        bias += [float(gaps.mean())] * (end - len(bias))
    return np.array(bias)


def _score(gaps: np.ndarray, rest: np.ndarray, length: int) -> float:
    """How many SDs the gaps are from 0: by their ranks, which needs many chains, or by the noise within long ones."""
    ranks = np.argsort(np.argsort(np.abs(gaps))) + 1.0
    scores = [float(np.sign(gaps) @ ranks / math.sqrt(ranks @ ranks))]
    counts = np.isfinite(rest).sum(axis=1)
    if (long := counts > 1).any():
        variances = np.nanvar(rest[long], axis=1, ddof=1) * (1 / length + 1 / counts[long])
        if (total := variances.sum()) > 1e-20 * (gaps @ gaps):
            dof = 1 / np.sum((variances / total) ** 2 / (counts[long] - 1))
            chance = stdtr(dof, gaps[long].sum() / math.sqrt(total))
            scores.append(float(ndtri(np.clip(chance, 1e-12, 1 - 1e-12))))
    return max(scores, key=abs)


def _correlation(steps: np.ndarray) -> float:
    """Its median, by the restricted likelihood of autoregressions with levels of their own."""
    steps = steps[(counts := np.isfinite(steps).sum(axis=1)) > 2]
    steps = steps - np.nanmean(steps, axis=1, keepdims=True)
    varies, rho = np.nansum(steps**2, axis=1) > 1e-200, _CORRELATIONS[:, None]
    steps, counts = np.nan_to_num(steps[varies]), counts[counts > 2][varies]
    if not len(steps):
        return 0.0
    first, last = steps[:, 0], steps[np.arange(len(steps)), counts - 1]
    squares, lagged = (steps**2).sum(axis=1), (steps[:, 1:] * steps[:, :-1]).sum(axis=1)
    level = (1 - rho) * (counts * (1 - rho) + 2 * rho)
    residual = squares - 2 * rho * lagged + rho**2 * (squares - first**2 - last**2)
    residual -= (rho * (1 - rho) * (first + last)) ** 2 / level
    fits = 0.5 * (np.log(1 - rho**2) - np.log(level) - (counts - 1) * np.log(residual)).sum(axis=1)
    if fits.max() - fits[0] < _LEAST_EVIDENCE:
        return 0.0
    chances = np.cumsum(np.exp(fits - fits.max()))
    return float(_CORRELATIONS[np.searchsorted(chances, chances[-1] / 2)])
