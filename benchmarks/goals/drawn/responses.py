"""Shapes, which map 0 to 1 into itself and never fall, and kinds of noise, which keep a level's mean."""

import math
from dataclasses import dataclass

from scipy.special import ndtr

_SKEW = 0.9  # the SD of the logarithm
_REPORTED_DOF = 7


def smooth(position):
    return 0.02 + 0.9 * position**2


def jump(position):
    return 0.02 + 0.4 * position + 0.5 * (position > 0.4)


def plateau(position):
    return 0.05 + 0.85 * min(position / 0.25, 1) ** 2


def decades(position):
    return 0.9 * 10 ** (4 * (position - 1))


@dataclass(frozen=True)
class Normal:
    size: float
    relative: bool = False
    """Whether the SD is in proportion to the level."""

    def sd(self, level, params):
        return self.size * (4 * level if self.relative else 1)

    def draw(self, level, params, normal):
        """From a standard normal number, so that common streams act on every kind alike."""
        return level + self.sd(level, params) * normal

    def reported_variance(self, sd, rng):
        return None


class Skewed(Normal):
    def draw(self, level, params, normal):
        standard = math.expm1(_SKEW * normal - _SKEW**2 / 2) / math.sqrt(math.expm1(_SKEW**2))
        return super().draw(level, params, standard)


class ZeroOne(Normal):
    def sd(self, level, params):
        return math.sqrt(level * (1 - level))

    def draw(self, level, params, normal):
        return float(ndtr(-normal) < level)


class Uneven(Normal):
    def sd(self, level, params):
        return super().sd(level, params) * 10 ** (params["x0"] - 0.5)


class Reported(Normal):
    """A mean of eight batches, with the variance that they give."""

    def reported_variance(self, sd, rng):
        return float(sd**2 * rng.chisquare(_REPORTED_DOF) / _REPORTED_DOF)
