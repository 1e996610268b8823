"""Several objectives: the trade-offs by the models' means, and what a result could add to them."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from nkoray.methods.auto.modelling.outlook import Outlook, outlook_at
from nkoray.methods.auto.search.candidates import moved
from nkoray.methods.auto.search.judge import Judge
from nkoray.methods.auto.search.limits import Margin
from nkoray.methods.auto.search.losses import Loss, normal_draws
from nkoray.space import Space

_BEYOND_NADIR = 0.2  # where the hypervolume's reference lies, in spans of the front
_CAUTION = 0.5  # SDs added to each objective, so that no place joins the front for being unknown
_MOST_ROWS = 60
_GENERATIONS, _OFFSPRING = 12, 300
_DRAWS = 1024


class Hypervolume(Loss):
    """The volume that the front dominates, as an average over rays from its reference (Golovin and Zhang 2020).

    `front` holds the objectives, low being good, at the best places known. As a single loss it is the distance
    from their ideal, which is least at a balanced trade-off.
    """

    def __init__(self, outputs: tuple[str, ...], front: np.ndarray) -> None:
        self.outputs, self._front = outputs, front
        self._ideal, span = front.min(axis=0), np.ptp(front, axis=0)
        self._span = np.maximum(span, 1e-9 * np.abs(self._ideal) + 1e-100)

    def moments(self, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        sds = np.column_stack([outlook[name].unwarped_sd for name in self.outputs]) / self._span
        return self.of_values({name: outlook[name].unwarped() for name in self.outputs}), sds.mean(axis=1)

    def of_values(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        scaled = (np.column_stack([values[name] for name in self.outputs]) - self._ideal) / self._span
        return scaled.max(axis=1) + 0.05 * scaled.sum(axis=1)

    def log_improvement(self, outlook: Outlook, best: float, feasible: np.ndarray) -> np.ndarray:
        """A place can be reported without being measured, so only what the models do not yet know is a gain."""
        known = self.volumes(np.vstack([self._front, objectives(self.outputs, outlook, _CAUTION)[feasible]]))
        deviates = normal_draws(len(self.outputs))
        draws = np.stack([outlook[name].unwarped(deviates[k]) for k, name in enumerate(self.outputs)], axis=2)
        gains = np.maximum(self.along_own_rays(draws) - known.max(axis=0), 0.0)
        return np.log(gains.mean(axis=1) + 1e-9 * np.minimum(self.moments(outlook)[1], 1.0) + 1e-300)

    def volumes(self, values: np.ndarray, rays: int = 128) -> np.ndarray:
        """For each row and each ray, a volume. The best on each ray, averaged, is the hypervolume up to a factor."""
        return self._along_rays(values[:, None, :], _rays(len(self.outputs), rays))

    def along_own_rays(self, draws: np.ndarray) -> np.ndarray:
        """The volumes of draws by place, draw and objective. Each draw has one ray, so one average covers both."""
        return self._along_rays(draws, _rays(len(self.outputs), draws.shape[1]))

    def _along_rays(self, values: np.ndarray, rays: np.ndarray) -> np.ndarray:
        depth = np.clip(1 + _BEYOND_NADIR - (values - self._ideal) / self._span, 0.0, 10.0)
        lengths = depth[..., 0] / rays[:, 0]
        for axis in range(1, len(self.outputs)):
            lengths = np.minimum(lengths, depth[..., axis] / rays[:, axis])
        return lengths ** len(self.outputs)


def objectives(outputs: tuple[str, ...], outlook: Outlook, caution: float) -> np.ndarray:
    return np.column_stack([outlook[name].unwarped(caution) for name in outputs])


def nondominated(values: np.ndarray) -> np.ndarray:
    """The rows that no other beats or equals in every column; of equal rows, the first."""
    left, kept = np.lexsort(values.T[::-1]), []
    while len(left):
        kept.append(left[0])
        left = left[(values[left] < values[left[0]]).any(axis=1)]
    return np.array(kept, dtype=int)


def best_trade_offs(judge: Judge, places: np.ndarray, margin: Margin) -> tuple[np.ndarray, np.ndarray]:
    """The feasible places that none dominates, or else the least violating one, with their objectives."""
    outlook = outlook_at(judge.region, places)
    shortfall = _shortfall(judge, places, outlook, margin)
    rows = np.flatnonzero(shortfall <= shortfall.min())
    values = objectives(judge.loss.outputs, outlook, _CAUTION)[rows]
    best = nondominated(values)
    return places[rows[best]], values[best]


def balanced_first(judge: Judge, places: np.ndarray) -> np.ndarray:
    names = judge.loss.outputs
    values = objectives(names, outlook_at(judge.region, places), _CAUTION)
    return places[np.argsort(Hypervolume(names, values).of_values(dict(zip(names, values.T, strict=True))))]


def search_front(space: Space, judge: Judge, margin: Margin, rng: np.random.Generator) -> np.ndarray:
    """A bounded number of places that span the models' front, by mutating the best ones with ever smaller steps."""
    places, values = best_trade_offs(judge, judge.region.x, margin)
    for generation in range(_GENERATIONS):
        offspring = _offspring(space, judge, places, 0.03 / (1 + generation), rng)
        places, values = best_trade_offs(judge, np.vstack([places, offspring]), margin)
        if len(values) > 3 * _MOST_ROWS:
            leading = Hypervolume(judge.loss.outputs, values).volumes(values, 256).argmax(axis=0)
            places = places[np.union1d(values.argmin(axis=0), leading)]
    return _hedged(judge, places, _offspring(space, judge, places, 0.1, rng), margin, rng)


def _offspring(
    space: Space, judge: Judge, places: np.ndarray, least: float, rng: np.random.Generator
) -> np.ndarray:
    """Steps from the places and from blends of two, of lengths down to `least` times the longest."""
    parents = places[rng.integers(len(places), size=(2, _OFFSPRING))]
    blend = np.where(rng.random((_OFFSPRING, 1)) < 0.3, rng.uniform(-0.2, 0.5, (_OFFSPRING, 1)), 0.0)
    origins = parents[0] + blend * (parents[1] - parents[0]) * (np.array(space.categories) == 0)
    reach = 0.6 * least ** rng.random((_OFFSPRING, 1))
    return space.repair(moved(space, judge.region, np.clip(origins, 0, 1), reach, rng), places[0])


def _hedged(
    judge: Judge, front: np.ndarray, neighbours: np.ndarray, margin: Margin, rng: np.random.Generator
) -> np.ndarray:
    """The rows that add most to the hypervolume that is expected, none beating another by the models' means.

    The means' own front is one thin line, which the true one seldom follows. A neighbour that is nearly as good by
    the means may be where the true front runs.
    """
    names, places = judge.loss.outputs, np.vstack([front, neighbours])
    outlook = outlook_at(judge.region, places)
    means, shortfall = objectives(names, outlook, 0.0), _shortfall(judge, places, outlook, margin)
    if shortfall[: len(front)].min() > 0:
        return front
    draws = [outlook[name].response.warp.inverse(outlook[name].draws(_DRAWS, rng)) for name in names]
    volumes = Hypervolume(names, means[: len(front)]).along_own_rays(np.stack(draws, axis=2))
    rows: list[int] = []
    reached, is_open = np.zeros(_DRAWS), shortfall == 0
    ends = list(means[: len(front)].argmin(axis=0))
    while len(rows) < _MOST_ROWS and is_open.any():
        gains = np.where(is_open, np.maximum(volumes - reached, 0.0).sum(axis=1), -1.0)
        ends = [row for row in ends if is_open[row]]
        if not ends and gains.max() <= 0:
            break
        rows.append(row := ends[0] if ends else int(np.argmax(gains)))
        reached = np.maximum(reached, volumes[row])
        is_open &= trades_off(means, means[row])
    return places[rows]


def trades_off(values: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each row is better than `other` in some column, and worse in another."""
    return np.logical_and((values < other).any(axis=1), (values > other).any(axis=1))


def _shortfall(judge: Judge, places: np.ndarray, outlook: Outlook, margin: Margin) -> np.ndarray:
    return judge.shortfall(places, judge.limits.slack(outlook, margin)) + (judge.log_chance(places) < -2)


@cache
def _rays(outputs: int, count: int) -> np.ndarray:
    """Directions spread evenly over the positive part of the sphere."""
    rays = ndtri(0.5 + 0.5 * qmc.Halton(outputs, seed=1).random(count)) + 1e-9
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
