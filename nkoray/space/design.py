"""Designs that fill a space: maximin Latin hypercubes, and spread samples where there are constraints."""

import warnings
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.space.cube import Space
from nkoray.streams import design_rng

_LARGEST_IMPROVED = 1000  # a larger design fills the cube well enough as drawn
_EXCHANGES_TRIED = 16
_DRAWS_ON_A_LINE = 100
_CANDIDATES_PER_POINT = 12  # with many more, the farthest would all lie on the region's boundary


def filling_design(space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
    """`size` allowed places that fill the space; fewer if its constraints allow fewer."""
    if not space.constrained:
        return latin_hypercube(size, space.dimension, rng)
    if size > _LARGEST_IMPROVED:
        return space.sample(size, rng)
    return spread_sample(space, size, rng)


def spread_sample(space: Space, size: int, rng: np.random.Generator) -> np.ndarray:
    """Of many allowed places, always the one farthest from those taken."""
    count = _CANDIDATES_PER_POINT * size
    if space.listed is not None and space.size <= count:
        candidates = rng.permutation(space.listed)
    else:
        candidates = rng.permutation(np.unique(space.sample(count, rng), axis=0))
    # Measured against the region's own extent, so that a narrow direction is filled like a wide one.
    scaled = candidates / np.maximum(np.ptp(candidates, axis=0), 1e-9)
    chosen, gaps = [0], np.full(len(scaled), np.inf)
    while len(chosen) < min(size, len(scaled)):
        gaps = np.minimum(gaps, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
        chosen.append(int(np.argmax(gaps)))
    return candidates[chosen]


@lru_cache(maxsize=256)
def maximin_design(size: int, dimension: int, seed: int) -> np.ndarray:
    """A read-only design that depends on nothing but its arguments, so that methods can share it."""
    design = latin_hypercube(size, dimension, design_rng(seed))
    design.flags.writeable = False
    return design


def latin_hypercube(size: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """`size` points in the unit cube, one in each of `size` equal slices of every coordinate."""
    with warnings.catch_warnings(action="ignore"):  # pyDOE2 imports `imp`, and has invalid escapes
        from pyDOE2 import lhs

    state = np.random.RandomState(int(rng.integers(2**32)))
    improve = 1 < size <= _LARGEST_IMPROVED
    if improve and dimension == 1:
        # On a line, exchanges change nothing: only a luckier draw spreads the points.
        return lhs(1, samples=size, criterion="maximin", iterations=_DRAWS_ON_A_LINE, random_state=state)
    design = lhs(dimension, samples=size, random_state=state)
    if improve:
        _spread(design, rng)
    return design


def _spread(design: np.ndarray, rng: np.random.Generator) -> None:
    """Exchange coordinates between the most crowded points and others, which keeps the design Latin.

    An exchange is kept when it lowers the sum of distances to the power -p (Morris and Mitchell 1995),
    a smooth stand-in for the smallest distance. pyDOE2's own maximin only picks among random designs.
    """
    size, dimension = design.shape
    squared = cdist(design, design, "sqeuclidean")
    np.fill_diagonal(squared, np.inf)
    energy = _energy(squared)
    tries = np.arange(_EXCHANGES_TRIED)
    for _ in range(min(4 * size + 20, 300)):
        crowding = energy.sum(axis=1)
        point = int(np.argmax(crowding * rng.random(size) ** 2))
        others = (point + rng.integers(1, size, _EXCHANGES_TRIED)) % size
        axes = rng.integers(dimension, size=_EXCHANGES_TRIED)
        columns = design.T[axes]
        change = (design[others, axes][:, None] - columns) ** 2 - (
            design[point, axes][:, None] - columns
        ) ** 2
        change[:, point] = change[tries, others] = 0.0
        moved, partner = squared[point] + change, squared[others] - change
        gain = crowding[point] + crowding[others] - (_energy(moved) + _energy(partner)).sum(axis=1)
        best = int(np.argmax(gain))
        if gain[best] > 0:
            other, axis = others[best], axes[best]
            design[[point, other], axis] = design[[other, point], axis]
            for row, distances in ((point, moved[best]), (other, partner[best])):
                squared[row] = squared[:, row] = distances
                energy[row] = energy[:, row] = _energy(distances)


def _energy(squared_distances: np.ndarray) -> np.ndarray:
    inverse = 1.0 / (squared_distances + 1e-12)
    for _ in range(3):  # p = 16
        inverse *= inverse
    return inverse


@lru_cache(maxsize=8)
def every_setting(space: Space, levels: int = 0) -> np.ndarray:
    """Every allowed setting of a finite space; with `levels`, of the grid with that many values of each range."""
    if not space.constrained:
        return space.grid(levels)
    if space.listed is not None and not levels:
        return space.listed
    return np.unique(space.repair(space.grid(levels)), axis=0)
