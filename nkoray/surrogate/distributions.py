"""A variable's distribution at each point and scenario, on a grid of ranks, and how far that could be off.

Beside the results as they are, each point has them reweighted by a few orthogonal contrasts, in both directions.
Any function of the distributions then shows its own variance and bias, as under balanced repeated replication.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nkoray.study import Observations, Results, Study

CONTRASTS, STEP = 4, 0.7
_RANKS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5)  # and their mirror images
_NEIGHBOURS = 8  # whose scales standardize a point's residuals
_OWN_SHAPE = (
    10.0  # samples beyond a rank, at which a point's own results there count as much as the common shape
)
_MOST_RESIDUALS = 200  # from one point


class Distribution(NamedTuple):
    """Of one point. The first three are by reweighting and scenario, and `bins` then by rank."""

    mean: np.ndarray
    size: np.ndarray
    scale: np.ndarray
    bins: np.ndarray
    increments: np.ndarray
    samples: np.ndarray
    residuals: np.ndarray
    """Each result less the others' mean, above how much it counts."""


@dataclass(frozen=True, eq=False)
class Distributions:
    """The fields of `Distribution`, with a first axis for the points. `widths` are the shares of the ranks' bins."""

    mean: np.ndarray
    size: np.ndarray
    increments: np.ndarray
    bins: np.ndarray
    widths: np.ndarray


def distributions(
    study: Study, key: str, fidelity: int, points: np.ndarray, kind: str, levels: list[float]
) -> Distributions:
    """`kind` is "mean", "share" for how often the variable is positive, or "spread" for bins that end at `levels`."""
    observations, strata = study.observations_of(key, fidelity), len(study.scenarios) * study.scenarios.swept
    edges = _edges(levels) if kind == "spread" else np.array([0.0, 1.0])
    kept = study.cache.setdefault(f"distributions {key} {fidelity} {kind} {levels}", {})
    for point, time in zip(points.tolist(), observations.time[points].tolist(), strict=True):
        if kept.get(point, (None,))[0] != time:
            kept[point] = time, _distribution(observations, _usable(observations, point), strata, kind, edges)
    each = [kept[point][1] for point in points.tolist()]
    mean, size, scale, bins, increments, samples = (
        np.array(column) for column in list(zip(*each, strict=True))[:-1]
    )
    if kind == "spread":
        # A few results tell a location and a scale, but no tail. That is borrowed from all the points' residuals.
        shape = _common_shape(each, study.points.units[points], edges)
        beyond = (samples[..., None] * np.minimum(edges[1:], 1 - edges[:-1])) ** 2
        own = (beyond / (beyond + _OWN_SHAPE**2))[:, None]
        bins = own * bins + (1 - own) * (mean[..., None] + scale[..., None] * shape)
    return Distributions(mean, size, increments, bins, np.diff(edges))


def _usable(observations: Observations, point: int) -> Results:
    """An earlier result that is one number is no sample of an output that gives many."""
    results = observations.results(point)
    is_earlier = results.tries < observations.earlier.get(point, 0)
    return results.select(~(is_earlier & (results.digest < 0) & bool(observations.digests)))


def _edges(levels: list[float]) -> np.ndarray:
    """With a narrow bin beside each level, whose mean is then that quantile."""
    narrow = [p + side * 0.05 * min(p, 1 - p) for p in levels for side in (-1, 0, 1)]
    tails = [p / 3 if p < 0.5 else 1 - (1 - p) / 3 for p in levels]
    return np.unique(np.round([0.0, *_RANKS, *(1 - each for each in _RANKS), *narrow, *tails, 1.0], 12))


def _distribution(
    observations: Observations, results: Results, strata: int, kind: str, edges: np.ndarray
) -> Distribution:
    count = max(strata, 1)
    mean, size, scale = np.full((3, 1 + 2 * CONTRASTS, count), np.nan)
    bins, increments, samples = (
        np.full((*mean.shape, len(edges) - 1), np.nan),
        np.zeros(count),
        np.zeros(count),
    )
    residuals = [np.empty((2, 0))]
    for stratum in range(count):
        own = results.select(results.scenario == stratum) if strata else results
        if not (rows := len(own)):
            continue
        order = np.arange(1, CONTRASTS + 1)[:, None]
        contrasts = (
            STEP * math.sqrt(2) * np.cos(np.pi * order * (np.arange(rows) + 0.5) / rows) * (order < rows)
        )
        chances = np.vstack([np.ones(rows), 1 + contrasts, 1 - contrasts]) * own.weight / own.weight.sum()
        size[:, stratum], increments[stratum], samples[stratum] = (
            chances @ own.size,
            own.weight.sum(),
            own.size.sum(),
        )
        total = np.maximum(size[:, [stratum]], 1e-300)
        mean[:, stratum], scale[:, stratum] = (
            (chances * own.size / total) @ (own.value - own.value[0]) + own.value[0],
            0.0,
        )
        bins[:, stratum] = mean[:, [stratum]]
        if kind == "mean" or not samples[stratum]:
            continue
        values, counts, owners = observations.atoms(own)
        weights = chances[:, owners] * counts / total
        if kind == "share":
            bins[:, stratum, 0] = weights @ (values > 0)
            continue
        centred, ranks = values - mean[0, stratum], np.cumsum(np.pad(weights, ((0, 0), (1, 0))), axis=1)
        scale[:, stratum] = (
            2 * (weights * (ranks[:, 1:] + ranks[:, :-1] - 1)) @ centred
        )  # Gini's mean difference
        for row, sums in enumerate(np.cumsum(np.pad(weights * centred, ((0, 0), (1, 0))), axis=1)):
            bins[row, stratum] = mean[0, stratum] + np.diff(np.interp(edges, ranks[row], sums)) / np.diff(
                edges
            )
        if (total := samples[stratum]) > 1:
            # A pair's residuals are symmetric whatever the shape, and a few more are hardly better.
            worth = rows * max(total - 2, 0.01) / total
            every = (
                slice(None, None, 1 + len(values) // _MOST_RESIDUALS)
                if len(values) > 20 * _MOST_RESIDUALS
                else slice(None)
            )
            kept = counts[every]
            residuals.append(
                np.array([centred[every] * math.sqrt(total / (total - 1)), kept * worth / kept.sum()])
            )
    return Distribution(mean, size, scale, bins, increments, samples, np.hstack(residuals))


def _common_shape(each: list[Distribution], x: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The bins of the pooled residuals, each over its neighbourhood's scale, for a mean of 0 and a scale of 1."""
    worth = np.array([one.residuals[1].sum() for one in each])
    squares = np.array([one.residuals[1] @ one.residuals[0] ** 2 for one in each])
    if not (rows := np.flatnonzero(squares > 0)).size:
        return np.zeros(len(edges) - 1)
    place = np.column_stack([x[rows], np.zeros(len(rows))])
    near = KDTree(place).query(place, range(1, min(_NEIGHBOURS, len(rows)) + 1))[1]
    sds = np.sqrt(squares[rows][near].sum(axis=1) / worth[rows][near].sum(axis=1))
    values, weights = np.hstack(
        [each[row].residuals / [[sd], [1.0]] for row, sd in zip(rows, sds, strict=True)]
    )
    order = np.argsort(values, kind="stable")
    values, weights = values[order] - np.average(values, weights=weights), weights[order] / weights.sum()
    ranks = np.append(0.0, np.cumsum(weights))
    scale = 2 * (weights * (ranks[1:] + ranks[:-1] - 1)) @ values
    return np.asarray(
        np.diff(np.interp(edges, ranks, np.append(0.0, np.cumsum(weights * values)))) / np.diff(edges) / scale
    )
