"""Rare events, recognized without a model: one that fits well may have left them out or explained them away."""

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.study import Merged

_MOST_POINTS = 300
_STANDS_OUT = 6.0  # ranges of its neighbours
_LEAST_SDS, _AGREEING_SDS = 12.0, 20.0  # of a spike's height, and of its neighbours' range at the most
_OFF_CENTRE = 0.7  # how far its neighbours' centre may lie from it, over their mean distance


def spikes_near(place: np.ndarray, x: np.ndarray, merged: Merged, noise: float) -> tuple[float, float]:
    """How far a result has fallen below, and above, the agreeing results all around it; 0 if none has.

    It must differ from its own replicates too, or if it has none, stand alone. `noise` is an ordinary result's SD.
    """
    rows = np.argsort(np.linalg.norm(x - place, axis=1), kind="stable")[:_MOST_POINTS]
    x, merged = x[rows], merged.select(rows)
    if (found := _around(x, merged.mean)) is None:
        return 0.0, 0.0
    around, alone = found
    # A neighbour may have had a spike too.
    centre, spread = around[:, around.shape[1] // 2], around[:, -2] - around[:, 1]
    unexplained = np.where(merged.dof > 0, merged.highest - merged.lowest, alone)

    def farthest(extreme: np.ndarray) -> float:
        own = np.minimum(extreme, unexplained)
        stands_out = (own > _STANDS_OUT * spread) & (own > 0.5 * extreme) & (own > _LEAST_SDS * noise)
        return float(own[stands_out & (spread < _AGREEING_SDS * noise)].max(initial=0.0))

    return farthest(centre - merged.lowest), farthest(merged.highest - centre)


def standing_alone(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far each value lies beyond all its neighbours'. One with neighbours on one side only may begin a wall."""
    found = _around(x, y)
    return np.zeros(len(y)) if found is None else found[1]


def _around(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    count = 2 * x.shape[1] + 4
    if len(x) <= count + 1:
        return None
    distances = cdist(x, x)
    np.fill_diagonal(distances, np.inf)
    nearest = np.argpartition(distances, count, axis=1)[:, :count]
    reach = np.take_along_axis(distances, nearest, axis=1).mean(axis=1)
    surrounded = np.linalg.norm(x[nearest].mean(axis=1) - x, axis=1) < _OFF_CENTRE * reach
    around = np.sort(y[nearest], axis=1)
    return around, surrounded * np.maximum(np.maximum(y - around[:, -1], around[:, 0] - y), 0.0)
