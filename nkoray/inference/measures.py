"""A measure at a place, from the results there: each statistic by its own interval, and then the arithmetic."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nkoray.inference.holdout import Holdout
from nkoray.inference.intervals import NoiseNearby
from nkoray.inference.pooled import Linearized, Pooled
from nkoray.inference.propagation import propagated
from nkoray.study import Estimate, Results
from nkoray.study.measures.measure import Measure, Term
from nkoray.study.measures.statistics import Mean, Statistic

if TYPE_CHECKING:
    from nkoray.inference.estimator import Estimator


_ENOUGH = 30


class Unmeasured(Exception):
    """There is no result yet of something that the measure needs."""


@dataclass(frozen=True)
class Measuring:
    """At a holdout, over all scenarios or in one, as if it had `copies` times its results."""

    estimator: "Estimator"
    holdout: Holdout
    copies: float = 1.0
    scenario: int | None = None

    def estimate(self, measure: Measure) -> Estimate | None:
        try:
            found = self.bounds(measure)
        except Unmeasured:
            return None
        return Estimate(found.value, found.sd, (found.low, found.high))

    def bounds(self, measure: Measure) -> Linearized:
        parts = {key: self._term(term) for key, term in measure.terms.items()}
        if measure.sole_term:
            return next(iter(parts.values()))
        params = self.estimator.study.points.params[self.holdout.point]
        return propagated(lambda terms: measure.value(params, terms), parts)

    def _term(self, term: Term) -> Linearized:
        study = self.estimator.study
        if isinstance(term, Statistic):
            return self._statistic(term)
        if term.kind == "worst":
            return self._worst(term.measure) if self.scenario is None else self.bounds(term.measure)
        # The baseline was not picked for looking good, so all of its results count.
        assert study.baseline is not None
        today = self.holdout if study.baseline == self.holdout.point else Holdout.own(study, study.baseline)
        return replace(self, holdout=replace(today, tail=self.holdout.tail)).bounds(term.measure)

    def _worst(self, measure: Measure) -> Linearized:
        """To show that all are good needs no allowance for their number (Berger 1982); that one is bad does."""
        count, side = len(self.estimator.study.scenarios), measure.side
        wary = replace(self.holdout, tail=self.holdout.tail / count)
        each = [replace(self, scenario=at).bounds(measure) for at in range(count)]
        wide = [replace(self, scenario=at, holdout=wary).bounds(measure) for at in range(count)]
        worst = max(each, key=lambda part: side * part.value)
        if side > 0:
            return worst._replace(low=max(part.low for part in wide), high=max(part.high for part in each))
        return worst._replace(low=min(part.low for part in each), high=min(part.high for part in wide))

    def _statistic(self, statistic: Statistic) -> Linearized:
        estimator, study, holdout, key = self.estimator, self.estimator.study, self.holdout, statistic.key
        observations, (results, worth) = study.observations_of(key), estimator.settled(key, holdout)
        results, shares = self._strata(results)
        failures = 0.0 if study.goal.counts_failures else holdout.failures(study)
        is_plain = not (study.scenarios or observations.has_samples or statistic.by_counts)
        nearby = estimator.nearby(key, holdout.point) if is_plain else NoiseNearby(0.0, 0.0)
        missing, copies = failures / (failures + len(results)), self.copies * (worth or 1.0)
        found = statistic.interval(
            Pooled(observations, results, shares, holdout.tail, copies, missing, nearby.rare)
        )
        # A mean borrows what is known of the noise nearby, until it has enough results to speak for itself.
        if (
            is_plain
            and isinstance(statistic, Mean)
            and (len(results) < _ENOUGH or nearby.dominated or not found.sd)
        ):
            plain = estimator.plain_mean(key, holdout, self.copies, strict=True)
            assert plain is not None
            return found._replace(low=plain.interval[0], high=plain.interval[1], sd=plain.sd)
        if estimator.dataset.is_exact and not observations.has_samples:
            return found._replace(low=found.value, high=found.value, sd=0.0)
        if not worth:
            return found._replace(low=-math.inf, high=math.inf)
        noise = 0.0 if statistic.by_counts else found.sd * math.sqrt(copies * len(results))
        # The runs that failed may all have been of this scenario, and weigh more in a tail than in a mean.
        noise *= holdout.tries_since(study) / (failures + len(results)) * (1 + statistic.has_spread)
        below, above = estimator.for_failures(key, holdout, noise)
        return found._replace(low=found.low - below, high=found.high + above)

    def _strata(self, results: Results) -> tuple[Results, np.ndarray | None]:
        """The results that count, and the scenarios' weights if they are strata: a table's once each has run twice."""
        scenarios = self.estimator.study.scenarios
        counts = np.bincount(results.scenario.astype(int) + 1, minlength=len(scenarios) + 1)[1:]
        is_stratified = self.scenario is None and (scenarios.swept or (scenarios.drawn and counts.min() > 1))
        results = results if self.scenario is None else results.select(results.scenario == self.scenario)
        if not results.size.any() or (is_stratified and not counts.all()):
            raise Unmeasured
        return results, scenarios.weights if is_stratified else None
