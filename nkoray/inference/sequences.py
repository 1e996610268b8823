"""Bounds on many means at once, which hold however often one looks: confidence sequences, allowing for skew."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

ROUNDING = 1e-12
_MIXTURE = 3.0  # The sequence is tightest at about 15 times this many results.
_CORNISH_FISHER = 2 / 3  # of the shift that Wilson's interval would make
_SKEW_BIAS = 8.5  # A sample's skewness is about 1 + this / n times too small.


class Series(NamedTuple):
    """The moments of each of several. `changes` counts the results that differ from the one before."""

    size: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    skewness: np.ndarray
    farthest: np.ndarray
    changes: np.ndarray

    @classmethod
    def of(cls, owners: np.ndarray, values: np.ndarray, number: int, magnitudes: np.ndarray) -> Self:
        """`owners` ascend, and say which of the `number` each value belongs to. `magnitudes` tell its rounding."""
        size, (origin, farthest) = np.bincount(owners, minlength=number), np.zeros((2, number))
        origin[owners] = values  # So that the mean of a constant is that very number.
        mean = origin + np.bincount(owners, values - origin[owners], number) / size
        residuals = values - mean[owners]
        np.maximum.at(farthest, owners, np.abs(residuals))
        sd = np.sqrt(np.bincount(owners, residuals**2, number) / size)
        third = np.bincount(owners, residuals * residuals**2, number) / size
        is_change = (np.abs(np.diff(values)) > ROUNDING * magnitudes[1:]) & (np.diff(owners) == 0)
        changes = np.bincount(owners[1:], is_change, number)
        return cls(size, mean, sd, np.nan_to_num(third / sd**3) * (changes > 0), farthest, changes)

    def typical(self, column: np.ndarray) -> float:
        """Among those that vary."""
        return float(np.median(column[self.changes > 0])) if self.changes.any() else 0.0

    @property
    def common_skewness(self) -> float:
        weights = np.maximum(self.size - 2, 0) * (self.changes > 0)
        return float(weights @ (self.skewness * (1 + _SKEW_BIAS / self.size.clip(1))) / max(weights.sum(), 1))

    def reaches(self, critical: np.ndarray, tail: float, skewness: np.ndarray, step: Any) -> np.ndarray:
        """How far below and above its mean each one's true mean may lie.

        A sample that missed a long tail has too small a spread as well. So, as in Wilson's interval, the variance
        grows towards the bound: by the series' own skewness, or by that expected if it is more. Results that have
        mostly agreed so far may yet jump either way, by `step` at least.
        """
        size, odds = self.size, -math.log(tail)
        agreement = (1 - self.changes / (size - 1)) / (1 + self.changes / odds)
        beyond_chance = np.outer([-1, 1], self.skewness) - np.sqrt(6 / size)
        skews = _CORNISH_FISHER * np.maximum(beyond_chance, np.outer([-1, 1], skewness))
        shift = odds * np.maximum(skews * self.sd, agreement * np.maximum(self.farthest, step)) / size
        reach = shift + np.hypot(shift, critical * self.sd / np.sqrt(size - 1))
        return np.where(np.isfinite(critical + reach), reach, np.inf)


class Spending(NamedTuple):
    """The shares of a bound's chance of being wrong: for `all` looks whatever, and for this one if it is the `last`.

    That is only for the series that `ran_to_end`, whose size the budget has fixed and not their results.
    """

    all: float
    last: float
    ran_to_end: np.ndarray

    def critical_value(self, size: np.ndarray, tail: float, is_fixed: np.ndarray) -> np.ndarray:
        """In standard errors: that of the mixture t sequence (Lai 1976), or Student's at a fixed size."""
        grown = size / _MIXTURE + 1
        root = ((2 * self.all * tail) ** 2 / grown) ** (1 / size)
        critical = np.sqrt((size - 1) * grown * (1 - root) / np.maximum(grown * root - 1, 0.0))
        if self.last:
            critical = np.where(
                is_fixed, np.minimum(critical, -stdtrit(size - 1, self.last * tail)), critical
            )
        return np.where(size > 1, critical, np.inf)
