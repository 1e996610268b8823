"""Named parameters as a unit cube, before any constraint."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.space.parameters import Choice, Parameter
from nkoray.space.scales import Cells, Scale
from nkoray.space.specs import as_parameter

MAX_DIMENSION = 100
LARGEST_LISTED = 50_000


class Box:
    """Each parameter that can vary has one coordinate in [0, 1]; one with a single value has none.

    By coordinate, `counts` is the number of values, `categories` that of choices without an order (else 0), and
    `cell` the width of one step between ordered values (else 0). The coordinate of an inactive parameter rests at
    its middle, so that each setting has one place.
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
        self.ends = self.on_cells(np.outer([0.0, 1.0], np.ones(self.dimension)))
        self._rest = self.on_cells(np.full(self.dimension, 0.5))
        self.conditional = tuple(name for name, each in self.parameters.items() if each.when)
        if self.conditional:
            from nkoray.space.conditions import Conditions  # It reads them as constraints, which need a Box.

            self._conditions = Conditions(self)

    def decode(self, unit: np.ndarray) -> dict[str, Any]:
        """The plain, typed values of the parameters that are active at one place in the cube."""
        values = self.values_at(unit)
        for name in self.inactive_at(unit):
            del values[name]
        return values

    def values_at(self, unit: np.ndarray) -> dict[str, Any]:
        """Those of all the parameters, active or not."""
        place = dict(zip(self.free, np.asarray(unit, dtype=float).tolist(), strict=True))
        return {name: each._scale.decode(place.get(name, 0.0)) for name, each in self.parameters.items()}

    def encode(self, params: Mapping[str, Any]) -> np.ndarray:
        """The place of `params` in the cube. A parameter that is inactive, or has a single value, may be left out."""
        unit, mistakes = self._rest.copy(), {}
        for name, parameter in self.parameters.items():
            try:
                coordinate = parameter._encode(params[name]) if name in params else None
            except InputError as error:
                mistakes[name] = f"{name}: {error}"
                continue
            if name in self.free and coordinate is None:
                cure = f"It is active, as {parameter.when}" if parameter.when else None
                needed = ", ".join(each for each in self.free if each not in self.conditional)
                mistakes[name] = f"{name} has no value. {cure or f'Give one for each of: {needed}'}."
            elif name in self.free:
                unit[self.free.index(name)] = coordinate
        inactive = self.inactive_at(unit)
        for name in sorted(mistakes, key=self.conditional.__contains__):
            if name not in inactive:
                raise InputError(mistakes[name])
        return np.where(self.active(unit), unit, self._rest) if inactive else unit

    def active(self, units: np.ndarray) -> np.ndarray:
        """For each coordinate of each place, whether its parameter is active there."""
        active = np.ones(np.shape(units), dtype=bool)
        for name, rows in self.activity(units).items():
            if name in self.free:
                active[..., self.free.index(name)] = rows.reshape(active.shape[:-1])
        return active

    def activity(self, units: np.ndarray) -> dict[str, np.ndarray]:
        """For each conditional parameter, the rows at which it is active."""
        if not self.conditional:
            return {}
        rows = np.asarray(units, dtype=float).reshape(math.prod(np.shape(units)[:-1]), self.dimension)
        return self._conditions.active(self.on_cells(rows))

    def inactive_at(self, unit: np.ndarray) -> list[str]:
        return [name for name, rows in self.activity(unit).items() if not rows[0]]

    def snap(self, units: np.ndarray) -> np.ndarray:
        """A copy inside the cube: integers, steps and choices at their cells' centres, and the inactive at rest."""
        snapped = self.on_cells(units)
        return np.where(self.active(snapped), snapped, self._rest) if self.conditional else snapped

    def grid(self, levels: int = 0, most: float = math.inf) -> np.ndarray:
        """Every setting of a finite box; with `levels`, the grid with at most that many values of each range.

        It is empty if there are more than `most`.
        """
        shape, none = self.grid_shape(levels), np.empty((0, self.dimension))

        def values(axis: int) -> np.ndarray:
            scale, count = self.scales[axis], shape[axis]
            is_whole = isinstance(scale, Cells) and count == scale.count
            return self.discrete[axis].centre(np.arange(count)) if is_whole else np.linspace(0, 1, count)

        if not self.conditional:
            product = (
                itertools.product(*map(values, range(self.dimension))) if math.prod(shape) <= most else None
            )
            return none if product is None else self.snap(np.array(list(product)))
        places = self._rest[None]
        for axis in self._conditions.order:
            active = self.active(places)[:, axis]
            if len(places) + int(active.sum()) * (shape[axis] - 1) > most:
                return none
            branches = np.repeat(places[active], shape[axis], axis=0)
            branches[:, axis] = np.resize(values(axis), len(branches)) if len(branches) else 0.0
            places = np.vstack([places[~active], branches])
        return self.snap(places)

    def short_list(self) -> np.ndarray | None:
        """Every setting, if they are few enough to list."""
        return None if self.continuous.any() or not len(listed := self.grid(most=LARGEST_LISTED)) else listed

    def grid_shape(self, levels: int = 0) -> list[int]:
        return [
            int(count if categories or not levels else min(count, levels))
            for count, categories in zip(self.counts, self.categories, strict=True)
        ]

    def describe(self) -> dict[str, dict[str, Any]]:
        """The parameters as JSON, in the form that the constructor and a config take."""
        return {
            name: each._describe() | ({"when": each.when} if each.when else {})
            for name, each in self.parameters.items()
        }

    def on_cells(self, units: np.ndarray) -> np.ndarray:
        snapped = np.minimum(np.maximum(units, 0.0), 1.0)
        for axis, scale in self.discrete.items():
            snapped[..., axis] = scale.snap(snapped[..., axis])
        return snapped
