"""The model of one output: a global patch, and ever smaller ones around the answer where they do better."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkoray.analysis.anova_kernel import ANOVA, MOST_COLUMNS
from nkoray.analysis.cliff import find_cliff
from nkoray.analysis.evidence import Measured
from nkoray.analysis.patch import MOST_POINTS, HeldOut, LogScale, Patch, best_patch
from nkoray.gp.blas import one_thread
from nkoray.study import Z95

_KERNELS = ("matern52_radial", "gaussian")
_MOST_WINDOWS = 4
_CORE = 0.75  # the share of a window's radius within which its patch stands alone


class Validation(NamedTuple):
    """Measured points, each predicted with itself left out."""

    rows: np.ndarray
    predicted: np.ndarray
    error: np.ndarray  # in SDs

    @property
    def inside(self) -> int:
        return int(np.sum(np.abs(self.error) <= Z95))

    @property
    def overconfident(self) -> bool:
        """Noise that is not normal, such as that of 0 or 1, can alone put a tenth outside."""
        count = len(self.rows)
        return count - self.inside > 0.1 * count + 2 * math.sqrt(0.1 * 0.9 * count)


class OutputModel:
    """The mean of an output anywhere in the unit cube, in the user's sign.

    One stationary model cannot be right both over the whole space and among the points that crowd near the
    answer: its far, large values would set the noise and the ranges for all.
    """

    def __init__(self, measured: Measured, answer: np.ndarray) -> None:
        self.measured = measured
        self._limits = (0.0, 1.0) if measured.is_probability else (-np.inf, np.inf)
        with one_thread():
            self.cliff = find_cliff(measured)
            sides = [~self.cliff.beyond, self.cliff.beyond] if self.cliff else [np.isfinite(measured.mean)]
            self._sides = [_Nest(measured, np.flatnonzero(side), answer) for side in sides]

    @property
    def scale(self) -> LogScale | None:
        """That of the global patch."""
        return self._sides[0].whole.scale

    def mean(self, places: np.ndarray) -> np.ndarray:
        return self._evaluate(places, with_sd=False)[0]

    def predict(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, sd = self._evaluate(places, with_sd=True)
        return mean, np.sqrt(sd**2 + self.measured.shared_variance)

    @cached_property
    def validation(self) -> Validation:
        with one_thread():
            return Validation(*map(np.concatenate, zip(*(s.validation() for s in self._sides), strict=True)))

    @cached_property
    def finds_a_pattern(self) -> bool:
        """Whether held-out predictions follow the results, in size or in order, better than chance would."""
        rows, predicted, _ = self.validation
        both = [predicted, self.measured.mean[rows]]
        if not np.ptp(both, axis=1).all():
            return False
        ranks = [np.searchsorted(np.sort(values), values) for values in both]
        correlation = max(np.min(np.corrcoef(pair)) for pair in (both, ranks))
        # Each range that is fitted to these same points lets chance look a little better.
        chance = (2.6 + 0.5 * math.sqrt(self.measured.units.shape[1])) / math.sqrt(len(rows))
        return bool(correlation > min(chance, 0.7))

    def _evaluate(self, places: np.ndarray, with_sd: bool) -> tuple[np.ndarray, np.ndarray]:
        beyond = self.cliff.is_beyond(places) if self.cliff else np.zeros(len(places), dtype=bool)
        both = np.zeros((2, len(places)))
        with one_thread():
            for nest, chosen in zip(self._sides, (~beyond, beyond), strict=False):
                both[:, chosen] = nest.evaluate(places[chosen], with_sd)
        return np.clip(both[0], *self._limits), both[1]


class _Nest:
    def __init__(self, measured: Measured, rows: np.ndarray, answer: np.ndarray) -> None:
        self._measured, self._answer, self._rows = measured, answer, rows
        narrow = np.maximum(measured.categories, 1).sum() <= MOST_COLUMNS
        self.whole = best_patch(measured, rows, _KERNELS + tuple(ANOVA) * int(narrow))
        self._windows: list[tuple[Patch, float]] = []
        distances, dimension = self._distance(measured.units[rows]), len(answer)
        nearest, least = np.argsort(distances, kind="stable"), 16 + 4 * dimension
        count = min(math.floor(math.log(max(len(rows) / least, 1), 1.6)), _MOST_WINDOWS)
        for size in np.geomspace(len(rows), least, count + 1)[1:].astype(int):
            inside = rows[nearest[:size]]
            patch = best_patch(measured, inside, _KERNELS[:1])
            judged = inside[: int(_CORE * size) : 1 + size // MOST_POINTS]
            gain = patch.held_out(judged).log_density - self._held_out(judged).log_density
            # Its parameters were fitted to these very points, which flatters it.
            if gain.sum() > 2 + dimension / 2:
                self._windows.append((patch, max(float(distances[nearest[size - 1]]), 1e-300)))

    def evaluate(self, places: np.ndarray, with_sd: bool) -> np.ndarray:
        both = np.zeros((2, len(places)))
        for patch, share in self._shares(places):
            if (used := share > 0).any():
                values = patch.predict(places[used]) if with_sd else [patch.mean(places[used])]
                both[: len(values), used] += share[used] * np.array(values)
        return both

    def validation(self) -> Validation:
        rows = np.unique(np.concatenate([self.whole.rows, *(patch.rows for patch, _ in self._windows)]))
        held_out = self._held_out(rows)
        return Validation(rows, held_out.mean, held_out.error)

    def _held_out(self, rows: np.ndarray) -> HeldOut:
        shares = self._shares(self._measured.units[rows])
        return HeldOut(*np.sum([share * np.array(patch.held_out(rows)) for patch, share in shares], axis=0))

    def _shares(self, places: np.ndarray) -> list[tuple[Patch, np.ndarray]]:
        """The smallest window has the first say, and fades out towards its edge."""
        left, shares = np.ones(len(places)), []
        distances = self._distance(places)
        for patch, radius in reversed(self._windows):
            share = left * _fade((distances / radius - _CORE) / (1 - _CORE))
            if (near := share > 0).any():
                share[near] *= self._coverage(patch, places[near])
            shares.append((patch, share))
            left = left - share
        return [*shares, (self.whole, left)]

    def _coverage(self, patch: Patch, places: np.ndarray) -> np.ndarray:
        """A patch knows nothing of a direction in which its points do not spread, or of a choice they lack."""
        units = self._measured.units[patch.rows]
        low, high = units.min(axis=0), units.max(axis=0)
        outside = np.maximum(low - places, places - high) / (0.25 * (high - low) + 1e-12)
        for axis in np.flatnonzero(self._measured.categories):
            outside[:, axis] = ~np.isin(places[:, axis].round(9), units[:, axis].round(9))
        return _fade(outside.max(axis=1))

    def _distance(self, places: np.ndarray) -> np.ndarray:
        """From the answer, in the ranges of the global patch, so that an idle parameter hardly counts."""
        embed = self.whole.kernel.embed
        return np.linalg.norm(embed(places) - embed(self._answer[None]), axis=1)


def _fade(position: np.ndarray) -> np.ndarray:
    """From 1 at 0 and below, smoothly to 0 at 1 and above."""
    position = np.clip(position, 0.0, 1.0)
    return 1 - position**2 * (3 - 2 * position)
