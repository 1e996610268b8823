"""One stationary kriging model of some of an output's points, on the scale that predicts them best."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nkoray.analysis.anova_kernel import ANOVA, AnovaKernel
from nkoray.analysis.evidence import Measured
from nkoray.gp.fitting import climb, evaluate
from nkoray.methods.papers.kriging.kernels import Kernel
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.kriging.starts import bounds_around
from nkoray.study import Z95

MOST_POINTS = 600
_MOST_FITTED = 240  # of those, for the kernel's parameters
_MOST_CANDIDATES = 4000
_MOST_DOF = 5.0  # so that the noise learned is that of the region, and not of its most repeated point
_MOST_BEYOND = 14.0  # on a log scale: a million times past the values seen
_ALLOWANCE = 1.15  # on every SD, for the kernel's parameters being estimates too


@dataclass(frozen=True)
class LogScale:
    """The logarithm of the distance from `floor`, which lies below all values (`side` 1) or above (-1)."""

    floor: float
    side: float

    def distance(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(self.side * (values - self.floor), 1e-300)


class HeldOut(NamedTuple):
    """How well points are predicted without their own results."""

    mean: np.ndarray
    error: np.ndarray  # in SDs, noise included
    log_density: np.ndarray


class Patch:
    """A model of the `rows` of `measured`. Of more than `MOST_POINTS`, it takes a spread."""

    def __init__(self, measured: Measured, rows: np.ndarray, kernel: str, scale: LogScale | None) -> None:
        """`rows` come in the order of `spread_order`."""
        self._measured, self.rows, self.scale = measured, rows[:MOST_POINTS], scale
        units, ordered = measured.units[self.rows], np.equal(measured.categories, 0)
        self._origin = np.where(ordered, units.mean(axis=0), 0.0)  # Crowded points keep their digits.
        span = np.ptp(units, axis=0)
        likelihood, parameters = self._fit(kernel, np.where(ordered & (span > 1e-12), span, 1.0))
        self._learned = math.exp(parameters[-1])
        sample = self._sample(self.rows)
        self._process = Process(likelihood.prior(parameters), sample.x, sample.y, self._noise(self.rows))
        self._limits = sample.y.min() - _MOST_BEYOND, sample.y.max() + _MOST_BEYOND
        errors = self.held_out(self.rows).error
        self._widening = _ALLOWANCE * max(1.0, math.sqrt(np.mean(np.minimum(errors**2, 16))))
        self._unbiased = self._process if scale is None else self._for_means(sample)

    @property
    def kernel(self) -> Kernel:
        return self._process.prior.kernel

    def mean(self, places: np.ndarray) -> np.ndarray:
        parts = np.array_split(places - self._origin, 1 + len(places) // 400)  # to stay in the cache
        return self._restore(np.concatenate([self._unbiased.mean(part) for part in parts]))

    def predict(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """On a log scale the band is lopsided, and the SD is that which covers its longer side."""
        mean, sd = self._unbiased.predict(places - self._origin)
        mean, sd = self._restore(mean), self._widening * sd
        if self.scale:
            sd = self.scale.distance(mean) * np.expm1(np.minimum(Z95 * sd, 20)) / Z95
        return mean, sd

    def held_out(self, rows: np.ndarray) -> HeldOut:
        sample = self._sample(rows)
        mean, sd = self._process.predict(sample.x)
        _, asked, own = np.intersect1d(rows, self.rows, return_indices=True)
        mean[asked], sd[asked] = (column[own] for column in self._process.leave_one_out())
        spread = np.sqrt(sd**2 + np.maximum(self._noise(rows), 1e-10 * self._process.prior.variance))
        error = (sample.y - mean) / spread
        # The tails of Student's t, so that no single point decides between two models.
        log_density = -5.5 * np.log1p(error**2 / 10) - np.log(spread) - (sample.y if self.scale else 0.0)
        return HeldOut(self._restore(mean), error * (self.scale.side if self.scale else 1.0), log_density)

    def _fit(self, kernel: str, span: np.ndarray) -> tuple[Likelihood, np.ndarray]:
        sample, dimension = self._sample(self.rows[: _MOST_FITTED + 4 * len(span)]), len(span)
        usual = np.log([*(0.5 * math.sqrt(dimension) * span), sample.scale, sample.scale])
        precision = np.diag([*np.full(dimension, 1 / 1.5**2), 0.02, 0.0])
        likelihood = Likelihood(
            sample,
            (AnovaKernel if kernel in ANOVA else Kernel)(kernel, span, self._measured.categories),
            restricted=True,
            hyperprior=(usual, precision),
        )
        bounds = bounds_around(sample, 0.02 * span, 100 * span)
        # Where noise hides the pattern, a process variance near zero would claim that there is none.
        bounds.low[-2] = math.log(0.2 * sample.scale)
        starts = [
            evaluate(likelihood, bounds.clip(usual + np.log([*np.full(dimension, ranges), 1.0, noise])))
            for ranges in (0.25, 1.0)
            for noise in (1e-3, 0.3)
        ]
        start = max(starts, key=lambda fit: fit.value)
        return likelihood, climb(likelihood, start, bounds, 0.05).parameters

    def _sample(self, rows: np.ndarray) -> Sample:
        measured = self._measured
        values, stretch = measured.mean[rows], self._stretch(rows)
        known, dof = measured.stated[rows] * stretch, measured.dof[rows]
        unknown = np.isnan(known)
        kept = unknown * np.minimum(dof, _MOST_DOF)
        return Sample(
            measured.units[rows] - self._origin,
            np.log(self.scale.distance(values)) if self.scale else values,
            np.nan_to_num(known),
            # Where all noise is stated, what is learned is what the statements leave out.
            (unknown if measured.partly_stated else 1.0) / measured.weight[rows],
            float(np.sum(kept * stretch * measured.squares[rows] / np.maximum(dof, 1))),
            float(kept.sum()),
        )

    def _stretch(self, rows: np.ndarray) -> np.ndarray:
        """What the scale multiplies a variance by."""
        values = self._measured.mean[rows]
        return np.maximum(self.scale.distance(values), 1e-100) ** -2.0 if self.scale else np.ones(len(rows))

    def _noise(self, rows: np.ndarray) -> np.ndarray:
        """A point whose own replicates show more noise than the region's is believed."""
        measured, dof = self._measured, self._measured.dof[rows]
        seen = (dof >= 10) * measured.squares[rows] / np.maximum(dof, 1) / measured.weight[rows]
        return np.maximum(self._sample(rows).noise(self._learned), seen * self._stretch(rows))

    def _for_means(self, sample: Sample) -> Process:
        """A model of logarithms predicts too little. Fisher scoring with a log link makes it one of means.

        See McCullagh and Nelder 1989, section 2.5.
        """
        process = self._process
        for _ in range(4):
            fitted = process.at_observations[0]
            working = fitted + np.expm1(np.minimum(sample.y - fitted, 3.0))
            process = process.updated(sample.x, working, process.noise)
        return process

    def _restore(self, mean: np.ndarray) -> np.ndarray:
        if self.scale is None:
            return mean
        return self.scale.floor + self.scale.side * np.exp(np.clip(mean, *self._limits))


def best_patch(measured: Measured, rows: np.ndarray, kernels: tuple[str, ...]) -> Patch:
    """The scale and the kernel that predict held-out points best."""
    rows = spread_order(measured, rows)
    scales = [None, *_log_scales(measured.mean[rows])]
    patches = (Patch(measured, rows, kernel, scale) for scale in scales for kernel in kernels)
    return max(patches, key=lambda patch: patch.held_out(patch.rows).log_density.sum())


def spread_order(measured: Measured, rows: np.ndarray) -> np.ndarray:
    """Up to `MOST_POINTS` rows, such that any first few stand for all.

    They are taken in turn from the most repeated points, those farthest from the ones before, and at random.
    """
    if len(rows) <= _MOST_FITTED:
        return rows
    shuffled = np.random.default_rng(0).permutation(rows)
    count = min(len(rows), MOST_POINTS)
    heaviest = shuffled[np.argsort(-measured.weight[shuffled], kind="stable")]
    # The earliest points are the design, which may be all that there is far from the answer.
    candidates = np.union1d(rows[:MOST_POINTS], shuffled[:_MOST_CANDIDATES])
    units, gaps, farthest = measured.units[candidates], np.full(len(candidates), np.inf), [0]
    while len(farthest) < count:
        offsets = units - units[farthest[-1]]
        gaps = np.minimum(gaps, np.einsum("ij,ij->i", offsets, offsets))
        farthest.append(int(gaps.argmax()))
    turns = np.column_stack([heaviest[:count], candidates[farthest], shuffled[::-1][:count]]).ravel()
    return turns[np.sort(np.unique(turns, return_index=True)[1])][:count]


def _log_scales(values: np.ndarray) -> list[LogScale]:
    """Those worth trying: for values of one sign that differ severalfold, or for a long tail."""
    if len(values) < 8:
        return []
    for side in (1.0, -1.0):
        low, middle, high = np.percentile(side * values, [0, 50, 100])
        if low > 0 and high > 3 * low:
            return [LogScale(0.0, side)]
        if high - middle > 20 * (middle - low) > 0:
            return [LogScale(side * (low - 0.5 * (middle - low)), side)]
    return []
