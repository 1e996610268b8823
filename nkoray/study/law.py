"""How the variance of a chain's estimate falls with its time."""

import math
from collections.abc import Callable

import numpy as np

from nkoray.errors import InputError, check_number


class VarianceLaw:
    """The weight of an estimate after t increments: the variance after one, over the variance after t.

    `law` is None for C/t, a power p for C/tᵖ, or a function of t, of which only the shape is used here.
    """

    def __init__(self, law: float | Callable[[int], float] | None = None) -> None:
        self._function = law if callable(law) else None
        self._power = 1.0
        if law is not None and not callable(law):
            self._power = check_number("variance_law", law, 0, 10, strict=True)
        self.first_variance = self._variance(1) if self._function else None
        if self._function and not self.weight(1) < self.weight(2) <= self.weight(10):
            raise InputError("variance_law must fall as time grows, as `lambda t: 0.1 / t` does.")

    def weight(self, time: int) -> float:
        if self.first_variance is None:
            return float(time) ** self._power
        return self.first_variance / self._variance(time) if time else 0.0

    def gain(self, time: np.ndarray, more: np.ndarray | int) -> np.ndarray:
        """The weight added by carrying on from `time` for `more` increments (Picheny et al. 2011, eq. 18)."""
        if self._function:
            weights = np.vectorize(lambda t: self.weight(int(t)), otypes=[float])
            return np.maximum(weights(time + more) - weights(time), 0.0)
        return (time + more) ** self._power - time**self._power

    def _variance(self, time: int) -> float:
        assert self._function is not None
        variance = check_number(f"variance_law({time})", self._function(time), 0, math.inf)
        if time == 1 and variance == 0:
            raise InputError("variance_law(1) is 0. For a simulator without noise, give noise_variance=0.")
        return max(variance, 1e-30 * (variance if time == 1 else self.first_variance or 1.0))
