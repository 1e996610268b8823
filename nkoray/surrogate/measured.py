"""A measure at every point, as noisy results of one more output. The search does not know which it has."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nkoray.readers.results import MAX_MAGNITUDE
from nkoray.space.constraints.expression import Node
from nkoray.study import TRUTH, Merged, Study
from nkoray.study.measures.measure import Measure, Term
from nkoray.study.measures.statistics import Mean, Prob, Statistic
from nkoray.surrogate.distributions import CONTRASTS, STEP, Kind, distributions

_SLOPE = 0.5  # of a probability that is stuck at its bad end, for each spread of its margin over the points
_ROUNDING = 1e-13
_FOR_NOISE = 6  # increments, below which reweighting understates the noise of a spread
_NEAR_THE_LEVEL = 0.25  # of the points


class Values(NamedTuple):
    """By point and reweighting; and by point, how many increments it is worth and how many contrasts it has.

    A constant has neither.
    """

    values: np.ndarray
    weight: np.ndarray
    dof: np.ndarray


@dataclass(frozen=True, eq=False)
class Surveying:
    """The measured `points` of one level, over all scenarios or in one. A `sloped` probability leaves 0 to 1."""

    study: Study
    points: np.ndarray
    fidelity: int = TRUTH
    sloped: bool = False
    scenario: int | None = None

    def merged(self, measure: Measure) -> Merged:
        """Only the points that have a value."""
        if not len(self.points):
            return self.study.by_fidelity[self.fidelity].merged().select(self.points)
        with np.errstate(all="ignore"):
            values, weight, dof = self.of(measure)
            centre, (up, down) = values[:, :1], np.split(values[:, 1:], 2, axis=1)
            used = (np.arange(CONTRASTS) < dof[:, None]) & (np.abs(up - centre) > _ROUNDING * np.abs(centre))
            mean = centre[:, 0] - np.sum(up + down - 2 * centre, axis=1, where=used) / np.maximum(dof, 1) / (
                2 * STEP**2
            )
            squares = weight * np.sum(((up - down) / (2 * STEP)) ** 2, axis=1, where=used)
            if any(each.has_spread and self._is_single(each) for each in measure.statistics):
                squares, dof = squares * (weight >= _FOR_NOISE), dof * (weight >= _FOR_NOISE)
            reach = np.sqrt(squares / np.maximum(dof, 1))
            merged = Merged(
                self.points, mean, weight, np.nan * mean, squares, dof, mean - reach, mean + reach
            )
        return merged.select(np.flatnonzero((np.abs(mean) + reach < MAX_MAGNITUDE) & (weight > 0)))

    def of(self, measure: Measure) -> Values:
        terms = {key: self._term(term) for key, term in measure.terms.items()}
        rows = [self.study.points.params[point] for point in self.points.tolist()]
        params = {
            name: _column([row[name] for row in rows]) for name in measure.node.names() if name not in terms
        }
        values = measure.value(params, {key: each.values for key, each in terms.items()})
        time = self.study.by_fidelity[self.fidelity].time[self.points]
        noisy = [each for each in terms.values() if len(each.weight)] or [Values(values, time, time - 1)]
        weight, dof = np.min([each[1:] for each in noisy], axis=0)
        return Values(np.broadcast_to(values, (len(rows), 1 + 2 * CONTRASTS)), weight, dof.clip(0, CONTRASTS))

    def by_scenario(self, measure: Measure) -> list[Values]:
        return [replace(self, scenario=at).of(measure) for at in range(len(self.study.scenarios))]

    def proving_noise(self, measure: Measure, level: float) -> float:
        """The variance of one increment near `level` as a proof by counts sees it, which is more than its model's."""
        statistic = measure.sole_statistic
        if not (statistic and statistic.by_counts and self._is_single(statistic)):
            return 0.0
        if isinstance(statistic, Prob):
            return max(level * (1 - level), 0.0)
        p = statistic.p
        ranks = [p, (1 + p) / 2 if measure.side > 0 else p / 2]
        with np.errstate(all="ignore"):
            here, beyond = (self._statistic(replace(statistic, p=each), ranks).values[:, 0] for each in ranks)
        near = np.argsort(np.abs(here - level))[: math.ceil(_NEAR_THE_LEVEL * np.isfinite(here).sum())]
        return p * (1 - p) * float((beyond - here)[near].sum() / max(len(near), 1) / (ranks[1] - p)) ** 2

    def _is_single(self, statistic: Statistic) -> bool:
        return not self.study.observations_of(statistic.key).has_samples

    def _term(self, term: Term) -> Values:
        study = self.study
        if isinstance(term, Statistic):
            return self._statistic(term, [term.p] * (term.p > 0))
        if term.kind == "baseline":
            assert study.baseline is not None
            points = np.union1d(study.observations.merged().points, [study.baseline])
            values, _, dof = replace(self, points=points, fidelity=TRUTH, sloped=False).of(term.measure)
            row = int(np.searchsorted(points, study.baseline))
            bias = np.sum(values[row, 1:] - values[row, 0]) / (2 * STEP**2 * max(dof[row], 1))
            return Values(np.full((1, 1), values[row, 0] - bias), np.empty(0), np.empty(0))
        if self.scenario is not None:
            return self.of(term.measure)
        values, weight, dof = (np.array(each) for each in zip(*self.by_scenario(term.measure), strict=True))
        # Each point stays with its worst scenario. One that has no value yet is the worst.
        worst, rows = np.argmax(term.measure.side * values[..., 0], axis=0), np.arange(len(self.points))
        return Values(values[worst, rows], weight[worst, rows], dof[worst, rows])

    def _statistic(self, statistic: Statistic, levels: list[float]) -> Values:
        kind: Kind = "spread" if statistic.has_spread else "share" if statistic.by_counts else "mean"
        found, scenarios = (
            distributions(self.study, statistic.key, self.fidelity, self.points, kind, levels),
            self.study.scenarios,
        )
        is_mixed = scenarios.swept and self.scenario is None
        strata = list(range(len(scenarios))) if is_mixed else [self.scenario or 0]
        shares, increments = scenarios.weights if is_mixed else np.ones(1), found.increments[:, strata]
        bins = found.bins[:, :, strata].reshape(*found.bins.shape[:2], -1)
        weights = ((found.size[:, :, strata] * shares)[..., None] * found.widths).reshape(bins.shape)
        weights, order = weights / weights.sum(axis=-1, keepdims=True), np.argsort(bins, axis=-1)
        values = np.vecdot(bins, weights)
        if statistic.has_spread:
            values = (
                statistic.of(*(np.take_along_axis(each, order, -1) for each in (bins, weights))) + 0 * values
            )  # NaN stays
        if self.sloped and isinstance(statistic, Prob):
            beyond = np.arcsinh(np.maximum(statistic.side * self._margin(statistic.variable), 0.0))
            values += (statistic.side * _SLOPE * beyond * np.isclose(values[:, 0], statistic.side > 0))[
                :, None
            ]
        # One result has no spread, but one in each of several scenarios does.
        fewest = 2 if statistic.has_spread and self._is_single(statistic) and len(shares) == 1 else 1
        values[increments.min(axis=1) < fewest] = np.nan
        return Values(values, 1 / (shares**2 / increments).sum(axis=1), np.floor(increments.min(axis=1)) - 1)

    def _margin(self, condition: Node) -> np.ndarray:
        """How far each point's mean outputs are from turning a condition, in their typical distance."""
        if condition.kind == "not":
            return -self._margin(condition.parts[0])
        if condition.kind in ("and", "or"):
            sign = 1 if condition.kind == "or" else -1
            margins = sign * np.array([self._margin(part) for part in condition.parts])
            # Each part that is missed adds to the distance, so that none hides another's slope.
            missed = np.linalg.norm(np.maximum(margins, 0.0), axis=0)
            return sign * np.where(missed > 0, missed, margins.max(axis=0))
        means = np.nan_to_num(self._statistic(Mean(condition), []).values[:, 0])
        return means / (np.median(np.abs(means)) or np.abs(means).max() or 1.0)


def _column(values: list[object]) -> np.ndarray:
    is_numeric = all(isinstance(each, int | float) for each in values)
    return np.array(values, dtype=float if is_numeric else object)[:, None]
