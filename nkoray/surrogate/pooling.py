"""Any number of points as a bounded number of observations, without losing what the others measured.

Some points are kept. Each other one's result is carried to the nearest of those along the last model, and merged
there with a weight that allows for that model's doubt about the way between the two.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.surrogate.data import OutputData
from nkoray.surrogate.model import OutputModel, Posterior

_NEGLIGIBLE = 0.02  # of a kept point's own weight


@dataclass(frozen=True, eq=False)
class Carried:
    """For some of the kept `points`, the weight and the mean of the results that were carried there."""

    points: list[int]
    weight: list[float]
    mean: list[float]

    def added_to(self, data: OutputData) -> OutputData:
        if not self.points:
            return data
        own = data.merged
        _, rows, mine = np.intersect1d(own.points, self.points, assume_unique=True, return_indices=True)
        weight, mean = own.weight.astype(float), own.mean.copy()
        extra = np.array(self.weight)[mine]
        weight[rows] += extra
        mean[rows] += (np.array(self.mean)[mine] - mean[rows]) * (extra / weight[rows])
        return replace(
            data, merged=replace(own, mean=mean, weight=weight, reported=own.reported * own.weight / weight)
        )


def thinned(offsets: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
    """`count` rows that are precise and far apart, and closer together near the origin.

    The results play no part in the choice, so it biases no mean.
    """
    norms = np.einsum("ij,ij->i", offsets, offsets)
    typical = float(np.median(norms)) + 1e-200
    worth = weight / np.sqrt(norms + 0.1 * typical)
    gaps, rows = np.full(len(norms), np.inf), [int(np.argmin(norms))]
    for _ in range(count - 1):
        row = rows[-1]
        np.minimum(gaps, norms + (norms[row] + 1e-3 * typical) - 2 * (offsets @ offsets[row]), out=gaps)
        gaps[row] = -1.0
        rows.append(int(np.argmax(gaps * worth)))
    return np.sort(rows)


def carry(last: OutputModel, left: OutputData, held: OutputData) -> Carried:
    """Results move in the output's own units, so that a warp does not bend their mean."""
    others, kept, count, x = left.merged, held.merged, len(left), np.vstack([left.x, held.x])
    embedded, posterior = last.process.features(x)[0], Posterior(last, x)
    hosts = cdist(embedded[:count], embedded[count:], "sqeuclidean").argmin(axis=1)
    sources, ends = np.arange(count), count + hosts
    level = last.warp.inverse(posterior.mean)
    steepness = np.maximum(last.warp.slope(level[sources]) / last.warp.slope(level[ends]), 1e-50)
    way = posterior.variance_between(sources, ends) + 2 * last.process.nugget
    error = (last.noise_at(x[sources], common=True) / others.weight + way) / np.minimum(steepness, 1.0) ** 2
    weights = np.minimum(last.noise_at(x[ends]) / error, others.weight)
    moved = others.mean + (level[ends] - level[sources])
    total, sums = (np.bincount(hosts, each, len(kept.points)) for each in (weights, weights * moved))
    rows = np.flatnonzero(total > _NEGLIGIBLE * kept.weight)
    return Carried(kept.points[rows].tolist(), total[rows].tolist(), (sums[rows] / total[rows]).tolist())
