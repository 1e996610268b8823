"""Fitting regions, and finding how large a trust region should be.

Successes and failures cannot size one, since noise fakes both. Here it is whichever set of nearest points foretells
the results near its centre best. On a tidy response that is all of them, and there is one model.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkoray.surrogate.data import OutputData
from nkoray.surrogate.fitting import fit_model, nearer_half, with_likelier_kernel
from nkoray.surrogate.pooling import Carried, carry, thinned
from nkoray.surrogate.region import Region

_SHRINK = 0.55  # the share of a region's points in the next smaller one
_MARGIN = 2.0  # the log density that a smaller region must gain
_WITHIN_RADIUS, _JUDGED = 0.8, 0.7  # shares of a region's points, the nearest first
_LEAST_SIGNAL = 5.0  # a region's variance over that of its model's error
_TRUTH_FIRST = 1e3
_HEAVY_TAILS = 5.0  # a dispersion that shows rare events


class RegionFitter:
    """For outputs that have the same rows. A model holds at most `most_points` of them."""

    def __init__(self, outputs: Mapping[str, OutputData], most_points: int | None = None) -> None:
        self._outputs, self._first = outputs, next(iter(outputs.values()))
        self.x, dimension = self._first.x, len(self._first.categories)
        self.most_points = most_points or min(120 + 22 * dimension, 500)
        self.fewest_points = 10 + 4 * dimension

    def fit(self, previous: Region | None, centre: np.ndarray, size: int, cold: bool = False) -> Region:
        weight = self._first.merged.weight
        offsets = previous.stretched(self.x - centre) if previous else self.x - centre
        distances = np.linalg.norm(offsets, axis=1)
        rows = np.sort(np.argsort(distances, kind="stable")[:size])
        carried = dict.fromkeys(self._outputs, Carried([], [], []))
        if len(rows) > self.most_points:
            # Cheap results are thinned first, and not carried: their bias would go with them.
            levels = self._first.row_levels
            kept = thinned(
                offsets[rows],
                (weight * np.where(levels, 1.0, _TRUTH_FIRST if levels.any() else 1.0))[rows],
                self.most_points,
            )
            rows, others = rows[kept], np.delete(rows, kept)
            for name, model in previous.models.items() if previous and not levels.any() else ():
                carried[name] = carry(
                    model, self._outputs[name].select(others), self._outputs[name].select(rows)
                )
        near = nearer_half(weight[rows], distances[rows])
        models = {
            name: fit_model(
                carried[name].added_to(data.select(rows)),
                near,
                previous.models[name] if previous else None,
                cold=cold,
            )
            for name, data in self._outputs.items()
        }
        return self._with_radius(Region(models, centre, None, min(size, len(self.x)), carried))

    def with_likelier_kernels(self, region: Region) -> Region:
        models = {name: with_likelier_kernel(each) for name, each in region.models.items()}
        return self._with_radius(replace(region, models=models))

    def nested(self, region: Region, centre: np.ndarray) -> list[Region]:
        """`region`, and ever smaller ones for as long as each does better than the last."""
        regions = [region]
        while (size := int(_SHRINK * regions[-1].size)) >= self.fewest_points and len(region.axes):
            smaller = self.fit(regions[-1], centre, size)
            if not (_has_signal(smaller, regions[-1]) and self._advantage(smaller, regions[-1]) > _MARGIN):
                break
            regions.append(smaller)
        return regions

    def resized(self, region: Region, centre: np.ndarray) -> Region:
        if (smallest := self.nested(region, centre)[-1]) is not region:
            return smallest
        while region.radius is not None:
            larger = self.fit(region, centre, math.ceil(region.size / _SHRINK))
            if _has_signal(region, larger):
                return region if self._advantage(region, larger) > 0 else larger
            region = larger
        return region

    def _with_radius(self, region: Region) -> Region:
        if region.size >= len(self.x):
            return region
        distances = np.sort(region.distances(region.x))
        return replace(region, radius=max(float(distances[int(_WITHIN_RADIUS * len(distances))]), 1e-12))

    def _advantage(self, inner: Region, outer: Region) -> float:
        """How much better the smaller region's models foretell the results near its centre: a log density."""
        points, rows, outer_rows = np.intersect1d(
            inner.first.merged.points, outer.first.merged.points, assume_unique=True, return_indices=True
        )
        x = inner.x[rows]
        near = np.lexsort((*x.T, inner.distances(x)))[: int(_JUDGED * len(rows))]
        own = np.intersect1d(self._first.merged.points, points, assume_unique=True, return_indices=True)[1][
            near
        ]
        total = 0.0
        for name, data in self._outputs.items():
            results = data.merged.select(own)
            total += inner.models[name].log_density(rows[near], results)
            total -= outer.models[name].log_density(outer_rows[near], results)
        return total


def _has_signal(inner: Region, outer: Region) -> bool:
    """Whether every noisy output varies over the smaller region by well more than its model's error.

    A region that holds only noise cannot steer (Binois and Larson 2025). Rare events count even if only the larger
    region has seen them, or the search would hide from them in ever smaller regions.
    """
    ratios = []
    for name, model in inner.models.items():
        unit, parent = model.warp.scale**2, outer.models[name]
        noise = float(np.mean(model.noise_at(inner.x)))
        rare = parent.replicate_variance() / unit if parent.scaling.dispersion > _HEAVY_TAILS else 0.0
        error = max(noise, rare) * (2 * inner.x.shape[1] + 1) / model.merged.weight.sum()
        ratios.append(float(np.var(model.process.fitted)) / error)
    return min(ratios) > _LEAST_SIGNAL
