"""The allowed region: a list if it is short, and otherwise a set of places known to lie in it."""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nkoray.space.constraints import System
from nkoray.space.region.finding import emptiness, find_places
from nkoray.space.region.projection import settle
from nkoray.space.region.walk import WALKERS, spread_out, walk

_TRIAL_DRAWS = 4096
_LEAST_SHARE_FOR_REJECTION = 0.02
_STEPS_TO_A_NEW_PLACE = 16
_HALVINGS = 8


class AllowedRegion:
    """All that it holds follows from the constraints alone, so a resumed study samples as the first run would."""

    def __init__(self, system: System, guesses: np.ndarray) -> None:
        self.system, self.guesses, box = system, guesses, system.box
        rng = np.random.default_rng(0)
        small = (listed := box.short_list()) is not None
        drawn = box.snap(rng.random((_TRIAL_DRAWS, box.dimension))) if listed is None else listed
        self._found = drawn[system.allows(drawn)]
        self._share = len(self._found) / len(drawn)
        self.listed = self._found if small else None
        if not small and self._share < _LEAST_SHARE_FOR_REJECTION:
            self._found = np.vstack([self._found, find_places(system, guesses, rng)])
        if not len(self._found):
            raise emptiness(system, drawn if small else None)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        box = self.system.box
        if self.listed is not None:
            return self.listed[rng.integers(len(self.listed), size=count)]
        if self._share < _LEAST_SHARE_FOR_REJECTION:
            walkers = self._known[np.resize(rng.permutation(WALKERS), count)]
            return walk(self.system, walkers, self._known, _STEPS_TO_A_NEW_PLACE, rng)
        places = np.empty((0, box.dimension))
        while len(places) < count:
            draws = min(math.ceil(1.2 * (count - len(places)) / self._share) + 4, 50_000)
            drawn = box.snap(rng.random((draws, box.dimension)))
            places = np.vstack([places, drawn[self.system.allows(drawn)]])
        return places[:count]

    def repair(self, places: np.ndarray, anchor: np.ndarray | None) -> np.ndarray:
        system = self.system
        anchors = None if anchor is None else np.broadcast_to(system.box.snap(anchor), places.shape)
        if anchors is not None and any(predicate.function is None for predicate in system.predicates):
            return anchors.copy()  # without the function, no other place is known to be allowed
        rows = np.flatnonzero(~system.allows(places))
        if not len(rows):
            return places
        if self.listed is not None:
            places[rows] = self._nearest_known(places[rows])
            return places
        wanted = places[rows]
        places[rows] = settle(system, wanted)
        failed = ~system.allows(places[rows])
        rows, wanted = rows[failed], wanted[failed]
        if len(rows):
            inside = self._nearest_known(places[rows])
            if anchors is not None:
                inside = np.where(system.allows(anchors[rows])[:, None], anchors[rows], inside)
            places[rows] = self._draw_back(wanted, inside)
        return places

    @cached_property
    def _known(self) -> np.ndarray:
        if self.listed is not None:
            return self.listed
        rng = np.random.default_rng(1)
        if self._share < _LEAST_SHARE_FOR_REJECTION:
            return spread_out(self.system, self._found, rng)
        return self.sample(WALKERS, rng)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._known[:, self.system.involved])

    def _nearest_known(self, places: np.ndarray) -> np.ndarray:
        """Axes that no constraint names stay as they are."""
        involved = self.system.involved
        return np.where(involved, self._known[self._tree.query(places[:, involved])[1]], places)

    def _draw_back(self, outside: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """By bisection, the last allowed places on the way from `inside` to `outside`."""
        best = inside = np.where(self.system.involved, inside, outside)
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            tried = settle(self.system, middle) if self.system.equal.any() else self.system.box.snap(middle)
            allowed = self.system.allows(tried)[:, None]
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
            best = np.where(allowed, tried, best)
        return best
