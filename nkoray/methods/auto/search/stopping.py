"""Whether the search can stop before its budget is spent."""

from collections.abc import Callable

import numpy as np

from nkoray.methods.auto.modelling.outlook import outlook_at
from nkoray.methods.auto.search.candidates import candidates
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.judge import Judge
from nkoray.methods.auto.search.limits import Margin

_DRAWS = 200
_RIVALS = 150
_BATCHES = 5  # of candidates, among which the rivals are found
_CONFIDENCE = 0.95
_HUMILITY = 2.2  # times the models' SDs, which leave out that their hyperparameters are uncertain
_RESOLUTION = (
    0.7  # the answer's SD, in tolerances: distant slopes alone place a minimum only if it is a parabola
)
_LOOK_GROWTH = 1.15  # between looks, each of which is another chance to stop by luck
_LOOKS = 2  # in a row that must agree: one alone often follows a lucky fit


def has_converged(search: Search) -> bool:
    """Whether `tolerance` is met, or a simulator that repeats itself has had all the points that can help."""
    study, memory = search.study, search.memory
    own_points = len(study.points) - len(study.observations.earlier)
    if search.evidence.repeats_itself and own_points >= search.pacing.most_exact_points:
        return True
    if study.tolerance is None:
        return False
    within, agreed = memory.get("looks", (np.inf, 0))
    agreed *= within <= study.tolerance
    if agreed >= _LOOKS:
        return True
    if search.pacing.opening or study.planned < memory.get("next_look", 0):
        return False
    memory["next_look"] = int(_LOOK_GROWTH * study.planned) + 1
    agreed = (agreed + 1) * _is_within(search, search.trusted(), study.tolerance)
    memory["looks"] = [study.tolerance, agreed]
    return agreed >= _LOOKS


def _is_within(search: Search, judge: Judge, tolerance: float) -> bool:
    """Whether the answer is probably that near the best that the models think possible (Wilson 2024).

    The draws are from the trust region's models, and from the whole space's for what lies outside it.
    """
    answer = search.best_places(judge)[0]
    losses = _drawn_losses(search, judge, answer, judge.region.holds)
    near = np.isfinite(losses[0]) & (losses[0] <= losses.min(axis=0) + tolerance)
    if near.mean() < _CONFIDENCE or losses[0, near].std() > _RESOLUTION * _HUMILITY * tolerance:
        return False
    if judge.region.radius is not None:
        whole = search.judge(search.regions.whole())
        outside = _drawn_losses(search, whole, answer, lambda places: ~judge.region.holds(places))[1:]
        near &= losses[0] <= outside.min(axis=0, initial=np.inf) + tolerance
    return bool(near.mean() >= _CONFIDENCE)


def _drawn_losses(
    search: Search, judge: Judge, answer: np.ndarray, counts: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A column for each draw: the loss at the answer and then at its rivals, infinite where it is not feasible."""
    space, rng = search.study.space, search.rng
    places = np.vstack([candidates(space, judge.region, answer, judge.anchors, rng) for _ in range(_BATCHES)])
    places = np.unique(places[counts(places) & (judge.log_chance(places) > -4)], axis=0)
    places = np.vstack(
        [answer, places[judge.ranking(places, -2.5, Margin(-2.0))[:_RIVALS]] if len(places) else places]
    )
    warped = {
        name: each.draws(_DRAWS, rng, _HUMILITY) for name, each in outlook_at(judge.region, places).items()
    }
    losses = judge.loss.of_values(
        {name: judge.region.responses[name].warp.inverse(y) for name, y in warped.items()}
    )
    for name, side, bound in zip(judge.limits.outputs, judge.limits.sides, judge.limits.bounds, strict=True):
        losses = np.where(side * (bound - warped[name]) >= 0, losses, np.inf)
    return losses
