"""A space of named parameters, seen by methods as a unit cube."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.space.parameters import Choice, Parameter, Real, as_parameter

MAX_DIMENSION = 100


class Space:
    """Each parameter that can vary has one coordinate in [0, 1]; one with a single value has none."""

    def __init__(self, parameters: "Mapping[str, Any] | Space") -> None:
        if isinstance(parameters, Space):
            parameters = parameters.parameters
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputError("space must map at least one name to its range, such as {'x': (0, 1)}.")
        self.parameters: dict[str, Parameter] = {}
        for name, spec in parameters.items():
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"space: the name {name!r} is empty or not text. Give it a name in quotes.")
            try:
                self.parameters[name] = as_parameter(spec)
            except InputError as error:
                raise InputError(f"space.{name}: {error}") from None
        self.names = tuple(self.parameters)
        self.free = tuple(name for name in self.names if self.parameters[name]._count > 1)
        self.dimension = len(self.free)
        if self.dimension > MAX_DIMENSION:
            raise InputError(
                f"space has {self.dimension} parameters that vary, and the limit is {MAX_DIMENSION}. "
                "Fix those that matter least by setting low equal to high."
            )
        self._axes = [self.parameters[name] for name in self.free]
        self.counts = np.array([float(axis._count) for axis in self._axes])
        self.size = math.prod(self.counts.tolist())
        self.continuous = np.array([isinstance(axis, Real) for axis in self._axes], dtype=bool)
        self.categories = tuple(len(axis.choices) if isinstance(axis, Choice) else 0 for axis in self._axes)

    def decode(self, unit: np.ndarray) -> dict[str, Any]:
        """The plain, typed values at one place in the cube."""
        place = dict(zip(self.free, np.asarray(unit, dtype=float).tolist(), strict=True))
        return {name: parameter._decode(place.get(name, 0.0)) for name, parameter in self.parameters.items()}

    def encode(self, params: Mapping[str, Any]) -> np.ndarray:
        """The place of `params` in the cube. A parameter with a single value may be left out."""
        place = {}
        for name, parameter in self.parameters.items():
            if name in params:
                try:
                    place[name] = parameter._encode(params[name])
                except InputError as error:
                    raise InputError(f"{name}: {error}") from None
            elif name in self.free:
                raise InputError(f"{name} has no value. Give one for each of: {', '.join(self.free)}.")
        return np.array([place[name] for name in self.free], dtype=float)

    def snap(self, units: np.ndarray) -> np.ndarray:
        """A copy inside the cube, with integers and choices moved to the centre of their cells."""
        snapped = np.minimum(np.maximum(units, 0.0), 1.0)
        for index, axis in enumerate(self._axes):
            if not isinstance(axis, Real):
                snapped[..., index] = axis._snap(snapped[..., index])
        return snapped

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.snap(rng.random((count, self.dimension)))

    def describe(self) -> dict[str, dict[str, Any]]:
        """The space as JSON, in the form that the constructor and a config take."""
        return {name: parameter._describe() for name, parameter in self.parameters.items()}
