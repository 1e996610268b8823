"""Regions where an output jumps to another order of magnitude, as a penalty makes it."""

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import KDTree

from nkoray.analysis.evidence import Measured
from nkoray.methods.papers.kriging.kernels import Kernel

_LEAST_JUMP = 30.0  # times the whole spread of the values on the near side
_MOST_POINTS = 2000


class Cliff:
    """Tells the two sides apart: by a plane if one does it, and otherwise by the nearest measured point."""

    def __init__(self, measured: Measured, beyond: np.ndarray) -> None:
        self.beyond = beyond
        self._embed = Kernel("gaussian", np.ones(measured.units.shape[1]), measured.categories).embed
        self._sides = [KDTree(self._embed(measured.units[rows])) for rows in (~beyond, beyond)]
        self._plane = _separating_plane(*(side.data for side in self._sides))

    def is_beyond(self, places: np.ndarray) -> np.ndarray:
        if self._plane is not None:
            return self._embed(places) @ self._plane[:-1] + self._plane[-1] > 0
        near, far = self._distances(places)
        return far < near

    def is_unsure(self, places: np.ndarray) -> np.ndarray:
        """Whether places lie in the gap between the two sides' points."""
        if self._plane is not None:
            return np.abs(self._embed(places) @ self._plane[:-1] + self._plane[-1]) < 1 - 1e-6
        near, far = self._distances(places)
        return np.maximum(near, far) < 2 * np.minimum(near, far)

    @property
    def is_a_region(self) -> bool:
        """Whether a plane divides the sides, or most points beyond have their nearest neighbour there too."""
        if self._plane is not None:
            return True
        near, far = self._sides
        return bool(np.mean(far.query(far.data, 2)[0][:, 1] < near.query(far.data)[0]) > 0.7)

    def _distances(self, places: np.ndarray) -> list[np.ndarray]:
        return [side.query(self._embed(places))[0] for side in self._sides]


def find_cliff(measured: Measured) -> Cliff | None:
    """A gap in the values that belongs to places. Rare, large results belong to the mean instead."""
    for side in (1.0, -1.0):
        values = side * measured.mean
        ordered = np.sort(values)
        spread, gap = ordered[:-1] - ordered[0], np.diff(ordered)
        jumps = np.flatnonzero((gap > _LEAST_JUMP * spread) & (spread > 0))
        # Among the first few values, a gap of any size may be chance.
        jumps = jumps[jumps >= max(5, len(values) // 5)]
        if not len(jumps):
            continue
        beyond = values > ordered[jumps[0]]
        scatter = np.sqrt(measured.squares / np.maximum(measured.dof, 1))
        if (scatter[beyond] > 0.5 * (values[beyond] - ordered[0])).any():
            continue  # One point has given results from both sides.
        cliff = Cliff(measured, beyond)
        if beyond.sum() > 1 and (not np.ptp(values[beyond]) or cliff.is_a_region):
            return cliff
    return None


def _separating_plane(near: np.ndarray, far: np.ndarray) -> np.ndarray | None:
    """Slopes and an offset, at most -1 on `near` and at least 1 on `far`, with as few slopes as will do."""
    if len(near) + len(far) > _MOST_POINTS:
        return None
    signed = np.vstack([np.c_[near, np.ones(len(near))], -np.c_[far, np.ones(len(far))]])
    cost = np.tile(np.append(np.ones(near.shape[1]), 0.0), 2)
    found = linprog(cost, A_ub=np.hstack([signed, -signed]), b_ub=-np.ones(len(signed)))
    return np.subtract(*np.split(found.x, 2)) if found.success else None
