"""What points have in common when they are simulated on the same random streams."""

from collections import defaultdict

import numpy as np

from nkoray.study import Study


def stream_overlap(study: Study, points: np.ndarray) -> np.ndarray:
    """The covariance of the points' means, if each stream adds an offset of variance 1 wherever it is used.

    Runs of streams are shared only where they begin at the same one, as the default method lays them out.
    """
    blocks: dict[int, list[tuple[int, int]]] = defaultdict(list)
    totals = np.zeros(len(points))
    for row, point in enumerate(points.tolist()):
        for first, count in study.streams.get(point, ()):
            blocks[first].append((row, count))
            totals[row] += count
    shared = np.zeros((len(points), len(points)))
    for members in blocks.values():
        if len(members) > 1:
            rows, counts = np.array(members).T
            shared[np.ix_(rows, rows)] += np.minimum.outer(counts, counts)
    totals = np.maximum(
        totals, study.observations.time[points]
    )  # earlier results are on streams of their own
    np.fill_diagonal(shared, totals)
    return shared / np.outer(totals, totals)
