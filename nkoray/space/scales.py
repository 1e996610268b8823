"""How a parameter's values are laid along its coordinate in [0, 1].

`decode` gives the plain value at one coordinate. `values` gives those at many, as an array; between the centres
of a discrete scale's cells it interpolates, so that a constraint has a slope there.
"""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np

from nkoray.errors import InputError

MAX_STEPS = 10**15  # beyond it, a float coordinate cannot tell neighbours apart
_ON_A_STEP = 1e-9  # in steps: how far rounding may have moved a value


class Interval:
    """Every number between two ends."""

    def __init__(self, low: float, high: float, log: bool) -> None:
        self.low, self.high, self.log = low, high, log
        self.count = 1 if low == high else math.inf

    def decode(self, unit: float) -> float:
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        return min(max(float(self.values(unit)), self.low), self.high)

    def encode(self, value: float) -> float:
        return 0.5 if self.count == 1 else float(self.units(value))

    def values(self, units: Any) -> Any:
        if self.log:
            return np.exp(math.log(self.low) + units * (math.log(self.high) - math.log(self.low)))
        return self.low + units * (self.high - self.low)

    def units(self, values: Any) -> Any:
        if self.log:
            return (np.log(values) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        return (values - self.low) / (self.high - self.low)


class Cells(ABC):
    """A finite number of values, each with a cell of the coordinate."""

    count: int

    @abstractmethod
    def index(self, units: Any) -> Any:
        """The number of the cell, from 0."""

    @abstractmethod
    def centre(self, indices: Any) -> Any: ...

    @abstractmethod
    def decode(self, unit: float) -> Any: ...

    @abstractmethod
    def values(self, units: np.ndarray) -> np.ndarray: ...

    def snap(self, units: np.ndarray) -> np.ndarray:
        return self.centre(self.index(units))

    def moved(self, units: Any, steps: Any) -> np.ndarray:
        """The centre so many cells further on, or the last one."""
        return self.centre(np.clip(self.index(units) + steps, 0, self.count - 1))


class Ladder(Cells):
    """Evenly spaced numbers. They are whole if the step is an int."""

    def __init__(self, low: float, high: float, log: bool, step: float) -> None:
        self.low, self.high, self.log, self.step = low, high, log, step
        self._first, self._rise = _as_typed(low), _as_typed(step)
        self.count = math.floor((_as_typed(high) - self._first) / self._rise + Fraction(_ON_A_STEP)) + 1
        start = max(low - step / 2, low / 2) if log else low - step / 2
        self._span = Interval(start, low + (self.count - 1) * step + step / 2, log)

    def index(self, units: Any) -> Any:
        # Counting from near zero keeps the direction in which a tie between two integers is rounded.
        offset = round(self.low / self.step)
        shifted = (self._span.values(units) - (self.low - offset * self.step)) / self.step
        return np.clip(np.rint(shifted) - offset, 0, self.count - 1)

    def centre(self, indices: Any) -> Any:
        return self._span.units(self.low + indices * self.step)

    def decode(self, unit: float) -> float:
        return self._value(int(self.index(unit)))

    def encode(self, value: float) -> float:
        position = (_as_typed(value) - self._first) / self._rise
        index = min(round(position), self.count - 1)
        if abs(position - index) > _ON_A_STEP and not math.isclose(value, self._value(index), rel_tol=5e-16):
            raise InputError(
                f"{value!r} is not on a step of {self.step:g} from {self.low:g}. "
                f"The nearest value that is, is {self._value(index)!r}."
            )
        return float(self.centre(float(index)))

    def values(self, units: np.ndarray) -> np.ndarray:
        between, indices = self._span.values(units), self.index(units)
        return np.where(units == self.centre(indices), self.low + indices * self.step, between)

    def _value(self, index: int) -> float:
        if isinstance(self.step, int):
            return self.low + index * self.step
        return min(float(self._first + index * self._rise), self.high)


class Ranks(Cells):
    """Listed values, in cells of equal width."""

    def __init__(self, choices: tuple[Any, ...]) -> None:
        self.choices, self.count = choices, len(choices)
        self.numeric = all(isinstance(choice, int | float) for choice in choices)

    def index(self, units: Any) -> Any:
        return np.clip(np.floor(units * self.count), 0, self.count - 1)

    def centre(self, indices: Any) -> Any:
        return (indices + 0.5) / self.count

    def decode(self, unit: float) -> Any:
        return self.choices[min(max(int(unit * self.count), 0), self.count - 1)]

    def values(self, units: np.ndarray) -> np.ndarray:
        if self.numeric:
            return np.interp(units, self.centre(np.arange(self.count)), np.array(self.choices, dtype=float))
        return np.array(self.choices, dtype=object)[self.index(units).astype(int)]


Scale = Interval | Cells


def _as_typed(number: float) -> Fraction:
    """The fraction that was meant: a tenth for 0.1 and a third for 1 / 3, so that their multiples are exact."""
    simple = Fraction(number).limit_denominator(10_000)
    return simple if float(simple) == number else Fraction(repr(number))
