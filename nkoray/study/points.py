"""The points of a study, by id."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from nkoray.space import Space

MAX_POINTS = 5000  # a factorization then takes seconds, and its matrices about a gigabyte


class Points:
    """One id for each setting of the parameters that was ever planned or given as data."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._units = np.empty((64, space.dimension))
        self._ids: dict[bytes, int] = {}
        self._names: dict[str, int] = {}
        self._named = 0
        self.params: list[dict[str, Any]] = []

    def __len__(self) -> int:
        return len(self.params)

    @property
    def units(self) -> np.ndarray:
        return self._units[: len(self)]

    def find(self, unit: np.ndarray) -> int | None:
        """The point that already has this setting, as happens with integers, choices and corners."""
        return self._ids.get(_key(unit))

    def named(self, params: Mapping[str, Any]) -> int | None:
        """The point that was handed out with these parameters, which may not encode back to its very place."""
        for point in range(self._named, len(self)):
            self._names.setdefault(self._name(self.params[point]), point)
        self._named = len(self)
        return self._names.get(self._name(params))

    def add(self, unit: np.ndarray, params: Mapping[str, Any] | None = None) -> int:
        """A new point. `params` keeps given values exact, where decoding `unit` would round them."""
        point = len(self)
        if point == len(self._units):
            self._units = np.concatenate([self._units, np.empty_like(self._units)])
        self._units[point] = unit
        self._ids.setdefault(_key(unit), point)
        decoded = self._space.decode(unit)
        if params:
            decoded |= {
                name: float(params[name])
                for name in compress(self._space.free, self._space.continuous)
                if name in decoded
            }
        self.params.append(decoded)
        return point

    def params_at(self, unit: np.ndarray) -> dict[str, Any]:
        point = self.find(unit)
        return self._space.decode(unit) if point is None else dict(self.params[point])

    def _name(self, params: Mapping[str, Any]) -> str:
        return repr([params.get(name) for name in self._space.names])


def _key(unit: np.ndarray) -> bytes:
    return (np.asarray(unit, dtype=float) + 0.0).tobytes()  # adding 0 turns -0.0 into 0.0
