"""Regions where an output jumps to another order of magnitude, as a made-up penalty makes it."""

import numpy as np

from nkoray.surrogate.data import OutputData

_GAP = 50.0  # in ranges of all the results below it
_BY_CHANCE = 4  # results, above which any gap may be chance, and must be as wide as the square of that
_LEAST_SPREAD = 0.1  # of the points below a gap, or they are a cluster in one deep well


def beyond_a_cliff(data: OutputData) -> np.ndarray:
    """The rows that lie above a wide gap in the results.

    A penalty says only "not here". But if any point has given results on both sides of the gap, the high ones are
    rare losses, which are part of the mean and are modelled as they are.
    """
    merged, means = data.merged, np.sort(data.merged.mean)
    heights = means - means[0]
    needed = np.where(np.arange(len(means) - 1) < _BY_CHANCE, _GAP**2, _GAP)
    for gap in np.flatnonzero((heights[1:] > needed * heights[:-1]) & (heights[:-1] > 0)):
        high = merged.mean > means[gap]
        if np.ptp(data.x[~high], axis=0).mean() >= _LEAST_SPREAD:
            return high & (merged.lowest[high] >= 0.5 * (means[gap] + means[gap + 1])).all()
    return np.zeros(len(means), dtype=bool)
