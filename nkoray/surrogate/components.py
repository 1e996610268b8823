"""The components of error that points share. Each is a name and a covariance, whose variance the fit learns."""

import numpy as np

from nkoray.gp.polynomial import Polynomial
from nkoray.surrogate.data import OutputData

_STUCK = 0.3  # of the points
_ROUGH_TILT = 0.25  # of a stream's tilt: its kinks and steps, which neighbours do not share


def shared_components(
    data: OutputData, polynomial: Polynomial, loudness: np.ndarray
) -> dict[str, np.ndarray]:
    """`loudness` is each point's noise, relative to the others'.

    A common stream offsets the whole response, and also tilts it (Pearce, Poloczek and Branke 2022).
    """
    if data.runs is None:
        return {}
    overlap, x = stream_overlap(data, data.runs) * np.sqrt(np.outer(loudness, loudness)), data.x
    # No offset moves an output that is stuck at one value, as a yield is at 0. The fit would gain without end from
    # those ties, and put every other result down to its stream.
    if np.unique(data.merged.mean, return_counts=True)[1].max() > max(_STUCK * len(data), 2):
        overlap = np.diag(overlap.diagonal())
    tilt = (1 - _ROUGH_TILT) * polynomial.likeness(x, x) + _ROUGH_TILT * np.eye(len(x))
    return {"tilt": overlap * tilt, "offset": overlap}


def bias_components(
    data: OutputData, polynomial: Polynomial, compression: np.ndarray
) -> dict[str, np.ndarray]:
    """What is left of each cheap level's error: a plane, a smooth bend, and a part that neighbours do not share."""
    parts, x = {}, data.x
    for level in range(1, data.levels + 1):
        size = (data.row_levels == level) * np.sqrt(compression)
        both, slopes = np.outer(size, size), polynomial.terms(x)[:, : x.shape[1]]
        parts[f"plane {level}"] = both * (1 + slopes @ slopes.T)
        parts[f"bend {level}"] = both * polynomial.likeness(x, x)
        parts[f"scatter {level}"] = np.diag(size**2 / data.merged.weight)
    return parts


def stream_overlap(data: OutputData, runs: np.ndarray) -> np.ndarray:
    """The covariance of the points' means, if each stream adds an offset of variance 1 wherever it is used."""
    points, row_of = data.merged.points, np.full(len(data.units), -1)
    row_of[points] = np.arange(len(points))
    point, first, count = runs[row_of[runs[:, 0]] >= 0].T
    # Between two neighbouring ends of runs, a point has had all of the streams or none.
    ends = np.unique([first, first + count])
    steps = np.zeros((len(points), len(ends)))
    np.add.at(steps, (row_of[point], np.searchsorted(ends, first)), 1.0)
    np.add.at(steps, (row_of[point], np.searchsorted(ends, first + count)), -1.0)
    used = steps.cumsum(axis=1)[:, :-1]
    shared = (used * np.diff(ends)) @ used.T
    # Earlier results are on streams of their own, and those carried from other points are taken to be.
    totals = np.maximum(shared.diagonal(), data.time[points])
    np.fill_diagonal(shared, totals)
    totals = np.maximum(totals, data.merged.weight)
    return shared / np.outer(totals, totals)
