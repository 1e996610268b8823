"""A variable's distribution at each point and scenario, on a grid of ranks, and how far that could be off.

Beside the results as they are, each point has them reweighted by a few orthogonal contrasts, in both directions.
Any function of the distributions then shows its own variance and bias, as under balanced repeated replication.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nkoray.study import Observations, Results, Study

CONTRASTS, STEP = 4, 0.7
_RANKS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5)  # and their mirror images
_NEIGHBOURS = 8  # whose scales standardize a point's residuals
_OWN_SHAPE = 10.0  # samples beyond a rank, at which a point's own count there as much as the common shape
_MOST_RESIDUALS = 4000  # from one point and scenario

Kind = Literal["mean", "share", "spread"]


class Stratum(NamedTuple):
    """One point's results in one scenario. The first four have a row for each reweighting."""

    mean: np.ndarray
    size: np.ndarray
    scale: np.ndarray
    bins: np.ndarray
    increments: float
    samples: float
    residuals: np.ndarray
    """Each result less the others' mean, and below it how much it counts."""


class Distributions(NamedTuple):
    """By point, reweighting, scenario and bin, as far as each goes. `widths` are the bins' shares of the ranks."""

    bins: np.ndarray
    size: np.ndarray
    increments: np.ndarray
    widths: np.ndarray


def distributions(
    study: Study, key: str, fidelity: int, points: np.ndarray, kind: Kind, levels: list[float]
) -> Distributions:
    """One bin that holds the "mean", or the "share" that is positive; or for a "spread", bins that end at `levels`."""
    observations = study.observations_of(key, fidelity)
    edges = _edges(levels) if kind == "spread" else np.array([0.0, 1.0])
    kept = study.cache.setdefault(f"{kind} of {key} {fidelity} {levels} {bool(observations.digests)}", {})
    for point, time in zip(points.tolist(), observations.time[points].tolist(), strict=True):
        if kept.get(point, (None,))[0] != time:
            strata = [_stratum(observations, own, kind, edges) for own in _strata(study, observations, point)]
            *columns, residuals = zip(*strata, strict=True)
            kept[point] = time, *map(np.array, columns), np.hstack(residuals)
    _, *columns, residuals = zip(*(kept[point] for point in points.tolist()), strict=True)
    mean, size, scale, bins, increments, samples = map(np.array, columns)
    if kind == "spread":
        # A few results tell a location and a scale, but no tail. That is borrowed from all the points' residuals.
        shape = _common_shape(residuals, study.points.units[points], edges)
        beyond = (samples[..., None, None] * np.minimum(edges[1:], 1 - edges[:-1])) ** 2
        own = beyond / (beyond + _OWN_SHAPE**2)
        bins = own * bins + (1 - own) * (mean[..., None] + scale[..., None] * shape)
    return Distributions(bins.swapaxes(1, 2), size.swapaxes(1, 2), increments, np.diff(edges))


def _strata(study: Study, observations: Observations, point: int) -> list[Results]:
    results = observations.results(point)
    if (
        observations.digests
    ):  # An earlier result that is one number is no sample of an output that gives many.
        results = results.select(
            (results.tries >= observations.earlier.get(point, 0)) | (results.digest >= 0)
        )
    swept = range(len(study.scenarios) * study.scenarios.swept)
    return [results.select(results.scenario == each) for each in swept] or [results]


def _edges(levels: list[float]) -> np.ndarray:
    """With a narrow bin beside each level, whose mean is then that quantile."""
    narrow = [p + side * 0.05 * min(p, 1 - p) for p in levels for side in (-1, 0, 1)]
    tails = [p / 3 if p < 0.5 else 1 - (1 - p) / 3 for p in levels]
    return np.unique(np.round([0.0, *_RANKS, *(1 - each for each in _RANKS), *narrow, *tails, 1.0], 12))


def _stratum(observations: Observations, own: Results, kind: Kind, edges: np.ndarray) -> Stratum:
    rows, samples, none = len(own), own.size.sum(), np.zeros(1 + 2 * CONTRASTS)
    found = Stratum(
        none, none, none, np.zeros((len(none), len(edges) - 1)), own.weight.sum(), samples, np.empty((2, 0))
    )
    if not samples:
        return found
    order = np.arange(1, CONTRASTS + 1)[:, None]
    contrasts = STEP * math.sqrt(2) * np.cos(np.pi * order * (np.arange(rows) + 0.5) / rows) * (order < rows)
    chances = np.vstack([np.ones(rows), 1 + contrasts, 1 - contrasts]) * own.weight / own.weight.sum()
    size = chances @ own.size
    chances /= size[:, None]
    mean = (chances * own.size) @ (own.value - own.value[0]) + own.value[0]
    if kind == "mean":
        return found._replace(size=size, bins=mean[:, None])
    values, counts, owners = observations.atoms(own)
    weights, centred = chances[:, owners] * counts, values - mean[0]
    if kind == "share":
        return found._replace(size=size, bins=(weights @ (values > 0))[:, None])
    scale, bins = map(np.array, zip(*(_scale_and_bins(centred, row, edges) for row in weights), strict=True))
    # A pair's residuals are symmetric whatever the shape, and a few more are hardly better.
    worth, some = (
        rows * max(samples - 2, 0.01) / samples,
        slice(None, None, 1 + len(values) // _MOST_RESIDUALS),
    )
    residuals = (
        centred[some] * math.sqrt(samples / max(samples - 1, 1)),
        counts[some] * worth / counts[some].sum(),
    )
    return found._replace(
        mean=mean, size=size, scale=scale, bins=mean[0] + bins, residuals=np.array(residuals)
    )


def _scale_and_bins(values: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> tuple[float, np.ndarray]:
    """Of sorted values: Gini's mean difference, and the mean between each two ranks."""
    ranks, sums = (np.append(0.0, np.cumsum(each)) for each in (weights, weights * values))
    return 2 * (weights * (ranks[1:] + ranks[:-1] - 1)) @ values, np.diff(
        np.interp(edges, ranks, sums)
    ) / np.diff(edges)


def _common_shape(residuals: Sequence[np.ndarray], x: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The bins of the pooled residuals, each over its neighbourhood's scale, for a mean of 0 and a scale of 1."""
    worth, squares = np.array([(each[1].sum(), each[1] @ each[0] ** 2) for each in residuals]).T
    if not (rows := np.flatnonzero(squares > 0)).size:
        return np.zeros(len(edges) - 1)
    places = np.pad(x[rows], ((0, 0), (0, 1)))  # There may be no parameter that varies.
    near = rows[KDTree(places).query(places, range(1, min(_NEIGHBOURS, len(rows)) + 1))[1]]
    sds = np.sqrt(squares[near].sum(axis=1) / worth[near].sum(axis=1))
    pooled = np.hstack([residuals[row] / [[sd], [1.0]] for row, sd in zip(rows.tolist(), sds, strict=True)])
    values, weights = pooled[:, np.argsort(pooled[0], kind="stable")]
    scale, bins = _scale_and_bins(
        values - np.average(values, weights=weights), weights / weights.sum(), edges
    )
    return bins / scale
