"""One output's results, as its model takes them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nkoray.study import TRUTH, Merged, Study
from nkoray.study.measures.measure import Measure
from nkoray.study.measures.statistics import Prob
from nkoray.surrogate.measured import Surveying
from nkoray.surrogate.memory import Memory

_SKEWED_REACH = 2.2
_EVENLY_SPREAD = 4  # scenarios from a table
_WORST_SHARE = 0.5  # of a proof's increments, that the worst scenario gets
_OWN_TAIL = 2.0  # A model borrows the shape of a tail of single results, and a proof may not.
_WORTHWHILE = 30.0  # by how much weighting a point's results by their reports must divide its variance


@dataclass(frozen=True, eq=False)
class OutputData:
    """A snapshot, which later results do not change. `merged` is times `sign`, so that low is good."""

    merged: Merged
    sign: float
    units: np.ndarray
    time: np.ndarray
    """These two have a row for each of the study's points."""
    categories: tuple[int, ...]
    noise: float | None = None
    """The variance of one increment, if it is known."""
    linear_to: float = -math.inf
    """The highest level that the output has to meet, up to which it must not be warped."""
    support: tuple[float, float] = (-math.inf, math.inf)
    runs: np.ndarray | None = None
    """With common random numbers, a row for each run of streams: its point, its first stream, and how many."""
    least_noise: float = 0.0
    """The variance of one increment at the level that it has to meet, where a proof must rest on counts."""
    widening: float = 1.0
    """How much further its interval reaches than a normal one of its noise."""
    levels: int = 0
    level_of: np.ndarray | None = None
    """How many cheap levels the study has, and for each of its points, the level that gave its row."""

    @classmethod
    def of(cls, study: Study, output: str, *, sloped: bool = False, fidelity: int = TRUTH) -> Self:
        """A `sloped` probability goes on beyond its bad end, to lead a search."""
        observations, goal, measure = (
            study.observations_of(output, fidelity),
            study.goal,
            study.measure_of(output),
        )
        merged = observations.merged(_WORTHWHILE if study.noise_variance is None else math.inf)
        points = merged.points if (more := _points_of(study, measure, fidelity)) is None else more
        survey = Surveying(study, points, fidelity, sloped)
        merged = (
            survey.merged(measure)
            if measure
            else Memory.of(study, output, fidelity).corrected(merged, observations)
        )
        merged = _without_spread(merged) if study.scenarios.drawn else merged
        sign, support = goal.orientation.get(output) or _long_tail(merged.mean), observations.support
        level = sign * max((sign * each for each in goal.levels(output)), default=-math.inf)
        least_noise = level * (1 - level) if support[0] == 0 and 0 < level < 1 else 0.0
        if measure and (output in goal.measures or output in goal.edges):
            support = (0.0, 1.0) if isinstance(measure.sole_statistic, Prob) else (-math.inf, math.inf)
            least_noise = (
                survey.proving_noise(measure, level) if len(merged.points) and math.isfinite(level) else 0.0
            )
        runs = [(point, *run) for point, each in study.streams.items() for run in each]
        return cls(
            merged if sign > 0 else merged.negated(),
            sign,
            study.points.units,
            observations.time.copy(),
            study.space.categories,
            study.noise_variance if output == goal.first and not (measure and study.noise_variance) else None,
            sign * level,
            support,
            np.array(runs, dtype=int).reshape(-1, 3) if study.common_random_numbers else None,
            least_noise,
            _widening(study, measure, least_noise > 0) if measure else 1.0,
        )

    def __len__(self) -> int:
        return len(self.merged.points)

    @property
    def x(self) -> np.ndarray:
        return self.units[self.merged.points]

    @property
    def means(self) -> np.ndarray:
        """In the user's sign."""
        return self.sign * self.merged.mean

    @property
    def increments(self) -> np.ndarray:
        return self.time[self.merged.points]

    @property
    def row_levels(self) -> np.ndarray:
        return np.zeros(len(self), dtype=int) if self.level_of is None else self.level_of[self.merged.points]

    def at(self, points: np.ndarray) -> Self:
        order = np.argsort(self.merged.points)
        return self.select(order[np.searchsorted(self.merged.points, points, sorter=order)])

    def select(self, rows: np.ndarray) -> Self:
        return replace(self, merged=self.merged.select(rows))


def _without_spread(merged: Merged) -> Merged:
    """Scenarios that spread evenly over a table differ by far more than their mean is off, so they show no noise."""
    few = merged.weight < _EVENLY_SPREAD
    ends = {end: np.where(few, getattr(merged, end), merged.mean) for end in ("lowest", "highest")}
    return replace(merged, squares=merged.squares * few, dof=merged.dof * few, **ends)


def _widening(study: Study, measure: Measure, by_counts: bool) -> float:
    """A few increments make most of a tail, and often of a ratio or a share of samples."""
    kinds = [(each, study.observations_of(each.key)) for each in measure.statistics]
    is_skewed = any(each.has_spread or (each.by_counts and results.sizes_vary) for each, results in kinds)
    widening = _SKEWED_REACH if (is_skewed or not measure.is_linear) and not by_counts else 1.0
    widening *= _OWN_TAIL if any(each.p > 0 and not results.has_samples for each, results in kinds) else 1.0
    return widening / math.sqrt(_WORST_SHARE if measure.has("worst") else 1.0)


def _points_of(study: Study, measure: Measure | None, fidelity: int) -> np.ndarray | None:
    """Those with a value of a condition on `failed`, which even a point that never worked has."""
    for each in measure.statistics if measure else ():
        if each.key in study.goal.variables and study.goal.variables[each.key].is_about_failure:
            return study.observations_of(each.key, fidelity).merged().points
    return None


def _long_tail(means: np.ndarray) -> float:
    """For an output that the goal does not need: the sign that puts its extremes where a warp can compress them."""
    return -1.0 if len(means) and 2 * np.median(means) > means.min() + means.max() else 1.0
