"""Which place is the default method's answer at this moment, and what its user should know of the search."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.inference.rivals import better_point
from nkoray.methods.auto.candidate import is_proved
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.front import balanced_order, nondominated, trades_off
from nkoray.methods.auto.search.losses import quantiles
from nkoray.methods.auto.state import Candidate
from nkoray.methods.auto.tuning import TUNING
from nkoray.phrases import evenly
from nkoray.study import Estimate, Goal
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
_BEATEN = (
    "The results at this setting clearly beat those at the one that the search had fixed, so it is the answer. It was "
    "picked for them, so they confirm nothing, and its intervals are widened. A larger budget would confirm it."
)
_UNCONFIRMED = (
    "No result confirms this answer, so its interval is the model's and may be too narrow. A larger budget would "
    "confirm it."
)


def choose(search: Search) -> Answer:
    study, dataset = search.study, search.dataset
    answer = _exact(search) if dataset.is_exact else _confirmed(search) or _unconfirmed(search)
    notes = [_UNCONFIRMED] * (answer.holdout is None and study.remaining == 0)
    notes += [_BEATEN] * bool(answer.holdout and answer.holdout.picked and not dataset.is_exact)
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
    return _at(place, goal, {name: estimator.modelled(name, place[None])[0] for name in goal.needed})


def _at(place: np.ndarray, goal: Goal, outputs: Mapping[str, Estimate]) -> Answer:
    value = goal.value(outputs)
    return Answer(place, value.value, value.sd, outputs={name: each.value for name, each in outputs.items()})


def being_confirmed(search: Search) -> Answer | None:
    """By the models until its first result is in."""
    study, record = search.study, search.state.confirming
    if record is None or (candidate := record.proven or record.candidate) is None:
        return None
    place = study.points.units[candidate.answer.point]
    if (outputs := search.estimator.all_measured(candidate.answer)) is None:
        return modelled(search, search.estimator.regions[0], place)
    return _at(place, study.goal, outputs)


def _confirmed(search: Search) -> Answer | None:
    if (candidate := _standing(search)) is None:
        return None
    estimator, holdout, baseline = search.estimator, candidate.answer, candidate.baseline
    if rival := better_point(estimator, holdout, baseline):
        holdout, baseline = rival, None
    places = np.array([search.study.points.units[holdout.point], *candidate.others])
    front = _still_trading_off(search, estimator.regions[-1], places)
    return Answer(places[0], holdout=holdout, baseline=baseline, front=front, regions=estimator.regions)


def _standing(search: Search) -> Candidate | None:
    """The latest candidate, if it has a result; but one that is proven, unless the latest is too."""
    study, record = search.study, search.state.confirming
    if record is None:
        return None
    if (latest := record.candidate) is None or latest.answer.point >= len(study.points):
        return record.proven
    if study.outstanding or (study.remaining and not study.stop_reason):
        # To read a study that is still running is to look early.
        latest = latest.at_look(latest.looks + 1)
    if record.proven and not is_proved(search.estimator, latest):
        return record.proven
    return latest if search.estimator.all_measured(latest.answer) else None


def _unconfirmed(search: Search) -> Answer:
    """If the model has misled once, or has few points to go by, the answer is one that was seen to be good."""
    merit, few = search.trusted(), TUNING.modelling_points(search.study.space.dimension)
    places = search.best_places(
        merit, search.proof(), measured=search.state.confirming is not None or len(search.dataset.first) < few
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
    violation, losses = goal.violations(means), goal.losses(means)
    # An earlier result is the answer only once the simulator has given it again.
    violation += np.where(search.study.own_successes[first.merged.points] > 0, 0.0, 1 + violation.max())
    rows = np.flatnonzero(violation <= violation.min())
    rows = rows[nondominated(losses[rows])]
    rows = rows[evenly(len(rows), TUNING.front_rows)]
    rows = rows[balanced_order(losses[rows])]
    point = int(first.merged.points[rows[0]])
    holdout = (
        Holdout.own(search.study, point) if search.study.own_successes[point] else Holdout(point, picked=True)
    )
    return Answer(first.x[rows[0]], holdout=holdout, front=first.x[rows], regions=search.regions.latest())
