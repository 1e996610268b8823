"""One output over the whole space, in the user's terms: its regions' models, joined."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nkoray.gp.blas import one_thread
from nkoray.study import Z95
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.fitting import additive_rivals
from nkoray.surrogate.model import OutputModel, Posterior
from nkoray.surrogate.penalties import beyond_a_cliff
from nkoray.surrogate.region import Region
from nkoray.surrogate.success import SuccessModel
from nkoray.surrogate.trust_region import RegionFitter

_MOST_POINTS = 400
_CORE = 0.75  # the share of a region's radius within which its model stands alone
_FRINGE = 0.25  # of the span of a region's points, over which its say fades beyond them
_ALLOWANCE = 1.15  # on every SD, for the hyperparameters being estimates too
_LARGEST_ERROR = 4.0  # in SDs: one wild point does not widen every band
_BATCH = 400  # places at once, to stay in the cache


class HeldOut(NamedTuple):
    """Measured points, each predicted with itself left out."""

    rows: np.ndarray
    predicted: np.ndarray
    error: np.ndarray  # in SDs


class Predictor:
    """Beyond a cliff, such as a penalty, the output has models of its own, and `side` tells which apply.

    One stationary model cannot be right both over the whole space and among the points that crowd near `centre`:
    its far, large values would set the noise and the ranges for all. So trust regions take over where they do better.
    """

    def __init__(self, data: OutputData, centre: np.ndarray) -> None:
        self.data, self.beyond = data, beyond_a_cliff(data)
        self._cliff: SuccessModel | None = None
        with one_thread():
            if self.beyond.sum() > 1:
                self._cliff = SuccessModel(data.x, ~self.beyond, np.ones(len(data)), data.categories)
            # High results that strike anywhere are part of the mean.
            if self._cliff is None or np.mean(self.side(data.x[self.beyond]) < 0) < 0.5:
                self._cliff, self.beyond = None, np.zeros(len(data), dtype=bool)
            self._rows = [np.flatnonzero(side) for side in (~self.beyond, self.beyond) if side.any()]
            self._nests = [_Nest(data.select(rows), centre) for rows in self._rows]

    @property
    def has_cliff(self) -> bool:
        return self._cliff is not None

    @property
    def whole(self) -> OutputModel:
        return self._nests[0].models[0]

    def side(self, places: np.ndarray) -> np.ndarray:
        """By how many SDs places lie on the near side of the cliff."""
        return self._cliff.score(places) if self._cliff and len(places) else np.full(len(places), np.inf)

    def mean(self, places: np.ndarray) -> np.ndarray:
        return self.predict(places, with_sd=False)[0]

    def predict(self, places: np.ndarray, with_sd: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Where a warp makes the band lopsided, the SD is that which covers its longer side."""
        both = np.zeros((2, len(places)))
        with one_thread():
            for rows in np.array_split(np.arange(len(places)), 1 + len(places) // _BATCH):
                is_beyond = self.side(places[rows]) < 0
                for nest, chosen in zip(self._nests, (rows[~is_beyond], rows[is_beyond]), strict=False):
                    both[:, chosen] = nest.predict(places[chosen], with_sd)
        return np.clip(self.data.sign * both[0], *self.data.support), both[1]

    @cached_property
    def held_out(self) -> HeldOut:
        parts = []
        for rows, nest in zip(self._rows, self._nests, strict=True):
            table = nest.held_out()
            seen = ~np.isnan(table[0])
            parts.append((rows[seen], *(self.data.sign * table[:, seen])))
        return HeldOut(*map(np.concatenate, zip(*parts, strict=True)))


class _Nest:
    """The whole space, and the trust regions inside it from the largest to the smallest."""

    def __init__(self, data: OutputData, centre: np.ndarray) -> None:
        self._data, fitter = data, RegionFitter({"": data}, _MOST_POINTS)
        # The second fit has the first one's noise to warp by, and its shape to carry results along.
        whole = fitter.fit(fitter.fit(None, centre, len(data)), centre, len(data), cold=True)
        whole, *inner = fitter.nested(fitter.with_likelier_kernels(whole), centre)
        rows, own = np.arange(len(whole.x)), whole.first.merged
        best = max([whole.first, *additive_rivals(whole.first)], key=lambda each: each.log_density(rows, own))
        self._regions = [replace(whole, models={"": best}), *map(fitter.with_likelier_kernels, inner)]
        self.models = [region.first.for_means() for region in self._regions]
        self._widenings = [_widening(region.first) for region in self._regions]

    def predict(self, places: np.ndarray, with_sd: bool) -> np.ndarray:
        """The smallest region has the first say, and fades out towards its edge."""
        both, left = np.zeros((2, len(places))), np.ones(len(places))
        for region, model, widening in reversed(
            [*zip(self._regions, self.models, self._widenings, strict=True)]
        ):
            share = left * _say(region, places)
            if (used := share > 0).any():
                if with_sd:
                    posterior = Posterior(model, places[used])
                    reach = Z95 * widening * np.sqrt(posterior.variance + model.process.nugget)
                    mean, high = (model.warp.inverse(posterior.mean + each) for each in (0.0, reach))
                    both[:, used] += share[used] * np.array([mean, (high - mean) / Z95])
                else:
                    both[0, used] += share[used] * model.warp.inverse(model.process.mean(places[used]))
            left -= share
        return both

    def held_out(self) -> np.ndarray:
        """Predictions and errors, each by the smallest region that has the most say; NaN for points in no model."""
        table, points = np.full((2, len(self._data)), np.nan), self._data.merged.points
        for region in self._regions:
            model = region.first
            misses, variances = model.process.leave_one_out()
            _, rows, own = np.intersect1d(points, model.merged.points, return_indices=True)
            both = np.array([model.warp.inverse(model.process.data.y - misses), misses / np.sqrt(variances)])
            taken = (_say(region, model.x[own]) > 0.5) | np.isnan(table[0, rows])
            table[:, rows[taken]] = both[:, own[taken]]
        return table


def _widening(model: OutputModel) -> float:
    misses, variances = model.process.leave_one_out()
    return _ALLOWANCE * max(1.0, math.sqrt(np.mean(np.minimum(misses**2 / variances, _LARGEST_ERROR**2))))


def _say(region: Region, places: np.ndarray) -> np.ndarray:
    """A trust region knows nothing of a direction in which its points do not spread, or of a choice they lack."""
    if region.radius is None:
        return np.ones(len(places))
    low, high = region.x.min(axis=0), region.x.max(axis=0)
    outside = np.maximum(low - places, places - high) / (_FRINGE * (high - low) + 1e-12)
    for axis in np.flatnonzero(region.first.data.categories):
        outside[:, axis] = ~np.isin(places[:, axis].round(9), region.x[:, axis].round(9))
    edge = (region.distances(places) / region.radius - _CORE) / (1 - _CORE)
    position = np.clip(np.maximum(edge, outside.max(axis=1)), 0.0, 1.0)
    return 1 - position**2 * (3 - 2 * position)
