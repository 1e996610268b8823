"""One output or measure of every design, run by run, so that designs can be compared on the streams they share."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, stdtr

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.inference.intervals import UNKNOWN, NoiseNearby
from nkoray.inference.measures import Measuring, Unmeasured
from nkoray.inference.sequences import ROUNDING, Series, Spending
from nkoray.study import Estimate, Results, Study
from nkoray.study.measures.measure import Measure
from nkoray.surrogate.dataset import Dataset

_LEAST_TAIL, _BY_CHANCE = 1e-14, 1e-3
_QUIET = 2.5  # times less spread than in all a design's runs is seldom chance
_NO_DATASET = Dataset(*[()] * len(fields(Dataset)))  # type: ignore[arg-type]


class Estimates(NamedTuple):
    """For each design."""

    value: np.ndarray
    sd: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def at(self, design: int) -> Estimate:
        return Estimate(self.value[design], self.sd[design], (self.low[design], self.high[design]))

    def signed(self, sign: float) -> "Estimates":
        return self if sign > 0 else Estimates(-self.value, self.sd, -self.high, -self.low)


class InTurn(Estimator):
    """Fits no model, and takes a design's results up to its first run that is out: quick ones are no fair sample."""

    def __init__(self, study: Study) -> None:
        super().__init__(study, dataset=_NO_DATASET)
        self.supports = [each.support for each in study.outputs.values()]
        self.awaited = np.full(len(study.points), np.inf)
        for point, condition in study.unfinished.values():
            self.awaited[point] = min(self.awaited[point], condition.stream)

    def is_censored(self, output: str, holdout: Holdout) -> bool:
        """Whether this design fails more often than the others, so that its missing results may be anything."""
        failures, own = self.study.observations.failures, holdout.failures(self.study)
        tries, runs = (failures + self.study.observations.time).sum(), holdout.tries_since(self.study)
        elsewhere = (failures.sum() - own + 0.5) / (tries - runs + 1)
        return bool(bdtrc(own - 1, int(runs), elsewhere) < _BY_CHANCE)

    def _results(self, output: str, holdout: Holdout) -> Results:
        results = holdout.results(self.study, output)
        return results.select(results.stream < self.awaited[holdout.point])

    def nearby(self, output: str, point: int) -> NoiseNearby:
        return NoiseNearby(0.0, 0.0, support=self.study.observations_of(output).support)

    def _noise_for(self, output: str, point: int, replicates: Any) -> NoiseNearby:
        return self.nearby(output, point)


class Paired:
    """`means` are each wrong on one side with the chance `tail`. Of a measure, `only` those designs are estimated.

    A measure enters as pseudo-values, whose mean is its estimate and whose spread gives its SD. Where its own interval
    reaches further than theirs, as for a quantile of few runs, that `excess` widens its differences too.
    """

    def __init__(
        self, estimator: InTurn, name: str, spending: Spending, tail: float, only: Iterable[int] = ()
    ) -> None:
        study, observations = estimator.study, estimator.study.observations_of(name)
        measure = study.measure_of(name) or (Measure.mean_of(name) if observations.has_chains else None)
        self._spending, self._count = spending, len(study.points)
        each = list(map((study.observations if measure else observations).results, range(self._count)))
        design = np.repeat(np.arange(self._count), list(map(len, each)))
        stream, value = np.concatenate([[results.stream, results.value] for results in each], axis=1)
        rows = np.lexsort((stream, design))
        rows = rows[(stream < estimator.awaited[design])[rows]]
        self.waiting = len(value) - len(rows)
        design, stream, value = design[rows], stream[rows], value[rows]
        starts, ends = np.searchsorted(design, np.arange(self._count + 1)), np.full((2, self._count), np.nan)
        if measure:
            sizes, value = np.diff(starts), np.full(len(rows), np.nan)
            critical = spending.critical_value(sizes, tail, spending.ran_to_end)
            tails = np.fmax(stdtr(sizes - 1, -critical), _LEAST_TAIL)
            for at in only or np.flatnonzero(sizes):
                span, holdout = slice(*starts[at : at + 2]), Holdout(int(at), tail=tails[at])
                with suppress(Unmeasured):
                    value[span], ends[:, at] = _pseudo_values(estimator, name, measure, holdout, stream[span])
        turn = stream.astype(int) if study.common_random_numbers else np.arange(len(rows)) - starts[design]
        known = np.isfinite(value)
        self._design, self._turn, self._value = design[known], turn[known], value[known]
        self._own = own = Series.of(self._design, self._value, self._count, np.abs(self._value))
        support = UNKNOWN if measure else observations.support
        self._step = 1.0 if support[1] == 1 else own.typical(own.farthest)
        # A design that has missed the long tail that others show looks quieter than they do.
        quiet = np.where(own.changes > 0, np.maximum(own.typical(own.sd) / own.sd, 1.0), 1.0)
        critical = spending.critical_value(own.size, tail, spending.ran_to_end)
        reach = own.reaches(critical, tail, quiet * own.common_skewness, self._step)
        if measure:
            self._excess = np.where(np.isinf(reach), np.inf, np.fmax(np.abs(ends - own.mean) - reach, 0.0))
        else:
            self._excess = np.zeros_like(reach)
            for at in np.flatnonzero(study.observations.failures):
                self._excess[:, at] = estimator.for_failures(name, Holdout(int(at)), own.sd[at])
        found = _bounds(own, reach + self._excess)
        self.means = Estimates(*found[:2], *np.clip(found[2:], *support))

    def less(self, other: int, tail: float) -> Estimates:
        """Each design's mean less that one's."""
        theirs, own = np.full(self._turn.max(initial=0) + 1, np.nan), self._own
        theirs[self._turn[self._design == other]] = self._value[self._design == other]
        is_paired = ~np.isnan(differences := self._value - theirs[self._turn])
        sizes = (np.abs(self._value) + np.abs(differences))[is_paired]
        gaps = Series.of(self._design[is_paired], differences[is_paired], self._count, sizes)
        # The shared streams may have been quiet ones. What either design has shown on others counts in full.
        for values, sd in (self._value, own.sd), (theirs[self._turn], own.sd[other]):
            shared = Series.of(self._design[is_paired], values[is_paired], self._count, sizes).sd
            gaps = gaps._replace(sd=np.sqrt(gaps.sd**2 + np.maximum(sd**2 - (_QUIET * shared) ** 2, 0.0)))
        # A difference is as skewed as its noisier side, and symmetric if the two are alike.
        lean = np.nan_to_num(np.clip((own.sd**3 - own.sd[other] ** 3) / gaps.sd**3, -1, 1))
        # Results that never repeat, and yet differ by a constant, share all their noise.
        rounding = ROUNDING * np.nan_to_num(abs(own.mean) + abs(own.mean[other]))
        is_real = own.changes == own.size - 1
        is_shifted = is_real & is_real[other] & (np.abs(gaps.mean) > rounding)
        step, ended = np.where(is_shifted, gaps.typical(gaps.farthest), self._step), self._spending.ran_to_end
        critical = self._spending.critical_value(gaps.size, tail, ended & ended[other])
        reach = gaps.reaches(critical, tail, lean * own.common_skewness, step)
        found = _bounds(gaps, reach + rounding + self._excess + self._excess[::-1, [other]])
        for column in found:
            column[other] = 0.0
        return found


def _bounds(series: Series, reach: np.ndarray) -> Estimates:
    centre = np.nan_to_num(series.mean)
    return Estimates(series.mean, series.sd / np.sqrt(series.size - 1), centre - reach[0], centre + reach[1])


def _pseudo_values(
    estimator: InTurn, name: str, measure: Measure, holdout: Holdout, streams: np.ndarray
) -> Any:
    """One for each stream, and the ends of the measure's own interval. A design that was dropped is measured once."""
    study, key = estimator.study, f"measured {name} {holdout.point}"
    told = study.observations
    leans_on_others = told.has_chains or told.failures.any() or measure.has("baseline")
    basis = len(streams), holdout.tail, told.version * leans_on_others, estimator.supports
    if study.cache.get(key, [None])[0] != basis:
        found = Measuring(estimator, holdout).bounds(measure)
        influence, is_own = np.zeros(len(streams)), np.isin(found.streams, streams)
        influence[np.searchsorted(streams, found.streams[is_own])] = found.influence[is_own]
        standardized = (influence - influence.mean()) / influence.std()
        spread = np.nan_to_num(found.sd * np.sqrt(len(streams) - 1) * standardized)
        study.cache[key] = basis, found.value + spread, (found.low, found.high)
    return study.cache[key][1:]
