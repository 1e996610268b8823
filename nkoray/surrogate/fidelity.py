"""How far each cheap level can be trusted, and its results as further rows of the truth's data.

A level is brought to the truth's scale by the points that have run at both (Kennedy and O'Hagan 2000). What that
leaves of its bias is a component of the model, so the model is only as sure as the truth's own results make it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nkoray.study import Merged, Study
from nkoray.surrogate.data import OutputData

_FEWEST_PAIRS = 4
_SURE = 1.65  # SDs, by which the correlation must be above 0
_LEAST_CORRELATION = 0.7  # with the noise taken out
_LEAST_RELIABILITY = 0.3
_RIDGES = (1e6, 1.0, 0.2, 0.03)
_MOST_FAILING = 0.5


@dataclass(frozen=True)
class Agreement:
    """Of one level with the truth, at `pairs` of points: by the output that agrees least, with its noise taken out."""

    level: int
    pairs: int
    correlation: float
    is_trusted: bool

    def worth(self, cost: float) -> float:
        """The SD of an estimate that uses it, over that of one that does not (Peherstorfer et al. 2016)."""
        return self.correlation * math.sqrt(cost) + math.sqrt(1 - self.correlation**2)


def with_cheap_levels(
    study: Study, truths: dict[str, OutputData], cheap: list[dict[str, OutputData]]
) -> tuple[dict[str, OutputData], list[Agreement]]:
    """`cheap` holds the outputs at each level from the first. A point has the row of its finest level."""
    level_of, agreements = np.zeros(len(study.points), dtype=int), []
    parts, is_taken = {name: [each.merged] for name, each in truths.items()}, study.observations.time > 0
    for level, outputs in enumerate(cheap, 1):
        agreements.append(agreement := _agreement(study, level, truths, outputs))
        if agreement.is_trusted:
            points = outputs[study.goal.first].merged.points
            rows = np.flatnonzero(~is_taken[points])
            is_taken[points], level_of[points[rows]] = True, level
            for name, each in outputs.items():
                parts[name].append(_corrected(truths[name], each).select(rows))
    how: dict[str, Any] = {"level_of": level_of, "levels": len(cheap)}
    return {
        name: replace(each, merged=_joined(parts[name]), **how) for name, each in truths.items()
    }, agreements


def _joined(parts: list[Merged]) -> Merged:
    return Merged(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _paired(truth: OutputData, cheap: OutputData) -> tuple[OutputData, OutputData, float]:
    """Both at the points that they share, and the share of the cheap level's variance there that is not noise."""
    shared, merged = np.intersect1d(truth.merged.points, cheap.merged.points), cheap.merged
    truth, cheap = truth.at(shared), cheap.at(shared)
    if len(shared) < _FEWEST_PAIRS or not (spread := cheap.merged.mean.var(ddof=1)):
        return truth, cheap, 1.0
    noise = merged.squares.sum() / max(merged.dof.sum(), 1.0) * np.mean(1 / cheap.merged.weight)
    return truth, cheap, max(1 - noise / spread, _LEAST_RELIABILITY)


def _agreement(
    study: Study, level: int, truths: dict[str, OutputData], outputs: dict[str, OutputData]
) -> Agreement:
    seen, clear, pairs = 1.0, 1.0, 0
    for name, data in truths.items():
        truth, cheap, reliability = _paired(data, outputs[name])
        if (pairs := len(truth)) < _FEWEST_PAIRS:
            return Agreement(level, pairs, math.nan, False)
        if np.ptp(truth.merged.mean):
            # By ranks too, or one wild corner would decide it.
            both = np.array([truth.merged.mean, cheap.merged.mean])
            ranks = both.argsort(axis=1, kind="stable").argsort(axis=1)
            found = (
                float(np.min(np.corrcoef(both)) + np.min(np.corrcoef(ranks))) / 2 if np.ptp(both[1]) else 0.0
            )
            seen, clear = min(seen, found), min(clear, max(found / reliability, -1.0))
    counted = study.by_fidelity[level]
    works = counted.failures.sum() <= _MOST_FAILING * counted.version
    is_sure = seen > math.tanh(_SURE / math.sqrt(pairs - 3))
    return Agreement(level, pairs, clear, bool(works and is_sure and clear >= _LEAST_CORRELATION))


def _corrected(truth: OutputData, cheap: OutputData) -> Merged:
    """By a factor, and by as much of a slope along each parameter as foretells the pairs that are left out."""
    paired, below, reliability = _paired(truth, cheap)
    centre, spread, y = below.merged.mean.mean(), below.merged.mean.std() or 1.0, paired.merged.mean
    is_ordered = np.array(truth.categories) == 0

    def terms(data: OutputData) -> np.ndarray:
        return np.column_stack(
            [np.ones(len(data)), (data.merged.mean - centre) / spread, (data.x - 0.5)[:, is_ordered]]
        )

    basis, fits = terms(below), []
    for ridge in _RIDGES:
        solver = np.linalg.solve(basis.T @ basis + np.diag([0.0, 1e-9, *[ridge] * is_ordered.sum()]), basis.T)
        misses = (y - basis @ solver @ y) / np.maximum(1 - np.vecdot(basis, solver.T), 1e-6)
        fits.append((misses @ misses, solver @ y))
    coefficients = min(fits, key=lambda fit: fit[0])[1]
    coefficients[1] = abs(coefficients[1]) / reliability
    merged, mean, none = cheap.merged, terms(cheap) @ coefficients, np.zeros(len(cheap))
    return Merged(merged.points, mean, merged.weight, none + np.nan, none, none, mean, mean)
