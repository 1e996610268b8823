"""A part of the space with a model of each output there: the whole space, or a trust region."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nkoray.surrogate.model import OutputModel, Posterior
from nkoray.surrogate.pooling import Carried

REACH = 1.5  # radii, within which a trust region takes in new results

Posteriors = Mapping[str, Posterior]


@dataclass(frozen=True, eq=False)
class Region:
    """The `size` points nearest to `centre`, of which the models hold a bounded number.

    Distance is by the first output's kernel, so a region is long where that output changes slowly. Most of its
    points lie within `radius`, which is None for the whole space.
    """

    models: dict[str, OutputModel]
    centre: np.ndarray
    radius: float | None
    size: int
    carried: dict[str, Carried]
    """What each model has from the points that it does not hold."""

    @cached_property
    def first(self) -> OutputModel:
        return next(iter(self.models.values()))

    @property
    def x(self) -> np.ndarray:
        return self.first.x

    def posteriors(self, places: np.ndarray) -> Posteriors:
        """For comparing places: an output's overall level counts as known, unless it has a level to meet."""
        return {
            name: Posterior(each, places, math.isinf(each.data.linear_to))
            for name, each in self.models.items()
        }

    @cached_property
    def axes(self) -> np.ndarray:
        """Orthogonal rows that span the region, in the unit cube."""
        process = self.first.process
        (values, vectors), ordered = process.axes, process.form.metric.ordered
        axes = np.zeros((len(values), len(ordered)))
        axes[:, ordered] = (vectors * np.minimum((self.radius or 1.0) * np.exp(-values), 1.0)).T
        return axes

    def along_axes(self, offsets: np.ndarray) -> np.ndarray:
        return offsets @ (self.axes.T / np.vecdot(self.axes, self.axes))

    def stretched(self, offsets: np.ndarray) -> np.ndarray:
        process = self.first.process
        return offsets[:, process.form.metric.ordered] @ process.stretch

    def distances(self, places: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.stretched(places - self.centre), axis=1)

    def holds(self, places: np.ndarray, radii: float = 1.0) -> np.ndarray:
        if self.radius is None:
            return np.ones(len(places), dtype=bool)
        return self.distances(places) <= radii * self.radius

    def reaches(self, places: np.ndarray) -> np.ndarray:
        """Whether its models have any say there. Further out they carry on a slope, and no result corrects them."""
        return self.holds(places, REACH)
