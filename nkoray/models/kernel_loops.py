"""The compiled side of the kernels. Coordinates are divided by their ranges, and `columns` has a row for each axis.

A product of Matérn kernels has another slope along each axis. These loops work them out as they go, where arrays
would hold n² of them for each axis.
"""

import math

import numpy as np

from nkoray.compiling import compiled

GAUSSIAN, MATERN32, MATERN52, RADIAL_MATERN52 = range(4)
FORMS = {"gaussian": GAUSSIAN, "matern32": MATERN32, "matern52": MATERN52, "matern52_radial": RADIAL_MATERN52}
_ROOT3, _ROOT5 = math.sqrt(3), math.sqrt(5)
_UNDERFLOW = 128.0  # smaller correlations lead to subnormal products, which are a hundred times slower
_SERIES = tuple(1 / math.factorial(power) for power in range(14, -1, -1))


@compiled
def _decay(x: float) -> float:
    """exp(-x) to 13 digits, in arithmetic that runs on several numbers at once as the library's does not."""
    small, value = -min(x, _UNDERFLOW) / 256, 0.0
    for coefficient in _SERIES:
        value = value * small + coefficient
    for _ in range(8):
        value *= value
    return 0.0 if x > _UNDERFLOW else value


@compiled
def correlate(form: int, a: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlations, and the factor that their slopes along all axes share."""
    count, size = len(a), columns.shape[1]
    k, exponents = np.empty((count, size)), np.empty((count, size))
    for i in range(count):
        factor, exponent = k[i], exponents[i]
        for j in range(size):
            factor[j], exponent[j] = 1.0, 0.0
        for axis in range(len(columns)):
            own, column = a[i, axis], columns[axis]
            if form == MATERN32:
                for j in range(size):
                    h = _ROOT3 * abs(own - column[j])
                    exponent[j] += h
                    factor[j] *= 1 + h
            elif form == MATERN52:
                for j in range(size):
                    h = _ROOT5 * abs(own - column[j])
                    exponent[j] += h
                    factor[j] *= 1 + h + h * h / 3
            else:
                for j in range(size):
                    exponent[j] += 0.5 * (own - column[j]) ** 2
    flat, spare = k.reshape(-1), exponents.reshape(-1)
    if form == RADIAL_MATERN52:
        for j in range(len(flat)):
            h = math.sqrt(10 * spare[j])
            decay = _decay(h)
            flat[j], spare[j] = (1 + h + h * h / 3) * decay, (5 / 3) * (1 + h) * decay
        return k, exponents
    for j in range(len(flat)):
        flat[j] = min(flat[j], 1e300) * _decay(spare[j])
    return k, k


@compiled
def _pull(form: int, own: float, column: np.ndarray, weights: np.ndarray, power: int) -> float:
    """Σⱼ weightsⱼ gⱼ (columnⱼ - own) to the `power` 1 or 2, where g is this axis's own factor of the slope."""
    total = 0.0
    if form == MATERN32:
        for j in range(len(column)):
            gap = column[j] - own
            total += weights[j] * (gap if power == 1 else gap * gap) * 3 / (1 + _ROOT3 * abs(gap))
    elif form == MATERN52:
        for j in range(len(column)):
            gap = column[j] - own
            h = _ROOT5 * abs(gap)
            total += weights[j] * (gap if power == 1 else gap * gap) * 5 * (1 + h) / (3 + h * (3 + h))
    else:
        for j in range(len(column)):
            gap = column[j] - own
            total += weights[j] * (gap if power == 1 else gap * gap)
    return total


@compiled
def pulls(
    form: int, a: np.ndarray, columns: np.ndarray, weighted_slopes: np.ndarray, power: int
) -> np.ndarray:
    """The derivatives of Σⱼ wᵢⱼ k(aᵢ, bⱼ): with `power` 1 by aᵢ, and with 2 by the logarithms of the ranges."""
    result = np.empty(a.shape)
    for i in range(len(a)):
        for axis in range(len(columns)):
            result[i, axis] = _pull(form, a[i, axis], columns[axis], weighted_slopes[i], power)
    return result
