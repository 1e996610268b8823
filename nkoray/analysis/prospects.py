"""What else the models see: other good settings, and whether a better one may yet be found."""

from typing import NamedTuple

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.study import Z95, Limit

_APART = 0.1  # of some parameter's range, for two settings to be distinct
_MOST_RANKED = 3000


class Price(NamedTuple):
    """What a requirement costs: nearby, its output would reach `level` and the objective gain `gain`."""

    limit: Limit
    level: float
    gain: float


def best_distinct(analysis: Analysis, count: int) -> list[int]:
    """Measured points, the best by the models first, each apart from the answer and from those before it.

    Points that the models expect to miss a constraint are left out.
    """
    goal, measured = analysis.goal, analysis.evidence.outputs[analysis.named(None)]
    rows = np.arange(len(measured.points))
    if len(rows) > _MOST_RANKED:
        sign = next(iter(goal.objectives.values()), 0.0)
        rows = np.argsort(sign * measured.mean, kind="stable")[:_MOST_RANKED]
    places = measured.units[rows]
    open_ = analysis.space.allows(places)
    for limit in goal.limits:
        open_ &= limit.sign * (analysis.model(limit.output).mean(places) - limit.bound) <= 0
    loss, chosen, last = _loss(analysis, places), list[int](), analysis.answer
    least = np.where(analysis.space.categories, 1e-9, _APART)
    while len(chosen) < count and (open_ := open_ & (np.abs(places - last) >= least).any(axis=1)).any():
        row = int(np.where(open_, loss, np.inf).argmin())
        chosen.append(int(measured.points[rows[row]]))
        last = places[row]
    return chosen


def room_to_improve(analysis: Analysis) -> float:
    """The most that another setting gains on the answer in the one objective, if the model errs there by one SD.

    The setting must meet each constraint by the answer's margin, or by as much as would confirm it.
    """
    ((name, sign),) = analysis.goal.objectives.items()
    model = analysis.model(name)
    places = np.vstack([analysis.answer, analysis.sample, _around(analysis, 0.3)])
    mean, sd = model.predict(places)
    if model.scale and model.scale.side == sign:  # Improvement lies on the short side of a lopsided band.
        sd = sd / (1 + Z95 * sd / model.scale.distance(mean))
    # What the two places' errors have in common is no prospect.
    gain = sign * (mean[0] - mean) + np.sqrt(np.maximum(sd**2 - sd[0] ** 2, 0.0))
    for limit in analysis.goal.limits:
        mean, sd = analysis.model(limit.output).predict(places)
        margin = limit.sign * (limit.bound - mean)
        gain *= margin >= min(margin[0], 2 * Z95 * sd[0])
    return float(np.max(gain * ~analysis.fails_at(places)))


def prices(analysis: Analysis) -> list[Price]:
    """The requirements that hold the one objective back: just beyond each, the models see a clear gain."""
    ((name, sign),) = analysis.goal.objectives.items()
    places, limits = np.vstack([analysis.answer, _around(analysis, 0.04)]), analysis.goal.limits
    loss = sign * analysis.model(name).mean(places)
    levels = np.array([analysis.model(limit.output).mean(places) for limit in limits])
    excess = np.array(
        [limit.sign * (level - limit.bound) for limit, level in zip(limits, levels, strict=True)]
    )
    misses = excess > np.maximum(excess[:, :1], 0.0)
    better = loss < loss[~misses.any(axis=0)].min() - 2 * analysis.default_tolerance(name)
    found = []
    for index, limit in enumerate(limits):
        if (beyond := better & misses[index] & (misses.sum(axis=0) == 1)).any():
            row = np.where(beyond, excess[index], np.inf).argmin()
            found.append(Price(limit, float(levels[index, row]), float(loss[0] - loss[row])))
    return found


def _around(analysis: Analysis, reach: float) -> np.ndarray:
    """Allowed places at all distances from the answer, up to about `reach` of each parameter's range."""
    directions = np.random.default_rng(0).standard_normal((512, analysis.space.dimension))
    steps = np.geomspace(0.003, reach, len(directions))[:, None] * directions
    return analysis.space.repair(analysis.answer + steps, analysis.answer)


def _loss(analysis: Analysis, places: np.ndarray) -> np.ndarray:
    if analysis.goal.objectives:
        name, sign = next(iter(analysis.goal.objectives.items()))
        return sign * analysis.model(name).mean(places)
    misses = [
        (analysis.model(name).mean(places) - target.value) / (analysis.default_tolerance(name) or 1.0)
        for name, target in analysis.goal.targets.items()
    ]
    return np.sum(np.square(misses), axis=0)
