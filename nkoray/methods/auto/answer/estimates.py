"""The value of an output, or a gain, with its interval: from confirming results, or failing those from a model."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtr

from nkoray.inference.intervals import NoiseNearby, Results, mean_interval
from nkoray.inference.nearby_noise import noise_nearby, support_of
from nkoray.inference.spikes import spikes_near
from nkoray.methods.auto.answer.confirmation import Mark
from nkoray.methods.auto.modelling.evidence import Evidence
from nkoray.methods.auto.modelling.region import Region
from nkoray.study import Z95, Estimate, Study

_PRECISE_REPORTS = 0.15  # the scatter of variances that were estimated from forty samples or so
_FAR_DOF = 4.0  # what the model's noise is worth at the baseline, where few points lie
_FEWEST_PAIRS = 3
_SPIKE_SDS = 12.0


@dataclass(frozen=True, eq=False)
class Estimator:
    """Estimates are in the user's sign."""

    study: Study
    evidence: Evidence
    region: Region
    _noises: dict[tuple[str, bytes], tuple[NoiseNearby, bool]] = field(default_factory=dict, init=False)

    def modelled(self, output: str, places: np.ndarray) -> list[Estimate]:
        response, sign = self.region.responses[output], self.evidence.signs[output]
        forecast = response.surface.at(places)
        sds = np.sqrt(forecast.variance + response.nugget)
        low, value, high = (sign * response.warp.inverse(forecast.mean + z * sds) for z in (-Z95, 0.0, Z95))
        support = support_of(self.study.observations_of(output))
        low, value, high = np.clip([np.minimum(low, high), value, np.maximum(low, high)], *support)
        sds = sds / response.warp.slope(sign * value)
        return [Estimate(*each) for each in zip(value, sds, zip(low, high, strict=True), strict=True)]

    def measured(self, output: str, mark: Mark, *, far: bool = False) -> Estimate | None:
        """By the results since the mark; None while there are none."""
        if (results := self._results(output, mark)) is None:
            return None
        if self.evidence.repeats_itself:
            return of_one_result(self.study, output, mark.point)
        nearby = self.nearby(output, self.study.points.units[mark.point])[0]
        nearby = replace(nearby, dof=min(nearby.dof, _FAR_DOF)) if far else nearby
        if (stated := self._stated_noise(output, mark.point, results)) is not None:
            nearby = replace(nearby, variance=stated, dof=1e6)
        strict = any(limit.output == output for limit in self.study.goal.limits)
        return Estimate(results.mean, *mean_interval(results, nearby, strict=strict))

    def nearby(self, output: str, place: np.ndarray) -> tuple[NoiseNearby, bool]:
        """The noise at a place, and whether a few results dominate its mean."""
        if (key := (output, place.tobytes())) not in self._noises:
            self._noises[key] = self._noise_at(output, place)
        return self._noises[key]

    def _noise_at(self, output: str, place: np.ndarray) -> tuple[NoiseNearby, bool]:
        observations, sign = self.study.observations_of(output), self.evidence.signs[output]
        nearby, dominated = noise_nearby(self.region.responses[output], observations, sign, place)
        if not nearby.variance or math.isfinite(nearby.support[1]):
            return nearby, dominated
        merged = self.evidence.merged[output]
        spikes = spikes_near(place, self.study.points.units[merged.points], merged)[:: int(sign)]
        below, above = (each * (each > _SPIKE_SDS * math.sqrt(nearby.variance)) for each in spikes)
        rare = max(nearby.rare[0], below), max(nearby.rare[1], above)
        return replace(nearby, rare=rare), dominated or bool(below or above)

    def paired_difference(self, output: str, one: Mark, other: Mark) -> Estimate | None:
        """`one` less `other`, stream by stream. None unless pairing can be relied on."""
        if not self.study.common_random_numbers or self.study.outliers == "drop":
            return None
        first, second = one.by_stream(self.study, output), other.by_stream(self.study, output)
        differences = np.array([first[stream] - second[stream] for stream in first if stream in second])
        if len(differences) < _FEWEST_PAIRS:
            return None
        nearby = self.nearby(output, self.study.points.units[one.point])[0]
        # A rare event may strike either side alone, and counts that have always agreed may yet differ.
        reach = max(*nearby.rare, float(self.study.observations_of(output).whole_numbers))
        results = Results.of(differences)
        # Skewed noise is mostly in proportion to the mean, and then so is the difference.
        noise = NoiseNearby(0.0, 0.0, math.copysign(nearby.skewness, results.mean), (reach, reach))
        return Estimate(results.mean, *mean_interval(results, noise))

    def _results(self, output: str, mark: Mark) -> Results | None:
        results = mark.results_since(self.study, output)
        if results is None or results.values is None or self.study.outliers != "drop":
            return results
        merged, values = self.evidence.merged[output], self.evidence.signs[output] * results.values
        rows = merged.points == mark.point
        tame = (values >= merged.lowest[rows].min(initial=np.inf)) & (
            values <= merged.highest[rows].max(initial=-np.inf)
        )
        return Results.of(results.values[tame]) if tame.any() else None

    def _stated_noise(self, output: str, point: int, results: Results) -> float | None:
        """The variance of one increment as given, or as reported if reports are precise; unless results belie it."""
        response, stated = self.region.responses[output], self.evidence.known[output].noise
        scaling, merged = response.scaling, self.study.observations_of(output).merged(math.inf)
        if stated is None and scaling.reported and scaling.scatter < _PRECISE_REPORTS:
            x = self.region.x[:1]
            learned = (
                float((response.noise_at(x, common=True) / scaling.relative_noise(x))[0])
                * scaling.warp.scale**2
            )
            if 0.4 < learned / scaling.reported < 1.6:
                stated = float((merged.reported * merged.weight)[merged.points == point][0])
        if not stated or math.isnan(stated):
            return None
        chance = chdtr(results.dof, results.squares / stated) if results.dof else 0.5
        return stated if 1e-4 < chance < 0.995 else None


def of_one_result(study: Study, output: str, point: int) -> Estimate:
    """For a simulator that repeats itself: as precise as one increment is said to be, or else exact."""
    merged = study.observations_of(output).merged(math.inf)
    row = np.flatnonzero(merged.points == point)[0]
    value, given = float(merged.mean[row]), study.noise_variance
    variance = np.nan_to_num(merged.reported[row] * merged.weight[row])
    sd = math.sqrt(given if given is not None and output == study.goal.first else variance)
    sd = max(sd, 1e-12 * abs(value) * (not study.goal.limits))
    return Estimate(value, sd, (value - Z95 * sd, value + Z95 * sd))


def difference(one: Estimate, other: Estimate) -> Estimate:
    """Of two independent estimates, keeping the asymmetry of their intervals (Zou and Donner 2008)."""
    value = one.value - other.value
    below = math.hypot(one.value - one.interval[0], other.interval[1] - other.value)
    above = math.hypot(one.interval[1] - one.value, other.value - other.interval[0])
    return Estimate(value, math.hypot(one.sd, other.sd), (value - below, value + above))


def signed(estimate: Estimate, sign: float) -> Estimate:
    low, high = estimate.interval
    return estimate if sign > 0 else Estimate(-estimate.value, estimate.sd, (-high, -low))
