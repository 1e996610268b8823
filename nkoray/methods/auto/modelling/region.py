"""A part of the space with a model of each output there: the whole space, or a trust region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nkoray.methods.auto.modelling.pooling import Carried
from nkoray.study import Merged
from nkoray.surrogate.response import Response

REACH = 1.5  # radii, within which a trust region takes in new results
# On common streams a smaller model also follows each stream's own bends better, which says nothing of the mean.
_ECHO = 0.5  # the log density at each point that is put down to that, with one parameter: it fades with more


@dataclass(frozen=True, eq=False)
class Region:
    """The `size` points nearest to `centre`, of which the models hold a bounded number.

    Distance is by the first output's kernel, so a region is long where that output changes slowly. Most of its
    points lie within `radius`, which is None for the whole space.
    """

    responses: dict[str, Response]
    centre: np.ndarray
    radius: float | None
    size: int
    compared: frozenset[str]
    """The outputs whose differences alone matter, since no limit or target gives them a level to meet."""
    carried: dict[str, Carried]
    """What each model has from the points that it does not hold."""

    @property
    def first(self) -> Response:
        return next(iter(self.responses.values()))

    @property
    def x(self) -> np.ndarray:
        return self.first.surface.data.x

    @cached_property
    def axes(self) -> np.ndarray:
        """Orthogonal rows that span the region, in the unit cube."""
        surface = self.first.surface
        (values, vectors), ordered = surface.axes, surface.form.metric.ordered
        axes = np.zeros((len(values), len(ordered)))
        axes[:, ordered] = (vectors * np.minimum((self.radius or 1.0) * np.exp(-values), 1.0)).T
        return axes

    def along_axes(self, offsets: np.ndarray) -> np.ndarray:
        return offsets @ (self.axes.T / np.einsum("ij,ij->i", self.axes, self.axes))

    def stretched(self, offsets: np.ndarray) -> np.ndarray:
        surface = self.first.surface
        return offsets[:, surface.form.metric.ordered] @ surface.stretch

    def distances(self, places: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.stretched(places - self.centre), axis=1)

    def holds(self, places: np.ndarray) -> np.ndarray:
        return self.distances(places) <= (self.radius or np.inf)

    def reaches(self, places: np.ndarray) -> np.ndarray:
        """Whether its models have any say there. Further out they carry on a slope, and no result corrects them."""
        return self.distances(places) <= REACH * (self.radius or np.inf)


def advantage(inner: Region, outer: Region, results: dict[str, Merged]) -> float:
    """How much better the smaller region's models foretell the `results` near its centre: a log density."""
    points, rows, outer_rows = np.intersect1d(
        inner.first.merged.points, outer.first.merged.points, return_indices=True
    )
    x = inner.x[rows]
    near = np.lexsort((*x.T, inner.distances(x)))[: int(0.7 * len(rows))]
    total = -_ECHO / x.shape[1] ** 2 * len(near) * len(results) * bool(inner.first.surface.data.common)
    for name, merged in results.items():
        own = merged.select(np.intersect1d(merged.points, points, return_indices=True)[1][near])
        total += inner.responses[name].log_density(rows[near], own)
        total -= outer.responses[name].log_density(outer_rows[near], own)
    return total


def has_signal(inner: Region, outer: Region) -> bool:
    """Whether every noisy output varies over the smaller region by well more than its model's error.

    A region that holds only noise cannot steer (Binois and Larson 2025). Rare events count even if only the larger
    region has seen them, or the search would hide from them in ever smaller regions.
    """
    ratios = []
    for name, response in inner.responses.items():
        unit, parent = response.warp.scale**2, outer.responses[name]
        noise = float(np.mean(response.noise_at(inner.x)))
        rare = parent.replicate_variance() / unit if parent.scaling.dispersion > 5 else 0.0
        error = max(noise, rare) * (2 * inner.x.shape[1] + 1) / response.merged.weight.sum()
        ratios.append(float(np.var(response.surface.fitted)) / error)
    return min(ratios) > 5.0
