"""The kriging model as users fit it themselves."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nkoray.errors import InputError, check_number, check_word
from nkoray.gp.blas import one_thread
from nkoray.gp.fitting import climb
from nkoray.methods.papers.kriging.kernels import KERNELS, Kernel
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.kriging.starts import bounds_around, cold_starts
from nkoray.methods.papers.kriging.trend import TRENDS, trend_for
from nkoray.study import MAX_POINTS


class Kriging:
    """An immutable kriging model with a noise variance per observation. Make one with `Kriging.fit`."""

    def __init__(self, process: Process, origin: np.ndarray | float = 0.0) -> None:
        self._process = process
        self._origin = origin  # distances far from zero lose digits, so coordinates are centred

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        noise_variance: ArrayLike | None = None,
        kernel: str = "matern52",
        ranges: ArrayLike | None = None,
        variance: float | None = None,
        range_bounds: tuple[ArrayLike, ArrayLike] | None = None,
        *,
        trend: str = "constant",
    ) -> "Kriging":
        """Fit a model. Whichever of `noise_variance`, `ranges` and `variance` is None is found by maximum likelihood.

        Args:
            x: The places, with a row for each observation and at most 5,000 rows. A flat array is one coordinate.
            y: The response at each row.
            noise_variance: The variance of the noise in `y`: one number, or one for each observation.
            kernel: "gaussian", "matern32", "matern52" or "matern52_radial".
            ranges: The kernel's length scales, in the units of `x`: one number, or one for each coordinate.
            variance: The variance of the process.
            range_bounds: A pair `(low, high)` of limits on the fitted ranges, in the units of `x`. By default,
                a fiftieth of each coordinate's span and five times that span.
            trend: "constant", "linear" or "quadratic".
        """
        places, values = _numbers("x", x), _numbers("y", y)
        places = places[:, None] if places.ndim == 1 else places
        if places.ndim != 2 or values.ndim != 1 or len(places) != len(values) or not places.size:
            raise InputError(
                f"x needs a row for each value of y; their shapes are {places.shape} and {values.shape}."
            )
        size, dimension = places.shape
        if size > MAX_POINTS:
            raise InputError(
                f"x has {size:,} rows and the limit is {MAX_POINTS:,}. Average replicates first."
            )
        trend = check_word("trend", trend, TRENDS)
        if trend_for(trend, dimension).size > size:
            raise InputError(
                f"a {trend} trend needs at least {trend_for(trend, dimension).size} observations."
            )
        known = _positive(
            "noise_variance", 0.0 if noise_variance is None else noise_variance, size, zero=True
        )
        origin = places.mean(axis=0)
        sample = Sample(places - origin, values, known, np.full(size, float(noise_variance is None)))
        low, high = _range_limits(places, ranges, range_bounds)
        if variance is not None:
            variance = check_number("variance", variance, 0, math.inf, strict=True)
        bounds = bounds_around(sample, low, high, variance)
        likelihood = Likelihood(sample, Kernel(check_word("kernel", kernel, KERNELS), low), trend)
        guesses, climbs = (40 + 20 * dimension, 12) if size <= 200 else (8, 2)
        if np.array_equal(bounds.low, bounds.high):
            guesses = 1
        with one_thread():
            starts = cold_starts(likelihood, bounds, guesses, np.random.default_rng(0))[:climbs]
            best = max(
                (climb(likelihood, start, bounds, 1e-3) for start in starts), key=lambda fit: fit.value
            )
            return cls(climb(likelihood, best, bounds, 1e-8, steps=200).process, origin)

    @property
    def ranges(self) -> np.ndarray:
        """The kernel's length scale for each coordinate, in the units of `x`."""
        return self._process.prior.kernel.ranges.copy()

    @property
    def variance(self) -> float:
        """The variance of the process."""
        return self._process.prior.variance

    @property
    def noise_variance(self) -> np.ndarray:
        """The variance of each observation's noise, given or learned."""
        return self._process.noise.copy()

    @property
    def log_likelihood(self) -> float:
        """The log likelihood of the observations under the model's parameters."""
        return self._process.log_likelihood

    def predict(self, at: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of the true value at some places. The SD allows for the estimated trend.

        Args:
            at: The places, with a row for each.
        """
        return self._process.predict(self._places(at))

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of the true value at each observed point, as the other observations predict it."""
        return self._process.leave_one_out()

    def update(self, x: ArrayLike, y: ArrayLike, noise_variance: ArrayLike) -> "Kriging":
        """A model with more observations and the same parameters, made without a new factorization.

        Args:
            x: The new places, with a row for each.
            y: The response at each row.
            noise_variance: The variance of their noise: one number, or one for each.
        """
        places, values, process = self._places(x), np.atleast_1d(_numbers("y", y)), self._process
        if values.shape != (len(places),):
            raise InputError(f"x has {len(places)} rows, so y needs {len(places)} values.")
        noise = _positive("noise_variance", noise_variance, len(places), zero=True)
        updated = process.updated(
            np.vstack([process.x, places]), np.append(process.y, values), np.append(process.noise, noise)
        )
        return type(self)(updated, self._origin)

    def _places(self, at: ArrayLike) -> np.ndarray:
        places, dimension = _numbers("at", at), self._process.x.shape[1]
        if places.ndim < 2 and (dimension == 1 or places.size == dimension):
            places = places.reshape(-1, dimension)
        if places.ndim != 2 or places.shape[1] != dimension:
            raise InputError(f"each place needs {dimension} coordinates, but their shape is {places.shape}.")
        return places - self._origin


def _range_limits(places: np.ndarray, ranges: Any, bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    dimension = places.shape[1]
    if ranges is not None:
        fixed = _positive("ranges", ranges, dimension)
        return fixed, fixed
    if bounds is None:
        span = np.ptp(places, axis=0)
        span[span == 0] = 1.0
        return span / 50, span * 5
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise InputError(f"range_bounds must be a pair (low, high), not {bounds!r}.")
    low, high = (_positive("range_bounds", end, dimension) for end in bounds)
    if (low > high).any():
        raise InputError("range_bounds has low above high. Swap them.")
    return low, high


def _numbers(name: str, values: Any) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Leave those entries out.")
    return array


def _positive(name: str, values: Any, size: int, *, zero: bool = False) -> np.ndarray:
    array = _numbers(name, values)
    if array.shape not in ((), (1,), (size,)):
        raise InputError(f"{name} must be one number or {size} of them, not {array.size}.")
    if (array < 0).any() or (not zero and (array == 0).any()):
        raise InputError(f"{name} must be {'zero or more' if zero else 'above zero'}, not {array.min():g}.")
    return np.full(size, array)
