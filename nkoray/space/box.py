"""Named parameters as a unit cube, before any constraint."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.space.parameters import Choice, Parameter
from nkoray.space.scales import Cells, Scale
from nkoray.space.specs import as_parameter

MAX_DIMENSION = 100


class Box:
    """Each parameter that can vary has one coordinate in [0, 1]; one with a single value has none.

    By coordinate, `counts` is the number of values, `categories` that of choices without an order (else 0), and
    `cell` the width of one step between ordered values (else 0).
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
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
        self.free = tuple(name for name in self.names if self.parameters[name]._scale.count > 1)
        self.dimension = len(self.free)
        if self.dimension > MAX_DIMENSION:
            raise InputError(
                f"space has {self.dimension} parameters that vary, and the limit is {MAX_DIMENSION}. "
                "Fix those that matter least by setting low equal to high."
            )
        axes = [self.parameters[name] for name in self.free]
        self.scales: list[Scale] = [axis._scale for axis in axes]
        self.discrete = {axis: scale for axis, scale in enumerate(self.scales) if isinstance(scale, Cells)}
        self.counts = np.array([float(scale.count) for scale in self.scales])
        self.continuous = np.isinf(self.counts)
        self.categories = tuple(
            len(axis.choices) if isinstance(axis, Choice) and not axis.ordered else 0 for axis in axes
        )
        self.cell = (np.array(self.categories) == 0) / self.counts
        self.ends = self.snap(np.outer([0.0, 1.0], np.ones(self.dimension)))

    def decode(self, unit: np.ndarray) -> dict[str, Any]:
        """The plain, typed values at one place in the cube."""
        place = dict(zip(self.free, np.asarray(unit, dtype=float).tolist(), strict=True))
        return {name: each._scale.decode(place.get(name, 0.0)) for name, each in self.parameters.items()}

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
        """A copy inside the cube, with integers, steps and choices moved to the centre of their cells."""
        snapped = np.minimum(np.maximum(units, 0.0), 1.0)
        for axis, scale in self.discrete.items():
            snapped[..., axis] = scale.snap(snapped[..., axis])
        return snapped

    def grid(self, levels: int = 0) -> np.ndarray:
        """Every setting of a finite box; with `levels`, the grid with at most that many values of each range."""
        axes = [
            scale.centre(np.arange(count))
            if isinstance(scale, Cells) and count == scale.count
            else np.linspace(0, 1, count)
            for scale, count in zip(self.scales, self.grid_shape(levels), strict=True)
        ]
        return self.snap(np.array(list(itertools.product(*(axis.tolist() for axis in axes)))))

    def grid_shape(self, levels: int = 0) -> list[int]:
        return [
            int(count if categories or not levels else min(count, levels))
            for count, categories in zip(self.counts, self.categories, strict=True)
        ]

    def describe(self) -> dict[str, dict[str, Any]]:
        """The parameters as JSON, in the form that the constructor and a config take."""
        return {name: parameter._describe() for name, parameter in self.parameters.items()}
