"""A measure at every point, as noisy results of one more output. The search does not know which it has."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nkoray.space.constraints.expression import Node
from nkoray.study import TRUTH, Merged, Study
from nkoray.study.measures.measure import Measure, Term
from nkoray.study.measures.statistics import Mean, Prob, Statistic, key_of
from nkoray.surrogate.distributions import CONTRASTS, STEP, Distributions, distributions

_SLOPE = 0.5  # of a probability that is stuck at its bad end, for each spread of its margin over the points
_FOR_NOISE = 6  # increments, below which reweighting understates the noise of a spread
_NEAR_THE_LEVEL = 0.25  # of the points


class Values(NamedTuple):
    """By point and reweighting; and by point, how many increments it is worth and how many contrasts it has."""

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
            centre, (up, down) = values[:, 0], np.split(values[:, 1:], 2, axis=1)
            used = np.arange(CONTRASTS) < dof[:, None]
            bias = np.nan_to_num(np.sum(up + down - 2 * centre[:, None], axis=1, where=used) / dof) / (
                2 * STEP**2
            )
            variance = np.nan_to_num(np.sum(((up - down) / (2 * STEP)) ** 2, axis=1, where=used))
        if any(
            each.has_spread and not self.study.observations_of(each.key).has_samples
            for each in measure.statistics
        ):
            dof = dof * (weight >= _FOR_NOISE)
        squares = np.where(variance > (1e-13 * centre) ** 2, variance, 0.0) * weight * (dof > 0)
        mean, reach = (
            centre - bias * (variance > (1e-13 * centre) ** 2),
            np.sqrt(squares / np.maximum(dof, 1)),
        )
        merged = Merged(
            self.points, mean, weight, np.full(len(mean), np.nan), squares, dof, mean - reach, mean + reach
        )
        return merged.select(np.flatnonzero((np.abs(mean) < 1e100) & (squares < 1e200) & (weight > 0)))

    def of(self, measure: Measure) -> Values:
        terms = {key: self._term(term) for key, term in measure.terms.items()}
        rows = [self.study.points.params[point] for point in self.points.tolist()]
        params = {
            name: _column([row.get(name, math.nan) for row in rows])
            for name in measure.node.names()
            if name not in terms
        }
        values = measure.value(params, {key: each.values for key, each in terms.items()})
        time = self.study.by_fidelity[self.fidelity].time[self.points]
        weight, dof = (
            np.min([each[at] for each in terms.values()] or [np.inf + time], axis=0) for at in (1, 2)
        )
        weight, dof = (
            np.where(np.isinf(weight), time, weight),
            np.minimum(np.where(np.isinf(dof), time - 1, dof), CONTRASTS),
        )
        return Values(np.broadcast_to(values, (len(rows), 1 + 2 * CONTRASTS)), weight, dof)

    def by_scenario(self, measure: Measure) -> list[Values]:
        return [replace(self, scenario=at).of(measure) for at in range(len(self.study.scenarios))]

    def proving_noise(self, measure: Measure, level: float) -> float:
        """The variance of one increment near `level` as a proof by counts sees it, which is more than its model's."""
        statistic = measure.sole_statistic
        if (
            statistic is None
            or not statistic.by_counts
            or self.study.observations_of(statistic.key).has_samples
        ):
            return 0.0
        if isinstance(statistic, Prob):
            return max(level * (1 - level), 0.0)
        p = statistic.p
        further = (1 + p) / 2 if measure.side > 0 else p / 2
        with np.errstate(all="ignore"):
            here, beyond = (
                self._statistic(replace(statistic, p=each), [p, further]).values[:, 0]
                for each in (p, further)
            )
        near = np.argsort(np.abs(here - level))[: math.ceil(_NEAR_THE_LEVEL * np.isfinite(here).sum())]
        return (
            p * (1 - p) * float(np.mean(beyond[near] - here[near]) / (further - p)) ** 2 if len(near) else 0.0
        )

    def _term(self, term: Term) -> Values:
        study, everywhere = self.study, np.full(len(self.points), np.inf)
        if isinstance(term, Statistic):
            return self._statistic(term, [term.p] * (term.p > 0))
        if term.kind == "baseline":
            assert study.baseline is not None
            points = np.union1d(study.observations.merged().points, [study.baseline])
            values, _, dof = replace(self, points=points, fidelity=TRUTH, sloped=False).of(term.measure)
            row = int(np.searchsorted(points, study.baseline))
            bias = np.sum(values[row, 1:] - values[row, 0]) / (2 * STEP**2 * max(dof[row], 1))
            return Values(np.full((1, 1), values[row, 0] - bias), everywhere, everywhere)
        if self.scenario is not None:
            return self.of(term.measure)
        values, weight, dof = (np.array(each) for each in zip(*self.by_scenario(term.measure), strict=True))
        # Each point stays with its worst scenario. One that has no value yet is the worst.
        worst, rows = np.argmax(term.measure.side * values[..., 0], axis=0), np.arange(len(self.points))
        return Values(values[worst, rows], weight[worst, rows], dof[worst, rows])

    def _statistic(self, statistic: Statistic, levels: list[float]) -> Values:
        kind = "spread" if statistic.has_spread else "mean" if isinstance(statistic, Mean) else "share"
        found = distributions(self.study, statistic.key, self.fidelity, self.points, kind, levels)
        strata, shares, weights = self._mixture(found)
        bins = found.bins[:, :, strata].reshape(*weights.shape[:2], -1)
        weights = (weights[..., None] * found.widths).reshape(bins.shape)
        order = np.argsort(bins, axis=-1)
        bins, weights = np.take_along_axis(bins, order, -1), np.take_along_axis(weights, order, -1)
        values = statistic.of(bins, weights) if statistic.has_spread else np.vecdot(bins, weights)
        increments = found.increments[:, strata]
        if self.sloped and isinstance(statistic, Prob):
            beyond = np.arcsinh(np.maximum(statistic.side * self._margin(statistic.variable), 0.0))
            values = (
                values + (statistic.side * _SLOPE * beyond * (values[:, 0] == (statistic.side > 0)))[:, None]
            )
        is_lone = (
            statistic.has_spread
            and len(shares) == 1
            and not self.study.observations_of(statistic.key).has_samples
        )
        values = np.where((increments.min(axis=1) > is_lone)[:, None], values, np.nan)
        return Values(
            values,
            1 / (shares**2 / increments).sum(axis=1),
            np.maximum(np.floor(increments.min(axis=1)) - 1, 0),
        )

    def _mixture(self, found: Distributions) -> tuple[list[int], np.ndarray, np.ndarray]:
        """The strata that count, their shares of the increments, and their shares of each point's samples."""
        scenarios = self.study.scenarios
        is_mixed = scenarios.swept and self.scenario is None
        strata = list(range(len(scenarios))) if is_mixed else [self.scenario or 0]
        shares = scenarios.weights if is_mixed else np.ones(1)
        weights = found.size[:, :, strata] * shares
        return strata, shares, weights / weights.sum(axis=-1, keepdims=True)

    def _margin(self, condition: Node) -> np.ndarray:
        """How far each point's mean outputs are from turning a condition, in spreads over the points."""
        if condition.kind == "not":
            return -self._margin(condition.parts[0])
        if condition.kind in ("and", "or"):
            margins = np.array([self._margin(part) for part in condition.parts]) * (
                1 if condition.kind == "or" else -1
            )
            # Each part that is missed adds to the distance, so that none hides another's slope.
            missed = np.linalg.norm(np.maximum(margins, 0.0), axis=0)
            return np.where(missed > 0, missed, margins.max(axis=0)) * (1 if condition.kind == "or" else -1)
        found = distributions(self.study, key_of(condition), self.fidelity, self.points, "mean", [])
        strata, _, weights = self._mixture(found)
        means = np.vecdot(found.mean[:, 0, strata], weights[:, 0])
        return (
            np.nan_to_num(means / (np.nanmedian(np.abs(means)) + 1e-100))
            if np.isfinite(means).any()
            else np.zeros(len(means))
        )


def _column(values: list[object]) -> np.ndarray:
    is_numeric = all(isinstance(each, int | float) for each in values)
    return np.array(values, dtype=float if is_numeric else object)[:, None]
