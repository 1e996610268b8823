"""What points have in common when they are simulated on the same random streams."""

from collections import defaultdict

import numpy as np

from nkoray.study import Merged, Study


def stream_overlap(study: Study, merged: Merged) -> np.ndarray:
    """The covariance of the points' means, if each stream adds an offset of variance 1 wherever it is used.

    Runs of streams are shared only where they begin at the same one, as the default method lays them out.
    """
    blocks: dict[int, list[tuple[int, int]]] = defaultdict(list)
    points, totals = merged.points, np.zeros(len(merged.points))
    for row, point in enumerate(points.tolist()):
        for first, count in study.streams.get(point, ()):
            blocks[first].append((row, count))
            totals[row] += count
    shared = np.zeros((len(points), len(points)))
    for members in blocks.values():
        if len(members) > 1:
            rows, counts = np.array(members).T
            shared[np.ix_(rows, rows)] += np.minimum.outer(counts, counts)
    # Earlier results are on streams of their own, and those carried from other points are taken to be.
    totals = np.maximum(totals, study.observations.time[points])
    np.fill_diagonal(shared, totals)
    totals = np.maximum(totals, merged.weight)
    return shared / np.outer(totals, totals)
