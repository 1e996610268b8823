"""The last check of an answer against all that was measured. No model of the mean has a say in it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import TAIL, Holdout
from nkoray.study import Estimate, Goal

_TRIED = 3  # of the points that look best
_SCREENING_SDS = 3.0
_FEWEST_REPEATS, _FEWEST_DOF = 3, 10  # at the point, and in the study


def better_point(estimator: Estimator, answer: Holdout, baseline: Holdout | None = None) -> Holdout | None:
    """The baseline or another point, if its own results clearly beat the answer's: in violation, or else in value."""
    study, goal = estimator.study, estimator.study.goal
    if (found := estimator.all_measured(answer)) is None:
        return None
    if study.baseline not in (None, answer.point):
        # The baseline was not picked for looking good, so all of its results count.
        today = replace(Holdout.own(study, study.baseline), tail=answer.tail)
        gain = estimator.gain(baseline or today, answer)
        if (rival := estimator.all_measured(today)) and _beats(goal, rival, found, gain):
            return today
    points = _promising(estimator, answer, found)
    for point in points[:_TRIED]:
        holdout = replace(Holdout.own(study, point), tail=TAIL / len(estimator.dataset.first), picked=True)
        for rival in (estimator.all_measured(holdout), _by_ranges(estimator, holdout)):
            if rival and _beats(goal, rival, found):
                return holdout
    return None


def _by_ranges(estimator: Estimator, holdout: Holdout) -> dict[str, Estimate] | None:
    """Bounds that need no model of the noise either, since one may have explained a narrow basin away as noise.

    They allow for one more result as extreme as any in the study, and for the widest range of any replicates.
    """
    study, bounds = estimator.study, {}
    if holdout.failures(study) or any(map(study.measure_of, study.goal.needed)):
        return None
    for name in study.goal.needed:
        values, merged = holdout.results(study, name).value, study.observations_of(name).merged(np.inf)
        if len(values) < _FEWEST_REPEATS or merged.dof.sum() < _FEWEST_DOF:
            return None
        widest = float((merged.highest - merged.lowest).max())
        low, high = (
            (values.sum() + end) / (len(values) + 1) for end in (merged.lowest.min(), merged.highest.max())
        )
        bounds[name] = Estimate(float(values.mean()), widest, (low - widest, high + widest))
    return bounds


def _beats(
    goal: Goal, rival: Mapping[str, Estimate], answer: Mapping[str, Estimate], gain: Estimate | None = None
) -> bool:
    """The rival at its worst against the answer at its best. `gain` is the answer's over the rival, if it is known."""
    worst = np.array([min(limit.margin(rival[limit.output]).interval[0], 0.0) for limit in goal.limits])
    best = np.array([min(limit.margin(answer[limit.output]).interval[1], 0.0) for limit in goal.limits])
    if best.any():
        # Met or not, a limit that the answer misses is the yardstick: its least miss counts as one.
        unit = np.where(best < 0, -best, -best.min())
        return bool((worst >= best).all() and (worst / unit).sum() > (best / unit).sum()) or not worst.any()
    if worst.any() or goal.dimension > 1:
        return False
    return gain.interval[1] < 0 if gain else goal.value(rival).interval[1] < goal.value(answer).interval[0]


def _promising(estimator: Estimator, answer: Holdout, found: Mapping[str, Estimate]) -> list[int]:
    """The points that would beat the answer if their noise were the answer's, the likeliest first."""
    study, goal, dataset = estimator.study, estimator.study.goal, estimator.dataset
    points = dataset.first.merged.points
    spread = _SCREENING_SDS * np.sqrt(answer.tries_since(study) / dataset.first.merged.weight)
    ends = [
        {
            name: data.means + side * spread * np.nan_to_num(found[name].sd)
            for name, data in dataset.outputs.items()
            if name in found
        }
        for side in (-1.0, 1.0)
    ]
    scales = [float(np.std(dataset.outputs[limit.output].means)) or 1.0 for limit in goal.limits]
    violation = (np.maximum(-np.minimum(*map(goal.slacks, ends)), 0.0) / scales).sum(axis=1)
    loss, means = (
        np.maximum(*map(goal.drawn_values, ends)),
        {name: each.value for name, each in found.items()},
    )
    own_violation = float((np.maximum(-goal.slacks(means), 0.0) / scales).sum())
    is_better = (violation < own_violation) | ((violation == 0) & (loss < goal.drawn_values(means)))
    is_better &= (study.own_successes[points] > 0) & (points != answer.point) & (points != study.baseline)
    return [int(points[row]) for row in np.lexsort((loss, violation)) if is_better[row]]
