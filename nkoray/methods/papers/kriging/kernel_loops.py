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
_PLAIN = (1.0, 0.0, 0.0, 0.0)
_RATIOS = (_PLAIN, (3.0, 0.0, _ROOT3, 0.0), (5 / 3, 5 / 3 * _ROOT5, _ROOT5, 5 / 3), _PLAIN)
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
def _own_slope(ratio: tuple, gap: float) -> float:
    """The factor of a slope that belongs to one axis. One formula serves all kernels, so that loops need no branch.

    Callers look the `ratio` up before their loops: a look-up can raise, which rules out vector instructions.
    """
    constant, linear, first, second = ratio
    h = abs(gap)
    return (constant + linear * h) / (1 + h * (first + second * h))


@compiled
def pulls(
    form: int, a: np.ndarray, columns: np.ndarray, weighted_slopes: np.ndarray, power: int | np.int64
) -> np.ndarray:
    """The derivatives of Σⱼ wᵢⱼ k(aᵢ, bⱼ): with `power` 1 by aᵢ, and with 2 by the logarithms of the ranges."""
    result, ratio = np.empty(a.shape), _RATIOS[form]
    for i in range(len(a)):
        for axis in range(len(columns)):
            own, total = a[i, axis], 0.0
            if form in (MATERN32, MATERN52) or power == 2:
                for j in range(columns.shape[1]):
                    gap = columns[axis, j] - own
                    total += (
                        weighted_slopes[i, j] * (gap if power == 1 else gap * gap) * _own_slope(ratio, gap)
                    )
            else:
                for j in range(columns.shape[1]):
                    total += weighted_slopes[i, j] * (columns[axis, j] - own)
            result[i, axis] = total
    return result


@compiled
def range_terms(
    form: int,
    columns: np.ndarray,
    slopes: np.ndarray,
    triangle: np.ndarray,
    weights: np.ndarray,
    moved: np.ndarray,
    traces: np.ndarray,
) -> None:
    """With D the correlations' derivative by each range's logarithm, add D w to `moved` and tr(K⁻¹D) to `traces`.

    `triangle` is the upper one of K⁻¹. D is symmetric, so each pair of points is visited once.
    """
    size = np.uint64(len(weights))  # An unsigned index needs no test for a count from the end.
    ratio = _RATIOS[form]
    for i in range(size):
        for axis in range(len(columns)):
            own, weight, total, trace = columns[axis, i], weights[i], 0.0, 0.0
            for j in range(np.uint64(i), size):
                gap = columns[axis, j] - own
                derivative = slopes[i, j] * gap * gap * _own_slope(ratio, gap)
                total += derivative * weights[j]
                trace += derivative * triangle[i, j]
                moved[axis, j] += derivative * weight
            moved[axis, i] += total
            traces[axis] += 2 * trace
