"""Variance-based sensitivity indices (Sobol 2001) of a function on the allowed part of a space."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from nkoray.space import Space

Function = Callable[[np.ndarray], np.ndarray]

_REDRAWS = 6
_BINS = 32


def total_effects(function: Function, space: Space) -> np.ndarray:
    """For each axis, the variance that would be left if all the others were fixed (Jansen 1999)."""
    count = 4096 if space.dimension <= 6 else 1024 if space.dimension <= 30 else 512
    rng = np.random.default_rng(0)
    places, others = _samples(space, count)
    values = function(places)
    changes = [
        function(space.snap(_redrawn(space, places, others, axis, rng))) - values
        for axis in range(space.dimension)
    ]
    return 0.5 * np.mean(np.square(changes), axis=1)


def main_effects(function: Function, space: Space) -> np.ndarray:
    """For each axis, the variance of the function's mean given that axis alone."""
    places = _samples(space, 8192)[0]
    values = function(places)
    values = values - values.mean()
    effects = []
    for column, choices in zip(places.T, space.categories, strict=True):
        bins = np.unique(np.floor(column * (choices or _BINS)), return_inverse=True)[1]
        effects.append(np.sum(np.bincount(bins, values) ** 2 / np.bincount(bins)) / len(values))
    return np.array(effects)


def _samples(space: Space, count: int) -> list[np.ndarray]:
    """Two independent samples of allowed places."""
    if space.constrained:
        return [space.sample(count, np.random.default_rng(seed)) for seed in (1, 2)]
    return [space.snap(half) for half in np.hsplit(qmc.Sobol(2 * space.dimension, seed=0).random(count), 2)]


def _redrawn(
    space: Space, places: np.ndarray, others: np.ndarray, axis: int, rng: np.random.Generator
) -> np.ndarray:
    """`places` with one coordinate drawn anew among its allowed values.

    Where it cannot move alone, as in a mixture, the others give way as little as they can.
    """
    moved, waiting, draws = places.copy(), np.arange(len(places)), others[:, axis]
    for _ in range(_REDRAWS):
        moved[waiting, axis] = draws[waiting]
        draws = rng.permutation(draws)
        waiting = waiting[~space.allows(moved[waiting])]
        if not len(waiting):
            return moved
    moved[waiting] = space.repair(moved[waiting])
    return moved
