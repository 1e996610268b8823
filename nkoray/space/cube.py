"""The space that methods search: a unit cube, less what the constraints on parameters rule out."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nkoray.errors import InputError
from nkoray.phrases import settings
from nkoray.space.box import Box
from nkoray.space.constraints import Predicate, System

if TYPE_CHECKING:
    from nkoray.space.region import AllowedRegion


class Space(Box):
    """A box with its `constraints`: texts, functions of the parameters, or what `describe_constraints` gave.

    `guesses` are settings, such as the user's starts, from which to find a region that is too small to hit by
    chance. A Space given as `parameters` keeps its own constraints unless others are given.

    `size` counts the allowed settings. Where they are too many to list, it counts all of the box's.
    """

    def __init__(
        self,
        parameters: "Mapping[str, Any] | Space",
        constraints: Iterable[Any] = (),
        guesses: Iterable[Mapping[str, Any]] = (),
    ) -> None:
        super().__init__(parameters.parameters if isinstance(parameters, Space) else parameters)
        self.constraints: tuple[Any, ...] = tuple(constraints)
        self._region: AllowedRegion | None = None
        if self.constraints:
            from nkoray.space import region  # It loads SciPy, which would double a replica's start.

            box = Box(self.parameters)
            self._region = region.AllowedRegion(System(box, self.constraints), self._places_of(guesses))
        elif isinstance(parameters, Space):
            self.constraints, self._region = parameters.constraints, parameters._region
        self.constrained = self._region is not None
        self.listed = self._region.listed if self._region else self.short_list() if self.conditional else None
        self.size = math.prod(self.counts.tolist()) if self.listed is None else float(len(self.listed))

    def allows(self, units: np.ndarray) -> np.ndarray:
        """For each row, once snapped, whether it meets every constraint."""
        shape = np.shape(units)[:-1]
        if self._region is None:
            return np.ones(shape, dtype=bool)
        return self._region.system.allows(self._rows(units)).reshape(shape)

    def broken_at(self, unit: np.ndarray) -> str | None:
        """The first constraint that this place breaks, as a message names it."""
        return self._region.system.first_broken(self._rows(unit)) if self._region else None

    def check_allowed(self, unit: np.ndarray) -> None:
        if broken := self.broken_at(unit):
            raise InputError(f"{settings(self.decode(unit))} breaks the constraint {broken}.")

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Allowed places, spread evenly or, in a region too small to hit by chance, nearly so."""
        if self._region is None:
            return self.snap(rng.random((count, self.dimension)))
        return self._region.sample(count, rng)

    def repair(self, units: np.ndarray, anchor: np.ndarray | None = None) -> np.ndarray:
        """Each row snapped and, unless that is allowed, moved to an allowed place near it.

        A row is projected on the constraints. Where that fails, as it does for functions, it is drawn back
        towards `anchor`: an allowed place, or one for each row. By default that is the nearest known.
        """
        if self._region is None:
            return self.snap(units)
        repaired = self._region.repair(self._rows(units), anchor).reshape(np.shape(units))
        return self.snap(repaired) if self.conditional else repaired

    def slack(self, units: np.ndarray) -> np.ndarray:
        """A column for each inequality, of about unit spread over the cube and not negative where it holds."""
        rows = np.atleast_2d(units)
        if self._region is None:
            return np.empty((len(rows), 0))
        system = self._region.system
        return system.margins(rows)[:, system.smooth & ~system.equal]

    @cached_property
    def linear(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """(A, b, A_eq, b_eq) such that A u <= b and A_eq u = b_eq, for the constraints that are linear in u."""
        return (self._region.system if self._region else System(self, ())).in_unit_coordinates()

    def describe_constraints(self) -> list[Any]:
        """The constraints as JSON, in order: a text as it is, and a function by its name and its answers."""
        if self._region is None:
            return []
        return [
            each.describe(self, self._region.guesses) if isinstance(each, Predicate) else each
            for each in self._region.system.constraints
        ]

    @property
    def missing_functions(self) -> list[str]:
        """The constraints that a stored study had as functions, and is read without."""
        predicates = self._region.system.predicates if self._region else ()
        return [predicate.name for predicate in predicates if predicate.function is None]

    def _rows(self, units: np.ndarray) -> np.ndarray:
        return self.snap(np.asarray(units, dtype=float)).reshape(
            math.prod(np.shape(units)[:-1]), self.dimension
        )

    def _places_of(self, guesses: Iterable[Mapping[str, Any]]) -> np.ndarray:
        places = []
        for params in guesses:
            with suppress(InputError, TypeError):  # whoever takes the guess says what is wrong with it
                places.append(self.encode(params))
        return np.array(places).reshape(len(places), self.dimension)
