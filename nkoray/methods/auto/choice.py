"""Which place is the default method's answer at this moment, and what its user should know of the search."""

from dataclasses import replace

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.methods.auto.confirmation import is_refuted
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.front import balanced_order, nondominated, trades_off
from nkoray.methods.auto.search.losses import quantiles
from nkoray.methods.auto.tuning import TUNING
from nkoray.surrogate.region import Region

_PENALTIES = (
    "{count:,} of the points gave results far above all the others. The search took them for penalties and kept "
    "away from them. If they are glitches and not real, set `outliers: drop`."
)
_EXACT = (
    "Repeating a point gave the same result, so the simulator was taken to have no noise and no budget went to "
    "repeats. If it is meant to be random, it is ignoring its seed."
)
_SEED_IGNORED = (
    "Repeating a point gave the same result although it is said to be noisy: the simulator is ignoring its seed. "
    "Repeats are not independent, so no budget went to them, and the interval is that of one increment."
)
_UNCONFIRMED = (
    "No result confirms this answer, so its interval is the model's and may be too narrow. A larger budget would "
    "confirm it."
)


def choose(search: Search) -> Answer:
    study, dataset = search.study, search.dataset
    answer = _exact(search) if dataset.is_exact else _confirmed(search) or _unconfirmed(search)
    notes = [_UNCONFIRMED] * (answer.holdout is None and study.remaining == 0)
    if dataset.repeats_itself and study.noise_variance != 0:
        notes.append(_EXACT if dataset.is_exact else _SEED_IGNORED)
    if len(dataset.avoided) and not dataset.dropped:
        notes.append(_PENALTIES.format(count=len(dataset.avoided)))
    return replace(answer, notes=tuple(notes))


def modelled(search: Search, region: Region, place: np.ndarray) -> Answer:
    """A place with its value by a region's models, for the convergence curve."""
    goal, estimator = (
        search.study.goal,
        Estimator(search.study, [replace(region, radius=None)], search.dataset),
    )
    value = goal.value({name: estimator.modelled(name, place[None])[0] for name in goal.aims})
    return Answer(place, value.value, value.sd)


def being_confirmed(search: Search) -> Answer | None:
    """By the models until its first result is in."""
    study, confirmation = search.study, search.state.confirming
    if confirmation is None or confirmation.answer.point >= len(study.points):
        return None
    place = study.points.units[confirmation.answer.point]
    if (outputs := search.estimator.all_measured(confirmation.answer)) is None:
        return modelled(search, search.estimator.regions[0], place)
    value = study.goal.value(outputs)
    return Answer(place, value.value, value.sd)


def _confirmed(search: Search) -> Answer | None:
    if (confirmation := search.state.confirming) is None:
        return None
    estimator, holdout = search.estimator, confirmation.answer
    if not estimator.all_measured(holdout) or is_refuted(estimator, confirmation):
        return None
    places = np.array([search.study.points.units[holdout.point], *confirmation.others])
    front = _still_trading_off(search, estimator.regions[-1], places)
    return Answer(
        places[0], holdout=holdout, baseline=confirmation.baseline, front=front, regions=estimator.regions
    )


def _unconfirmed(search: Search) -> Answer:
    """If the model has misled once, or has few points to go by, the answer is one that was seen to be good."""
    merit, few = search.trusted(), TUNING.modelling_points(search.study.space.dimension)
    places = search.best_places(
        merit, measured=search.state.confirming is not None or len(search.dataset.first) < few
    )
    front = _still_trading_off(search, merit.region, places)
    return Answer(places[0], front=front, regions=search.regions.latest())


def _still_trading_off(search: Search, region: Region, places: np.ndarray) -> np.ndarray:
    """By the models as they are now, which may no longer find every row a trade-off. The first stays."""
    losses = search.study.goal.losses(quantiles(region.posteriors(places)))
    others = np.flatnonzero(trades_off(losses, losses[0]))
    return places[[0, *others[nondominated(losses[others])]]]


def _exact(search: Search) -> Answer:
    """Without noise, the answer is the best point measured."""
    goal, first = search.study.goal, search.dataset.first
    means = {name: data.means for name, data in search.dataset.outputs.items()}
    slacks, losses = goal.slacks(means), goal.losses(means)
    spreads = slacks.std(axis=0)
    violation = (np.maximum(-slacks, 0.0) / np.where(spreads, spreads, 1.0)).sum(axis=1)
    rows = np.flatnonzero(violation <= violation.min())
    rows = rows[nondominated(losses[rows])]
    rows = rows[balanced_order(losses[rows])]
    return Answer(first.x[rows[0]], holdout=Holdout(int(first.merged.points[rows[0]])), front=first.x[rows])
