"""Setting wild results aside, so that one of them cannot flatten the whole model."""

from dataclasses import dataclass

import numpy as np

from nkoray.observations import Merged
from nkoray.study import Study
from nkoray.surrogates.noise import merged_observations

_FENCE = 12.0  # in robust SDs of the first results, which are spread over the whole space
_FEWEST = 6
_WORTHWHILE = 4.0


@dataclass(frozen=True)
class Screened:
    merged: Merged
    too_high: np.ndarray  # points that the search should treat like failures
    too_low: np.ndarray  # points that are believed only once a replicate agrees


def screen(study: Study, design_size: int) -> Screened:
    merged, none = merged_observations(study, _WORTHWHILE), np.empty(0, dtype=int)
    leading = merged.points[: max(design_size, 10)].tolist()
    observations = study.observations
    firsts = [(observations.values(point) or [observations.mean(point)])[0] for point in leading]
    centre, spread = _centre_and_spread(firsts)
    fence = _FENCE * spread
    if len(firsts) < _FEWEST or fence == 0:
        return Screened(merged, none, none)
    merged = _without_wild_replicates(study, merged, centre, fence)
    height = merged.mean - centre
    trusted = (merged.dof > 0) | (merged.weight > 1) | (height > -fence)
    low = ~trusted & (height < 3 * height[trusted].min(initial=0.0))
    high = height > fence
    if not (low | high).any() or (low | high).all():
        return Screened(merged, none, none)
    return Screened(merged.select(~(low | high)), merged.points[high], merged.points[low])


def _without_wild_replicates(study: Study, merged: Merged, centre: float, fence: float) -> Merged:
    rows = np.flatnonzero(merged.squares > 0.5 * fence * fence)
    if len(rows):
        merged = merged.select(np.arange(len(merged.points)))
    for row in rows:
        values = np.array(study.observations.values(merged.points[row]))
        if len(values) != study.observations.time[merged.points[row]]:
            continue  # a chain's estimates cannot be taken apart
        middle, spread = _centre_and_spread(values.tolist())
        if len(values) == 2:
            middle, spread = values[np.argmin(np.abs(values - centre))], 0.0
        tame = values[np.abs(values - middle) <= max(fence, _FENCE * spread)]
        merged.reported[row] *= len(values) / len(tame)
        merged.mean[row], merged.weight[row] = tame.mean(), len(tame)
        merged.squares[row], merged.dof[row] = len(tame) * tame.var(), len(tame) - 1
    return merged


def _centre_and_spread(values: list[float]) -> tuple[float, float]:
    """The median, and the median deviation from it scaled to be the SD of a normal law."""
    middle = len(values) // 2
    centre = sorted(values)[middle]
    return centre, 1.4826 * sorted(abs(value - centre) for value in values)[middle]
