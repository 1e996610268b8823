"""`outliers: drop`: setting wild results aside, for a program that now and then returns nonsense."""

from dataclasses import dataclass

import numpy as np

from nkoray.study import Merged, Observations
from nkoray.surrogate.data import OutputData

FENCE = 12.0  # in robust SDs
_FEWEST = 6
_AGREEING = 4  # results, for a wild value to be real: two glitches in a row are not rare enough
_MOST_EARLIER = 200


@dataclass(frozen=True, eq=False)
class Screened:
    """Merged observations without their wild replicates, and the rows that are wild as a whole."""

    merged: Merged
    dropped: int
    too_high: np.ndarray
    too_low: np.ndarray  # believed only once replicates agree


def screen(data: OutputData, observations: Observations) -> Screened:
    """Wild is judged by the first results of the design, or else of the earlier points: they span the response."""
    merged, sign, earlier = data.merged, data.sign, len(observations.earlier)
    spread_out = merged.points[earlier : earlier + max(4 * len(data.categories), 2 * _FEWEST)]
    if len(spread_out) < _FEWEST:
        spread_out = merged.points[:: 1 + earlier // _MOST_EARLIER]
    firsts = [observations.results(point).value[0] for point in spread_out.tolist()]
    none = np.zeros(len(merged.points), dtype=bool)
    if len(firsts) < _FEWEST:
        return Screened(merged, 0, none, none)
    centre, spread = centre_and_spread(sign * np.array(firsts))
    if not (fence := FENCE * spread):
        return Screened(merged, 0, none, none)
    tame = _without_wild_replicates(merged, observations, sign, centre, fence)
    height = tame.mean - centre
    trusted = (tame.weight >= _AGREEING) | (height > -fence)
    low = ~trusted & (height < 3 * height[trusted].min(initial=0.0))
    high = (height > fence) & (tame.weight < _AGREEING)
    if (low | high).all():
        low = high = none
    dropped = (merged.dof - tame.dof).sum() + (tame.dof + 1)[low | high].sum()
    return Screened(tame, int(dropped), high, low)


def centre_and_spread(values: np.ndarray) -> tuple[float, float]:
    """The median, and the median deviation from it scaled to be the SD of a normal law."""
    middle = len(values) // 2
    centre = float(np.sort(values)[middle])
    return centre, 1.4826 * float(np.sort(np.abs(values - centre))[middle])


def _without_wild_replicates(
    merged: Merged, observations: Observations, sign: float, centre: float, fence: float
) -> Merged:
    merged = merged.select(np.arange(len(merged.points)))
    for row in np.flatnonzero(merged.highest - merged.lowest > fence):
        results = observations.results(merged.points[row])
        if (results.weight != 1).any():
            continue  # an estimate from several increments cannot be taken apart
        values = sign * results.value
        middle, spread = centre_and_spread(values)
        if len(values) < 5:
            middle, spread = values[np.argmin(np.abs(values - centre))], 0.0
        tame = values[np.abs(values - middle) <= max(fence, FENCE * spread)]
        merged.reported[row] *= len(values) / len(tame)
        merged.mean[row], merged.weight[row] = tame.mean(), len(tame)
        merged.squares[row], merged.dof[row] = len(tame) * tame.var(), len(tame) - 1
        merged.lowest[row], merged.highest[row] = tame.min(), tame.max()
    return merged
