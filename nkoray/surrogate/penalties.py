"""Regions where an output jumps to another order of magnitude, as a made-up penalty makes it."""

import numpy as np

from nkoray.surrogate.data import OutputData

_GAP = 50.0  # in ranges of all the results below it
_BY_CHANCE = 4  # results, above which any gap may be chance, and must be as wide as the square of that
_GROWTH_OVER, _USUAL_GROWTH = 3, 3.0  # results, and how much a tidy response's highest grow over so many
_LEAST_SPREAD = 0.1  # of the points below a gap, or they are a cluster in one deep well


def beyond_a_cliff(data: OutputData) -> np.ndarray:
    """The rows that lie above a wide gap in the results.

    A penalty says only "not here". But if any point has given results on both sides of the gap, the high ones are
    rare losses, which are part of the mean and are modelled as they are.
    """
    merged, means = data.merged, np.sort(data.merged.mean)
    heights = means - means[0]
    for gap in np.flatnonzero((heights[1:] > _GAP * heights[:-1]) & (heights[:-1] > 0)):
        # Where the highest results already grow severalfold from one to the next, a gap is only more of the same.
        before = heights[max(gap - _GROWTH_OVER, 0)]
        growth = _GAP if gap < _BY_CHANCE else heights[gap] / before / _USUAL_GROWTH if before else 1.0
        if heights[gap + 1] <= _GAP * growth * heights[gap]:
            continue
        high = merged.mean > means[gap]
        if np.ptp(data.x[~high], axis=0).mean() >= _LEAST_SPREAD:
            return high & (merged.lowest[high] >= 0.5 * (means[gap] + means[gap + 1])).all()
    return np.zeros(len(means), dtype=bool)
