"""The results of the outputs that a study needs, less those that no model should see."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.study import TRUTH, Goal, Merged, Study
from nkoray.study.measures.measure import Measure
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.fidelity import Agreement, with_cheap_levels
from nkoray.surrogate.glitches import screen
from nkoray.surrogate.measured import Surveying
from nkoray.surrogate.penalties import beyond_a_cliff
from nkoray.surrogate.pooling import Carried
from nkoray.surrogate.success import SuccessModel

_BY_CHANCE = 1e-3
_COUNTS_AGREE, _REALS_AGREE = 0.4, 0.02  # the least chance that two results of a noisy simulator are the same
_MOST_COMPARED = 50
_REPEATS_OF_A_PENALTY = 2
_FEWEST_BEST, _BEST_SHARE = 3, 0.1
_CLEARLY = 1.0  # SDs


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every output has the same rows."""

    outputs: dict[str, OutputData]
    arrival: np.ndarray
    """Each row's rank among all measured points, by its first result."""
    repeats_itself: bool
    """Whether a point gives the same result every time, so that replicates tell nothing."""
    is_exact: bool
    """Whether that is because it has no noise, and not because it ignores its seed."""
    avoided: np.ndarray
    """Points that have no row, and that the search treats like failures: penalties, and glitches."""
    doubtful: list[int]
    """Points whose one wild result should be repeated before it is believed."""
    dropped: int
    disowned: np.ndarray
    """Earlier points that have no row, since their results cannot be this simulator's."""
    valueless: np.ndarray
    """Points that have results and await none, but no row: a scenario is missing, or a measure has no value."""
    agreements: list[Agreement]

    @property
    def first(self) -> OutputData:
        return next(iter(self.outputs.values()))


def gather(study: Study, *, with_penalties: bool = False) -> Dataset:
    outputs = _aligned(study, sloped=not with_penalties)
    points = outputs[study.goal.first].merged.points
    identical = _repeats_itself(
        study, [each for name in outputs for each in _underlying(study, name, outputs[name])]
    )
    arrival, dropped = np.arange(len(points)), 0
    avoided, unsure = np.zeros((2, len(points)), dtype=bool)
    for name, data in outputs.items() if study.outliers == "drop" else ():
        screened = screen(data, study.observations_of(name))
        outputs[name], dropped = replace(data, merged=screened.merged), max(dropped, screened.dropped)
        avoided, unsure = avoided | screened.too_high, unsure | screened.too_low
    doubtful, disowned = points[unsure].tolist(), _disowned(study, outputs[study.goal.first])
    disowned = disowned & ~disowned.all()  # With nothing else to go by, they are better than no model.
    if not with_penalties and (rows := np.flatnonzero(~(unsure | disowned))).size:
        usable = (
            outputs
            if len(rows) == len(points)
            else {name: each.select(rows) for name, each in outputs.items()}
        )
        if avoided.any():
            doubtful += points[rows[_needed(study.goal, usable, avoided[rows])]].tolist()
        elif study.goal.dimension == 1:
            high = beyond_a_cliff(first := usable[study.goal.first])
            if high.any() and not _needed(study.goal, usable, high).size:
                avoided[rows], doubtful = high, doubtful + _unrepeated(first, high)
    if (kept := ~(avoided | unsure | disowned)).any() and not kept.all():
        outputs, arrival = {name: each.select(kept) for name, each in outputs.items()}, arrival[kept]
    if identical:
        outputs = {
            name: replace(each, merged=replace(each.merged, weight=np.ones(len(each))), noise=0.0)
            for name, each in outputs.items()
        }
    is_valueless = (study.own_successes > 0) & (study.observations.pending == 0)
    is_valueless[points] = False
    agreements: list[Agreement] = []
    if len(study.costs) > 1 and len(points) and not with_penalties:
        cheap = [_aligned(study, sloped=True, fidelity=level) for level in range(1, len(study.costs))]
        outputs, agreements = with_cheap_levels(study, outputs, cheap)
    if len(study.costs) > 1 or study.goal.measures or study.scenarios.swept:
        # Rows then come and go, so only their ids keep an order.
        arrival = outputs[study.goal.first].merged.points
    said_noisy = identical and any((each.merged.reported > 0).any() for each in outputs.values())
    exact = identical and not (said_noisy if study.noise_variance is None else study.noise_variance)
    return Dataset(
        outputs,
        arrival,
        identical,
        exact,
        points[avoided],
        doubtful,
        dropped,
        points[disowned],
        np.flatnonzero(is_valueless),
        agreements,
    )


def _aligned(study: Study, **how: Any) -> dict[str, OutputData]:
    """The outputs that the goal needs, at the points where each has a value."""
    names = (*study.goal.needed, *(study.goal.edges if how["sloped"] else ()))
    outputs = {name: OutputData.of(study, name, **how) for name in names}
    first, *others = (each.merged.points for each in outputs.values())
    if not (study.goal.counts_failures or any(not np.array_equal(first, each) for each in others)):
        return outputs
    worked = np.flatnonzero(study.by_fidelity[how.get("fidelity", TRUTH)].time)
    shared = first[np.isin(first, reduce(np.intersect1d, others, worked))]
    return {name: _with_failures(each, shared, worked) for name, each in outputs.items()}


def _with_failures(data: OutputData, points: np.ndarray, worked: np.ndarray) -> OutputData:
    """Only a share of failures has rows where nothing worked. They join the nearest, or it would look too low."""
    kept, lost = data.at(points), data.select(np.flatnonzero(~np.isin(data.merged.points, worked)))
    if not (len(lost) and len(kept)):
        return kept
    hosts = cdist(lost.x, kept.x).argmin(axis=1)
    weight, sums = (
        np.bincount(hosts, lost.merged.weight * each, len(kept)) for each in (1.0, lost.merged.mean)
    )
    rows = np.flatnonzero(weight)
    return Carried(
        points[rows].tolist(), weight[rows].tolist(), (sums[rows] / weight[rows]).tolist()
    ).added_to(kept)


def _underlying(study: Study, name: str, data: OutputData) -> list[Merged]:
    """A share that is 0 at every replicate is no sign that the results themselves repeat."""
    measure = study.goal.measures.get(name)
    read = (
        [key for each in measure.statistics for key in each.variable.names()] if measure and len(data) else []
    )
    keys = [key for key in read if key in study.outputs]
    return [Surveying(study, data.merged.points).merged(Measure.mean_of(key)) for key in keys] or [
        data.merged
    ]


def _repeats_itself(study: Study, outputs: list[Merged]) -> bool:
    """So declared, or seen in more replicates than could agree by chance, as counts and constants often do."""
    if study.noise_variance == 0 and len(outputs) == 1:
        return not study.goal.counts_failures
    repeated = np.flatnonzero(outputs[0].dof)[:_MOST_COMPARED]
    if (
        not len(repeated)
        or study.goal.counts_failures
        or any((each.highest > each.lowest).any() for each in outputs)
    ):
        return False
    for each in outputs:
        # Where most points share a few values, as with a flag, replicates agree wherever the outcome is nearly sure.
        if 2 * len(np.unique(each.mean)) <= len(each.mean):
            return False
        if len(each.mean) != len(outputs[0].mean):
            return False
        values = each.mean[repeated]
        shared = ((each.mean == values[:, None]).sum(axis=1) - 1) / max(len(each.mean) - 1, 1)
        chance = np.maximum(shared, np.where(values == np.round(values), _COUNTS_AGREE, _REALS_AGREE))
        # A count that has always agreed is no sign that a rare event cannot happen.
        if np.minimum(each.dof[repeated], 2) @ np.log(chance) > math.log(_BY_CHANCE):
            return False
    return True


def _needed(goal: Goal, outputs: dict[str, OutputData], high: np.ndarray) -> np.ndarray:
    """Those of the `high` rows that are among the best: a limit or a target may call for a high result."""
    count = min(max(_FEWEST_BEST, int(_BEST_SHARE * len(high))), np.count_nonzero(~high))
    best = goal.ranking({name: data.means for name, data in outputs.items()})[:count]
    return best[high[best]]


def _disowned(study: Study, data: OutputData) -> np.ndarray:
    """The earlier rows where the simulator now fails, and all others with a value that several of those share."""
    points, observations = data.merged.points, study.observations
    if not (observations.earlier and observations.failures.any()):
        return np.zeros(len(points), dtype=bool)
    version, rows = study.cache.get("disowned", (None, None))
    if version != observations.version:
        is_earlier = study.own_successes[points] == 0
        rows = is_earlier & (SuccessModel.of(study).doubt(data.x) > _CLEARLY)
        values, counts = np.unique(data.merged.mean[rows], return_counts=True)
        markers = np.setdiff1d(values[counts > 1], data.merged.mean[~is_earlier])
        rows |= np.isin(data.merged.mean, markers)
        study.cache["disowned"] = observations.version, rows
    return rows


def _unrepeated(data: OutputData, high: np.ndarray) -> list[int]:
    """Until it is clear that the `high` rows are always so, the one nearest to the best that has had one result."""
    merged = data.merged
    if not high.any() or np.count_nonzero(merged.dof[high]) >= _REPEATS_OF_A_PENALTY:
        return []
    once, x = np.flatnonzero(high & (merged.dof == 0)), data.x
    distances = np.linalg.norm(x[once] - x[np.argmin(merged.mean)], axis=1)
    return merged.points[once[np.argsort(distances)[:1]]].tolist()
