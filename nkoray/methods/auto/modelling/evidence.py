"""The results as the default method's models take them: each output turned so that low is good."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nkoray.methods.auto.modelling.glitches import screen
from nkoray.study import Goal, Merged, Study
from nkoray.surrogate.response_fitting import Known

_WORTHWHILE = 30.0  # by how much weighting a point's results by their reports must divide its variance
_PENALTY_GAP = 50.0  # in ranges of all the results below it
_BY_CHANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Evidence:
    """Every output has the same rows."""

    merged: dict[str, Merged]
    signs: dict[str, float]
    known: dict[str, Known]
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

    @property
    def first(self) -> Merged:
        return next(iter(self.merged.values()))


def gather(study: Study) -> Evidence:
    goal, signs = study.goal, orientation(study.goal)
    worthwhile = _WORTHWHILE if study.noise_variance is None else math.inf
    merged = {name: study.observations_of(name).merged(worthwhile) for name in signs}
    merged = {name: each if signs[name] > 0 else each.negated() for name, each in merged.items()}
    points, identical = merged[goal.first].points, _repeats_itself(study, list(merged.values()))
    arrival, earlier = np.arange(len(points)), len(study.observations.earlier)
    avoided, unsure, dropped = np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool), 0
    if study.outliers == "drop":
        size = max(4 * study.space.dimension, 12)
        spread_out = (
            points[earlier : earlier + size] if len(points) >= earlier + 6 else points[:: 1 + earlier // 200]
        )
        for name, sign in signs.items():
            screened = screen(merged[name], study.observations_of(name), sign, spread_out)
            merged[name], dropped = screened.merged, max(dropped, screened.dropped)
            avoided, unsure = avoided | screened.too_high, unsure | screened.too_low
    doubtful = points[unsure].tolist()
    if not (avoided | unsure).any() and len(goal.objectives) < 2:
        avoided, doubtful = _penalties(study, merged[goal.first])
    if (kept := ~(avoided | unsure)).any() and not kept.all():
        merged, arrival = {name: each.select(kept) for name, each in merged.items()}, arrival[kept]
    known = {name: _known(study, name, sign, identical) for name, sign in signs.items()}
    if identical:
        merged = {name: replace(each, weight=np.ones(len(arrival))) for name, each in merged.items()}
    said_noisy = any((each.reported > 0).any() for each in merged.values())
    exact = identical and not (said_noisy if study.noise_variance is None else study.noise_variance)
    return Evidence(merged, signs, known, arrival, identical, exact, points[avoided], doubtful, dropped)


def orientation(goal: Goal) -> dict[str, float]:
    """For each output that the goal needs, the sign that makes low good. The first output comes first."""
    signs = {limit.output: limit.sign for limit in reversed(goal.limits)}
    signs |= dict.fromkeys(goal.targets, 1.0) | dict(goal.objectives)
    return {name: signs[name] for name in goal.needed}


def _known(study: Study, output: str, sign: float, identical: bool) -> Known:
    goal = study.goal
    levels = [limit.bound for limit in goal.limits if limit.output == output]
    levels += [target.value for name, target in goal.targets.items() if name == output]
    noise = 0.0 if identical else study.noise_variance if output == goal.first else None
    return Known(noise, max((sign * level for level in levels), default=-math.inf))


def _repeats_itself(study: Study, outputs: list[Merged]) -> bool:
    """So declared, or seen in more replicates than could agree by chance, as counts and constants often do."""
    if study.noise_variance == 0 and len(outputs) == 1:
        return True
    repeated = np.flatnonzero(outputs[0].dof)
    if not len(repeated) or any((each.highest > each.lowest).any() for each in outputs):
        return False
    for each in outputs:
        # Where most points share a few values, as with a flag, replicates agree wherever the outcome is nearly sure.
        if 2 * len(np.unique(each.mean)) <= len(each.mean):
            return False
        values = each.mean[repeated[:50]]
        shared = ((each.mean == values[:, None]).sum(axis=1) - 1) / max(len(each.mean) - 1, 1)
        chance = np.maximum(shared, np.where(values == np.round(values), 0.4, 0.02))
        # A count that has always agreed is no sign that a rare event cannot happen.
        if np.minimum(each.dof[repeated[:50]], 2) @ np.log(chance) > math.log(_BY_CHANCE):
            return False
    return True


def _penalties(study: Study, merged: Merged) -> tuple[np.ndarray, list[int]]:
    """The rows that lie beyond a cliff, and one of them to repeat until it is clear that they always do.

    A made-up penalty says only "not here". But if any point has given results on both sides of the gap, the high
    ones are rare losses, which are part of the mean and are modelled as they are.
    """
    none: tuple[np.ndarray, list[int]] = np.zeros(len(merged.points), dtype=bool), []
    means = np.sort(merged.mean)
    heights = means - means[0]
    # Among the first few results, a wide gap may be chance.
    needed = np.where(np.arange(len(means) - 1) < 4, _PENALTY_GAP**2, _PENALTY_GAP)
    for gap in np.flatnonzero((heights[1:] > needed * heights[:-1]) & (heights[:-1] > 0)):
        high, x = merged.mean > means[gap], study.points.units[merged.points]
        if np.ptp(x[~high], axis=0).mean() < 0.1:
            continue  # a cluster of points in one deep well
        if (merged.lowest[high] < 0.5 * (means[gap] + means[gap + 1])).any():
            return none
        if np.count_nonzero(merged.dof[high]) >= 2:
            return high, []
        once = np.flatnonzero(high & (merged.dof == 0))
        distances = np.linalg.norm(x[once] - x[np.argmin(merged.mean)], axis=1)
        return high, merged.points[once[np.argsort(distances)[:1]]].tolist()
    return none
