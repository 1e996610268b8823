"""Several losses: the trade-offs by the models' means, and what a result could add to them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from nkoray.methods.auto.search.candidates import moved
from nkoray.methods.auto.search.limits import LIKELY, Margin
from nkoray.methods.auto.search.losses import SampledLoss, quantiles
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.tuning import TUNING
from nkoray.space import Space
from nkoray.study import Goal
from nkoray.surrogate.region import Posteriors

_DEEPEST = 10.0  # in spans of the front: one wild draw must not outweigh all the others


class Hypervolume(SampledLoss):
    """The volume that the front dominates, as an average over rays from its reference (Golovin and Zhang 2020).

    `front` holds the losses at the best places known. As a single loss it is the distance from their ideal,
    which is least at a balanced trade-off.
    """

    def __init__(self, goal: Goal, front: np.ndarray) -> None:
        super().__init__(goal)
        self._front = front

    def moments(self, posteriors: Posteriors) -> tuple[np.ndarray, np.ndarray]:
        mean, worse = (
            _scaled(self.goal.losses(quantiles(posteriors, sds)), self._front) for sds in (0.0, 1.0)
        )
        return _imbalance(mean), np.abs(worse - mean).mean(axis=1)

    def log_improvement(self, posteriors: Posteriors, best: float, feasible: np.ndarray) -> np.ndarray:
        """A place can be reported without being measured, so only what the models do not yet know is a gain."""
        known = np.vstack(
            [self._front, self.goal.losses(quantiles(posteriors, TUNING.front_caution))[feasible]]
        )
        reached = _volumes(known[:, None], self._front, TUNING.draws).max(axis=0)
        gains = np.maximum(_volumes(self.draws(posteriors), self._front, TUNING.draws) - reached, 0.0)
        return np.log(gains.mean(axis=1) + 1e-9 * np.minimum(self.moments(posteriors)[1], 1.0) + 1e-300)


def front_merit(merit: Merit) -> Merit:
    return replace(merit, loss=Hypervolume(merit.goal, best_trade_offs(merit, merit.region.x, LIKELY)[1]))


def nondominated(losses: np.ndarray) -> np.ndarray:
    """The rows that no other beats or equals in every column; of equal rows, the first."""
    left, kept = np.lexsort(losses.T[::-1]), []
    while len(left):
        kept.append(left[0])
        left = left[(losses[left] < losses[left[0]]).any(axis=1)]
    return np.array(kept, dtype=int)


def trades_off(losses: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each row is better than `other` in some column, and worse in another."""
    return np.logical_and((losses < other).any(axis=1), (losses > other).any(axis=1))


def balanced_order(losses: np.ndarray) -> np.ndarray:
    return np.argsort(_imbalance(_scaled(losses, losses)), kind="stable")


def best_trade_offs(merit: Merit, places: np.ndarray, margin: Margin) -> tuple[np.ndarray, np.ndarray]:
    """The feasible places that none dominates, or else the least violating one, and their losses: balanced first."""
    posteriors = merit.region.posteriors(places)
    shortfall = _shortfall(merit, places, posteriors, margin)
    losses = merit.goal.losses(quantiles(posteriors, TUNING.front_caution))
    rows = np.flatnonzero(shortfall <= shortfall.min())
    rows = rows[nondominated(losses[rows])]
    rows = rows[balanced_order(losses[rows])]
    return places[rows], losses[rows]


def search_front(space: Space, merit: Merit, margin: Margin, rng: np.random.Generator) -> np.ndarray:
    """A bounded number of places that span the models' front, by mutating the best ones with ever smaller steps."""
    places, losses = best_trade_offs(merit, merit.region.x, margin)
    for generation in range(TUNING.generations):
        offspring = _offspring(space, merit, places, TUNING.finest_mutation / (1 + generation), rng)
        places, losses = best_trade_offs(merit, np.vstack([places, offspring]), margin)
        if len(losses) > 2 * TUNING.draws:
            leading = _volumes(losses[:, None], losses, 2 * TUNING.draws).argmax(axis=0)
            places = places[np.union1d(losses.argmin(axis=0), leading)]
    places = _hedged(
        merit, places, _offspring(space, merit, places, TUNING.hedging_mutation, rng), margin, rng
    )
    return places[
        balanced_order(merit.goal.losses(quantiles(merit.region.posteriors(places), TUNING.front_caution)))
    ]


def _offspring(
    space: Space, merit: Merit, places: np.ndarray, least: float, rng: np.random.Generator
) -> np.ndarray:
    """Steps from the places and from blends of two, of lengths down to `least` times the longest."""
    column = (TUNING.offspring, 1)
    parents = places[rng.integers(len(places), size=(2, TUNING.offspring))]
    blend = np.where(rng.random(column) < TUNING.blending_share, rng.uniform(*TUNING.blend, column), 0.0)
    origins = parents[0] + blend * (parents[1] - parents[0]) * (np.array(space.categories) == 0)
    reach = TUNING.mutation * least ** rng.random(column)
    return space.repair(moved(space, merit.region, np.clip(origins, 0, 1), reach, rng), places[0])


def _hedged(
    merit: Merit, front: np.ndarray, neighbours: np.ndarray, margin: Margin, rng: np.random.Generator
) -> np.ndarray:
    """The rows that add most to the hypervolume that is expected, none beating another by the models' means.

    The means' own front is one thin line, which the true one seldom follows. A neighbour that is nearly as good by
    the means may be where the true front runs.
    """
    goal, places, count = merit.goal, np.vstack([front, neighbours]), TUNING.front_draws
    posteriors = merit.region.posteriors(places)
    means, shortfall = goal.losses(quantiles(posteriors)), _shortfall(merit, places, posteriors, margin)
    if shortfall[: len(front)].min() > 0:
        return front
    draws = {name: posteriors[name].unwarped(posteriors[name].sample(count, rng)) for name in goal.aims}
    volumes = _volumes(goal.losses(draws), means[: len(front)], count)
    rows: list[int] = []
    reached, is_open = np.zeros(count), shortfall == 0
    ends = list(means[: len(front)].argmin(axis=0))
    while len(rows) < TUNING.front_rows and is_open.any():
        gains = np.where(is_open, np.maximum(volumes - reached, 0.0).sum(axis=1), -1.0)
        ends = [row for row in ends if is_open[row]]
        if not ends and gains.max() <= 0:
            break
        rows.append(row := ends[0] if ends else int(np.argmax(gains)))
        reached = np.maximum(reached, volumes[row])
        is_open &= trades_off(means, means[row])
    return places[rows]


def _shortfall(merit: Merit, places: np.ndarray, posteriors: Posteriors, margin: Margin) -> np.ndarray:
    may_fail = merit.log_chance(places) < TUNING.doubtful_chance
    return merit.shortfall(places, merit.limits.slack(posteriors, margin)) + may_fail


def _scaled(losses: np.ndarray, front: np.ndarray) -> np.ndarray:
    ideal = front.min(axis=0)
    return (losses - ideal) / np.maximum(np.ptp(front, axis=0), 1e-9 * np.abs(ideal) + 1e-100)


def _imbalance(scaled: np.ndarray) -> np.ndarray:
    return scaled.max(axis=1) + TUNING.balance * scaled.sum(axis=1)


def _volumes(losses: np.ndarray, front: np.ndarray, count: int) -> np.ndarray:
    """For each place and each of `count` rays, a volume. The best on each ray, averaged, is the hypervolume.

    `losses` are by place, draw and loss. Each draw has one ray, so one average covers both.
    """
    depth = np.clip(1 + TUNING.beyond_nadir - _scaled(losses, front), 0.0, _DEEPEST)
    rays = _rays(front.shape[1], count)
    return np.minimum.reduce([depth[..., axis] / ray for axis, ray in enumerate(rays.T)]) ** front.shape[1]


@cache
def _rays(losses: int, count: int) -> np.ndarray:
    """Directions spread evenly over the positive part of the sphere."""
    rays = ndtri(0.5 + 0.5 * qmc.Halton(losses, seed=1).random(count)) + 1e-9
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
