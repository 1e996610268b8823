"""Whether the search can stop before its budget is spent."""

from collections.abc import Callable

import numpy as np

from nkoray.methods.auto.search.candidates import candidates
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.limits import Margin
from nkoray.methods.auto.search.losses import quantiles
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.state import Looks
from nkoray.methods.auto.tuning import TUNING


def has_converged(search: Search) -> bool:
    """Whether `tolerance` is met, or a simulator that repeats itself has had all the points that can help."""
    study, state = search.study, search.state
    own_points = len(study.points) - len(study.observations.earlier)
    if search.dataset.repeats_itself and own_points >= search.pacing.most_exact_points:
        return True
    if study.tolerance is None:
        state.stopping = Looks()
        return False
    last = state.stopping
    agreed = last.agreed if last.tolerance and last.tolerance <= study.tolerance else 0
    if agreed < TUNING.looks and not search.pacing.opening and study.planned >= last.next_at:
        flat = _is_flat(search, study.tolerance)
        agreed = (agreed + 1) * (not flat and _is_within(search, search.trusted(), study.tolerance))
        state.stopping = Looks(study.tolerance, agreed, int(TUNING.look_growth * study.planned) + 1, flat)
    return agreed >= TUNING.looks


def _is_within(search: Search, merit: Merit, tolerance: float) -> bool:
    """Whether the answer is probably that near the best that the models think possible (Wilson 2024).

    The draws are from the trust region's models, and from the whole space's for what lies outside it.
    """
    answer = search.best_places(merit, search.proof())[0]
    losses = _drawn_losses(search, merit, answer, merit.region.holds)
    near = np.isfinite(losses[0]) & (losses[0] <= losses.min(axis=0) + tolerance)
    if (
        near.mean() < TUNING.confidence
        or losses[0, near].std() > TUNING.resolution * TUNING.humility * tolerance
    ):
        return False
    if merit.region.radius is not None:
        whole = search.merit(search.regions.whole())
        outside = _drawn_losses(search, whole, answer, lambda places: ~merit.region.holds(places))[1:]
        near &= losses[0] <= outside.min(axis=0, initial=np.inf) + tolerance
    return bool(near.mean() >= TUNING.confidence)


def _is_flat(search: Search, tolerance: float) -> bool:
    """Whether most of the space looks as good as the best of it. Flat ground says nothing of what lies between."""
    study, whole = search.study, search.regions.whole()
    if len(search.dataset.first) >= min(TUNING.covering_points, study.space.size):
        return False
    places = np.vstack([whole.x, study.space.sample(TUNING.stopping_draws, search.rng)])
    values = study.goal.drawn_values(quantiles(whole.posteriors(places)))
    return bool(np.median(values[len(whole.x) :]) < values.min() + tolerance)


def _drawn_losses(
    search: Search, merit: Merit, answer: np.ndarray, counts: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A column for each draw: the loss at the answer and then at its rivals, infinite where it is not feasible."""
    space, rng = search.study.space, search.rng
    places = np.vstack(
        [candidates(space, merit.region, answer, merit.anchors, rng) for _ in range(TUNING.stopping_batches)]
    )
    places = np.unique(places[counts(places) & (merit.log_chance(places) > TUNING.hopeless_chance)], axis=0)
    if len(places):
        places = places[
            merit.ranking(places, -TUNING.optimism, Margin(-TUNING.safe_sds))[: TUNING.stopping_rivals]
        ]
    draws = {
        name: each.unwarped(each.sample(TUNING.stopping_draws, rng, TUNING.humility))
        for name, each in merit.region.posteriors(np.vstack([answer, places])).items()
    }
    return np.where((merit.goal.slacks(draws) >= 0).all(axis=-1), merit.goal.drawn_values(draws), np.inf)
