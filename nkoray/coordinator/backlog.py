"""Increments that are decided but not yet on a replica, and which replica should have which."""

from collections import OrderedDict, deque
from collections.abc import Container, Iterable, Sequence
from itertools import islice

from nkoray.cluster.pool import Slot
from nkoray.optimizer import Increment
from nkoray.optimizer.ledger import Place, place_of
from nkoray.simulators.base import MAX_OPEN_CHAINS

_PLACES_WEIGHED = 64


class Backlog:
    def __init__(self) -> None:
        self._in_order: OrderedDict[int, Increment] = OrderedDict()
        self._by_place: OrderedDict[Place, deque[Increment]] = OrderedDict()
        self._begun: set[Place] = set()

    def __len__(self) -> int:
        return len(self._in_order)

    @property
    def first(self) -> Increment:
        return next(iter(self._in_order.values()))

    def add(self, increment: Increment) -> None:
        self._in_order[increment.id] = increment
        self._by_place.setdefault(place_of(increment), deque()).append(increment)

    def put_back(self, increments: Iterable[Increment]) -> None:
        """Return increments to the front, in the order of their ids."""
        for increment in sorted(increments, key=lambda increment: -increment.id):
            self._in_order[increment.id] = increment
            self._in_order.move_to_end(increment.id, last=False)
            self._by_place.setdefault(place_of(increment), deque()).appendleft(increment)

    def take_first(self, slot: Slot) -> Increment:
        return self._take(place_of(self.first), slot)

    def take_untried(self, slot: Slot, failed: Container[Place]) -> Increment:
        """Prefer a point where nothing has failed: it tells a broken simulator from a bad region soonest."""
        places = self._by_place
        untried = (place for place in places if place not in failed and place not in self._begun)
        unfailed = (place for place in places if place not in failed)
        return self._take(next(untried, None) or next(unfailed, None) or place_of(self.first), slot)

    def take_for_chains(self, slot: Slot) -> Increment:
        """Continue a chain of this replica's; else open a new point; else join another replica's point."""
        latest = islice(reversed(slot.points), 1)
        for place in (*latest, *islice(self._by_place, _PLACES_WEIGHED)):
            if place in slot.points and place in self._by_place:
                return self._take(place, slot)
        unbegun = (place for place in self._by_place if place not in self._begun)
        return self._take(next(unbegun, None) or place_of(self.first), slot)

    def best_slot(self, free: Sequence[Slot]) -> Slot:
        """The free replica that can continue a chain with the first increment, if there is one."""
        place = place_of(self.first)
        return next((slot for slot in free if place in slot.points), free[0])

    def _take(self, place: Place, slot: Slot) -> Increment:
        waiting = self._by_place[place]
        increment = waiting.popleft()
        if not waiting:
            del self._by_place[place]
        del self._in_order[increment.id]
        self._begun.add(place)
        slot.points[place] = None
        slot.points.move_to_end(place)
        if len(slot.points) > MAX_OPEN_CHAINS:
            slot.points.popitem(last=False)
        return increment
