"""An output's mean at a place, or a difference of two, with its interval: from results, or else from a model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtr, stdtrit

from nkoray.inference.failures import censoring_bias, is_at_a_ceiling, sporadic_rate
from nkoray.inference.holdout import TAIL, Holdout
from nkoray.inference.intervals import UNKNOWN, NoiseNearby, Replicates, difference, mean_interval, normal
from nkoray.inference.measures import Measuring, Unmeasured
from nkoray.inference.noise import noise_nearby, pooled_noise, reports_are_precise
from nkoray.inference.propagation import propagated
from nkoray.study import Estimate, Results, Study, signed
from nkoray.study.measures.measure import Measure
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.dataset import Dataset, gather
from nkoray.surrogate.memory import Memory
from nkoray.surrogate.model import OutputModel, Posterior
from nkoray.surrogate.region import Region
from nkoray.surrogate.success import SuccessModel
from nkoray.surrogate.trust_region import RegionFitter

_FEWEST_POINTS, _NEIGHBOURS = 2, 100  # for a model: the first beyond one for each parameter
_MODEL_DOF = 8  # A model's SD takes its hyperparameters for known, and few points are near the place.
_FAR_DOF = 4.0  # what the model's noise is worth at the baseline, where few points lie
_ENOUGH_DOF = 9  # for an output that the goal does not need to do without a model of its noise
_FEWEST_PAIRS = 3
_DEPENDENT_SDS = 2.5
_WILD = 10.0  # times the variance nearby
_BELIEVABLE = (1e-4, 0.995)  # the quantiles of the results' spread between which a stated variance stands


class Estimator:
    """Estimates are in the user's sign. `regions` hold models that are fitted already, the smallest first."""

    def __init__(self, study: Study, regions: Sequence[Region] = (), dataset: Dataset | None = None) -> None:
        self.study, self.dataset, self.regions = study, dataset or gather(study), tuple(regions)
        self._models: dict[tuple[str, bytes], OutputModel] = {}
        self._noises: dict[tuple[str, int], NoiseNearby] = {}

    def model(self, output: str, places: np.ndarray) -> OutputModel | None:
        """The most detailed one that reaches all the places. None if there is too little to fit one to."""
        if len(data := self._data(output)) < _FEWEST_POINTS + len(data.categories):
            return None
        for region in self.regions:
            if output in region.models and region.reaches(places).all():
                return region.models[output]
        if (key := (output, places.tobytes())) not in self._models:
            size, fitter = _NEIGHBOURS if len(places) == 1 else len(data), RegionFitter({output: data})
            self._models[key] = fitter.fit(None, places[0], size).first
        return self._models[key]

    def modelled(self, output: str, places: np.ndarray, allowance: float = 1.0) -> list[Estimate]:
        if (model := self.model(output, places)) is None:
            return [self.unmodelled(output, place) for place in places]
        posterior, data = Posterior(model, places), model.data
        sds, dof = np.sqrt(posterior.variance + model.process.nugget), min(len(data), self._streams) - 1
        reach = allowance * float(stdtrit(min(dof, _MODEL_DOF), 0.975)) * sds if dof > 0 else np.inf
        low, value, high = (posterior.unwarped(posterior.mean + each) for each in (-reach, 0.0, reach))
        # An event that is seldom counted may not have been seen at all: the rule of three.
        least = 3 / data.merged.weight.sum() * (data.support[0] == 0) * ((value < 1) | (data.support[1] == 1))
        ends = (
            np.minimum(np.minimum(low, high), value - least),
            np.maximum(np.maximum(low, high), value + least),
        )
        low, value, high = np.clip([ends[0], value, ends[1]], *data.support)
        sds = sds / model.warp.slope(data.sign * value)
        return [Estimate(*each) for each in zip(value, sds, zip(low, high, strict=True), strict=True)]

    def measured(self, output: str, holdout: Holdout, copies: float = 1.0) -> Estimate | None:
        """None while the holdout has no result. With `copies`, as it would be with so many times as many."""
        if measure := self._measure_of(output):
            return Measuring(self, holdout, copies).estimate(measure)
        return self.plain_mean(output, holdout, copies, strict=bool(self.study.goal.levels(output)))

    def plain_mean(self, output: str, holdout: Holdout, copies: float, *, strict: bool) -> Estimate | None:
        results, worth = self.settled(output, holdout)
        if not len(results):
            return None
        replicates = Replicates.of(results.value, results.weight)
        if self.dataset.repeats_itself and output in self.dataset.outputs:
            # It is as precise as one increment is said to be, or else exact.
            variance = self._stated_noise(output, holdout.point, trusting=True) or 0.0
            rounding = 1e-12 * abs(replicates.mean) * (not self.study.goal.limits)
            return normal(replicates.mean, max(math.sqrt(variance), rounding))
        nearby = self._noise_for(output, holdout.point, replicates)
        strict, copies = strict or holdout.picked, copies * (worth or 1.0)
        if not worth:
            return Estimate(replicates.mean, math.nan, nearby.support)
        sd, ends = mean_interval(
            replicates, nearby, strict=strict, tail=holdout.tail if strict else TAIL, copies=copies
        )
        below, above = self.for_failures(output, holdout, sd * math.sqrt(copies * replicates.weight))
        return Estimate(
            replicates.mean,
            sd,
            (max(ends[0] - below, nearby.support[0]), min(ends[1] + above, nearby.support[1])),
        )

    def is_censored(self, output: str, holdout: Holdout) -> bool:
        """Whether runs failed at the holdout, and failures depend on the setting or may be this output's worst."""
        study = self.study
        if not (failures := holdout.failures(study)) or study.goal.counts_failures:
            return False
        if study.space.dimension and self._success.lag(study.points.units[holdout.point]) > _DEPENDENT_SDS:
            return True
        observations, sign = (
            study.observations_of(output),
            study.goal.orientation.get(output) or self._data(output).sign,
        )
        values, merged = sign * holdout.results(study, output).value, observations.merged(math.inf)
        worst = merged.highest.max() if sign > 0 else -merged.lowest.min()
        return failures > 1 and observations.support[1] > 1 and is_at_a_ceiling(values, worst)

    def settled(self, output: str, holdout: Holdout) -> tuple[Results, float]:
        """The results after their chains' warm-up, and what each is worth. If none has warmed up, all, and 0."""
        results, memory = self._results(output, holdout), Memory.of(self.study, output)
        if not results.age.any():
            return results, 1.0
        # A chain warms up as a whole, whichever output shows it.
        warm_up = max(
            len(Memory.of(self.study, name).bias)
            for name in (output, *self.study.goal.reads)
            if name in self.study.outputs
        )
        # Once as long again as a warm-up can be seen to last, what is left of it is lost in the noise.
        for age in (2 * warm_up, warm_up):
            warm = results.select((results.age == 0) | (results.age > age))
            if len(warm) >= (len(results) / 2 if age > warm_up else 1):
                return warm, memory.worth(warm.value, warm.age)
        return results, 0.0

    def all_measured(self, holdout: Holdout) -> dict[str, Estimate] | None:
        """Every output that the goal needs."""
        estimates = {name: self.measured(name, holdout) for name in self.study.goal.needed}
        return {name: each for name, each in estimates.items() if each} if all(estimates.values()) else None

    def gain(self, baseline: Holdout, answer: Holdout) -> Estimate | None:
        """Of the study's value, stream by stream where that can be relied on."""
        goal = self.study.goal
        if measure := goal.value_output and self._measure_of(goal.value_output):
            return self._measured_gain(measure, Holdout.own(self.study, baseline.point), answer)
        if goal.value_output and (paired := self._paired_difference(goal.value_output, baseline, answer)):
            return signed(paired, goal.sign)
        # The baseline was not picked for looking good, so all of its results count.
        before, after = self.all_measured(Holdout.own(self.study, baseline.point)), self.all_measured(answer)
        return difference(goal.value(before), goal.value(after)) if before and after else None

    def nearby(self, output: str, point: int) -> NoiseNearby:
        """What other results say of the noise at a point."""
        if (output, point) not in self._noises:
            observations, place = self.study.observations_of(output), self.study.points.units[point]
            model = self.model(output, place[None])
            noise = (
                noise_nearby(model, self._data(output), observations, place)
                if model
                else pooled_noise(observations, point)
            )
            if len(bias := Memory.of(self.study, output).bias):  # Its first increments are no rare events.
                rare = (noise.rare[0], 0.0) if bias[0] > 0 else (0.0, noise.rare[1])
                noise = replace(noise, rare=rare, skewness=0.0, dominated=False)
            self._noises[output, point] = noise
        return self._noises[output, point]

    @property
    def _streams(self) -> float:
        """Points that share streams share their luck, which no number of points averages out."""
        study = self.study
        return (
            study.next_stream + len(study.observations.earlier) if study.common_random_numbers else math.inf
        )

    @cached_property
    def _success(self) -> SuccessModel:
        return SuccessModel.of(self.study)

    def for_failures(self, output: str, holdout: Holdout, noise: float) -> tuple[float, float]:
        """How far below and above its results' mean the true one may lie for the runs that gave none."""
        study, goal = self.study, self.study.goal
        if not study.observations.failures.any() or not noise > 0 or goal.counts_failures:
            return 0.0, 0.0
        bias = noise * censoring_bias(
            max(holdout.failures(study) / holdout.tries_since(study), sporadic_rate(study))
        )
        bad_sides = {limit.sign for limit in goal.limits if limit.output == output} | {
            goal.objectives.get(output)
        }
        if output in goal.variables:  # A measure may be worse for either side of it.
            bad_sides = {-1.0, 1.0}
        if bad_sides == {None}:
            return bias, bias
        bias = math.inf if self.is_censored(output, holdout) else bias
        return bias if -1.0 in bad_sides else 0.0, bias if 1.0 in bad_sides else 0.0

    def _measure_of(self, output: str) -> Measure | None:
        """From a table of scenarios, a plain mean too is better estimated by strata."""
        return self.study.measure_of(output) or (Measure.mean_of(output) if self.study.scenarios else None)

    def _measured_gain(self, measure: Measure, baseline: Holdout, answer: Holdout) -> Estimate | None:
        try:
            parts = {
                str(key): Measuring(self, each).bounds(measure) for key, each in enumerate((baseline, answer))
            }
        except Unmeasured:
            return None
        found = propagated(lambda both: self.study.sign * (both["0"] - both["1"]), parts)
        return Estimate(found.value, found.sd, (found.low, found.high))

    def _data(self, output: str) -> OutputData:
        return self.dataset.outputs.get(output) or OutputData.of(self.study, output)

    def _noise_for(self, output: str, point: int, replicates: Replicates) -> NoiseNearby:
        observations = self.study.observations_of(output)
        stands_alone = (
            replicates.dof >= _ENOUGH_DOF and replicates.squares > 0 and observations.support[0] < 0
        )
        if stands_alone and output not in self.dataset.outputs:
            return NoiseNearby(0.0, 0.0)
        nearby = self.nearby(output, point)
        if not replicates.squares and replicates.dof and observations.has_spread:
            # Results that have agreed here so far may yet differ, by as much as they typically do elsewhere.
            merged = self._data(output).merged
            ranges = (merged.highest - merged.lowest)[merged.highest > merged.lowest]
            step = float(np.median(ranges)) if len(ranges) else 0.0
            nearby = replace(nearby, rare=(max(nearby.rare[0], step), max(nearby.rare[1], step)))
        if stated := self._stated_noise(output, point):
            chance = chdtr(replicates.dof, replicates.squares / stated) if replicates.dof else 0.5
            if _BELIEVABLE[0] < chance < _BELIEVABLE[1]:
                return replace(nearby, variance=stated, dof=math.inf)
        most = min(_FAR_DOF if point == self.study.baseline else math.inf, self._streams - replicates.dof - 1)
        return replace(nearby, dof=min(nearby.dof, max(most, 0.0)))

    def _stated_noise(self, output: str, point: int, trusting: bool = False) -> float | None:
        """The variance of one increment as given, or as reported if reports are precise or this one is wild."""
        study = self.study
        if study.noise_variance is not None and output == study.goal.first:
            return study.noise_variance
        merged = study.observations_of(output).merged(math.inf)
        if math.isnan(reported := float((merged.reported * merged.weight)[merged.points == point][0])):
            return None
        model = None if trusting else self.model(output, study.points.units[[point]])
        if model is None or reports_are_precise(model):
            return reported
        # A rough report is often far too small, but seldom far too large.
        return reported if reported > _WILD * self.nearby(output, point).variance else None

    def _paired_difference(self, output: str, one: Holdout, other: Holdout) -> Estimate | None:
        if not self.study.common_random_numbers:
            return None
        (first, worth), (second, other_worth) = self.settled(output, one), self.settled(output, other)
        streams, rows, others = np.intersect1d(first.stream, second.stream, return_indices=True)
        differences = (first.value[rows] - second.value[others])[streams >= 0]
        if len(differences) < _FEWEST_PAIRS or not worth * other_worth:
            return None
        nearby, replicates = self.nearby(output, other.point), Replicates.of(differences)
        # A rare event may strike either side alone, and counts that have always agreed may yet differ.
        reach = max(*nearby.rare, float(self.study.observations_of(output).whole_numbers))
        # Skewed noise is mostly in proportion to the mean, and then so is the difference.
        noise = NoiseNearby(0.0, 0.0, math.copysign(nearby.skewness, replicates.mean), (reach, reach))
        sd, (low, high) = mean_interval(replicates, noise, copies=min(worth, other_worth))
        # Streams on which either side failed are missing, and may have been the worst for either.
        noises = [math.sqrt(self.nearby(output, each.point).variance) for each in (one, other)]
        (one_below, one_above), (below, above) = map(self.for_failures, [output] * 2, (one, other), noises)
        return Estimate(replicates.mean, sd, (low - one_below - above, high + one_above + below))

    def _results(self, output: str, holdout: Holdout) -> Results:
        """Less any that were dropped as glitches."""
        results = holdout.results(self.study, output)
        if self.study.outliers != "drop" or (data := self.dataset.outputs.get(output)) is None:
            return results
        merged, values = data.merged.select(data.merged.points == holdout.point), data.sign * results.value
        low, high = merged.lowest.min(initial=np.inf), merged.highest.max(initial=-np.inf)
        return results.select((low <= values) & (values <= high))

    def unmodelled(self, output: str, place: np.ndarray) -> Estimate:
        point = self.study.points.find(place)
        own = None if point is None else self.measured(output, Holdout(point))
        return own or Estimate(
            float(np.mean(self._data(output).means if len(self._data(output)) else np.nan)), math.nan, UNKNOWN
        )
