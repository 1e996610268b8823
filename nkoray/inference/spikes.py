"""Rare events, recognized without a model: one that fits well may have left them out or explained them away."""

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.study import Merged

_MOST_POINTS = 300
_STANDS_OUT = 6.0  # ranges of its neighbours
_OFF_CENTRE = 0.7  # how far its neighbours' centre may lie from it, over their mean distance


def spikes_near(place: np.ndarray, x: np.ndarray, merged: Merged) -> tuple[float, float]:
    """How far a result has fallen below, and above, the agreeing results all around it; 0 if none has.

    One that has neighbours on one side only could be the start of a wall, unless its own replicates differ too.
    """
    rows = np.argsort(np.linalg.norm(x - place, axis=1), kind="stable")[:_MOST_POINTS]
    x, merged, count = x[rows], merged.select(rows), 2 * x.shape[1] + 4
    if len(x) <= count + 1:
        return 0.0, 0.0
    distances = cdist(x, x)
    np.fill_diagonal(distances, np.inf)
    nearest = np.argpartition(distances, count, axis=1)[:, :count]
    reach = np.take_along_axis(distances, nearest, axis=1).mean(axis=1)
    surrounded = np.linalg.norm(x[nearest].mean(axis=1) - x, axis=1) < _OFF_CENTRE * reach
    around = np.sort(merged.mean[nearest], axis=1)
    # A neighbour may have had a spike too.
    centre, spread = around[:, count // 2], around[:, -2] - around[:, 1]

    def farthest(extreme: np.ndarray) -> float:
        own = np.where(surrounded, extreme, np.minimum(extreme, merged.highest - merged.lowest))
        return float(own[own > _STANDS_OUT * spread].max(initial=0.0))

    return farthest(centre - merged.lowest), farthest(merged.highest - centre)
