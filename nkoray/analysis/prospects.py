"""What else the models see: other good settings, and whether a better one may yet be found."""

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.study import Z95

_APART = 0.1  # of some parameter's range, for two settings to be distinct
_MOST_RANKED = 3000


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
    rng, space, model = np.random.default_rng(0), analysis.space, analysis.model(name)
    steps = np.geomspace(0.003, 0.3, 512)[:, None] * rng.standard_normal((512, space.dimension))
    places = np.vstack(
        [analysis.answer, analysis.sample, space.repair(analysis.answer + steps, analysis.answer)]
    )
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


def _loss(analysis: Analysis, places: np.ndarray) -> np.ndarray:
    if analysis.goal.objectives:
        name, sign = next(iter(analysis.goal.objectives.items()))
        return sign * analysis.model(name).mean(places)
    misses = [
        (analysis.model(name).mean(places) - target.value) / (analysis.default_tolerance(name) or 1.0)
        for name, target in analysis.goal.targets.items()
    ]
    return np.sum(np.square(misses), axis=0)
