"""What else the models see: other good settings, and whether a better one may yet be found."""

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.analysis.analysis import Analysis
from nkoray.study import Z95, Limit

_APART = 0.1  # of some parameter's range, for two settings to be distinct
_RULED_OUT = 3.0  # SDs beyond a limit
_IGNORANT = 0.5  # of an output's spread: a model with a larger SD knows next to nothing there


def best_distinct(analysis: Analysis, count: int, baseline: int | None) -> list[int]:
    """Measured points, the best by the models first, each apart from the answer and from those before it.

    Points that the models expect to miss a constraint are left out, as is the baseline, which has its own figures.
    """
    goal, measured = analysis.goal, analysis.snapshot.first
    places, means = measured.x, analysis.means(measured.x)
    open_ = analysis.space.allows(places) & (goal.slacks(means) >= 0).all(axis=1)
    open_ &= measured.merged.points != baseline
    loss, chosen, last = goal.drawn_values(means), list[int](), analysis.answer
    least = np.where(analysis.space.categories, 1e-9, _APART)
    while len(chosen) < count and (open_ := open_ & (np.abs(places - last) >= least).any(axis=1)).any():
        row = int(np.where(open_, loss, np.inf).argmin())
        chosen.append(int(measured.merged.points[row]))
        last = places[row]
    return chosen


def room_to_improve(analysis: Analysis) -> float:
    """The most that another setting gains on the answer in the one objective, if the model errs there by one SD.

    The setting must meet each constraint by the answer's margin, or by as much as would confirm it.
    """
    sign, model = analysis.goal.sign, analysis.model(analysis.goal.first)
    places = np.vstack([analysis.answer, analysis.sample, _around(analysis, 0.3)])
    mean, sd = model.predict(places)
    # Improvement lies on the short side of a band that a warp makes lopsided.
    warp, level = model.whole.warp, sign * mean
    sd = (level - warp.inverse(2 * warp(level) - warp(level + Z95 * sd))) / Z95
    # What the two places' errors have in common is no prospect.
    gain = sign * (mean[0] - mean) + np.sqrt(np.maximum(sd**2 - sd[0] ** 2, 0.0))
    for limit in analysis.goal.limits:
        mean, sd = analysis.model(limit.output).predict(places)
        margin = limit.slack(mean)
        gain *= margin >= min(margin[0], 2 * Z95 * sd[0])
    return float(np.max(gain * ~analysis.fails_at(places)))


def unexplored_room(analysis: Analysis) -> float:
    """The most that the objective gains at a setting where no requirement's model knows enough to rule it out."""
    goal, places = analysis.goal, np.vstack([analysis.answer, analysis.sample])
    loss, is_open = goal.sign * analysis.model(goal.first).mean(places), ~analysis.fails_at(places)
    for limit in goal.limits:
        model = analysis.model(limit.output)
        mean, sd = model.predict(places)
        # Just beyond a limit that binds, the model is always in some doubt. That is no sign of a local search.
        untried = cdist(places, model.data.x, "chebyshev").min(axis=1) >= _APART
        unknown = sd > _IGNORANT * np.std(model.data.means)
        is_open &= unknown | (untried & (limit.slack(mean) > -_RULED_OUT * sd))
    return float(np.max((loss[0] - loss) * is_open)) if goal.limits else 0.0


def prices(analysis: Analysis) -> list[tuple[Limit, float, float]]:
    """Each requirement that holds the one objective back, a level just beyond it, and the clear gain there."""
    goal, limits = analysis.goal, analysis.goal.limits
    means = analysis.means(np.vstack([analysis.answer, _around(analysis, 0.04)]))
    loss, excess = goal.drawn_values(means), -goal.slacks(means).T
    misses = excess > np.maximum(excess[:, :1], 0.0)
    better = loss < loss[~misses.any(axis=0)].min() - 2 * analysis.default_tolerance(goal.first)
    found = []
    for index, limit in enumerate(limits):
        if (beyond := better & misses[index] & (misses.sum(axis=0) == 1)).any():
            row = np.where(beyond, excess[index], np.inf).argmin()
            found.append((limit, float(means[limit.output][row]), float(loss[0] - loss[row])))
    return found


def _around(analysis: Analysis, reach: float) -> np.ndarray:
    """Allowed places at all distances from the answer, up to about `reach` of each parameter's range."""
    directions = np.random.default_rng(0).standard_normal((512, analysis.space.dimension))
    steps = np.geomspace(0.003, reach, len(directions))[:, None] * directions
    return analysis.space.repair(analysis.answer + steps, analysis.answer)
