"""The global search of a criterion: a batch of candidates, then gradient ascent from the best, all at once."""

from dataclasses import dataclass

import numpy as np

from nkoray.compiling import compiled
from nkoray.methods.papers.acquisition.ascent import ascend
from nkoray.methods.papers.acquisition.scores import Acquisition
from nkoray.space import Space
from nkoray.space.design import every_setting

_LARGEST_ENUMERATED = 2000


@dataclass(frozen=True)
class Effort:
    """How many candidates to draw, and for each round of ascent, how many places take how many steps."""

    candidates: int
    rounds: tuple[tuple[int, int], ...]

    @classmethod
    def usual(cls, dimension: int) -> "Effort":
        size = min(dimension, 10)
        return cls(150 + 55 * size, ((4 + 6 * size, min(1 + size, 5)), (2 + size, min(2 * size, 4 + size))))


def search(
    objective: Acquisition,
    space: Space,
    anchors: np.ndarray,
    ranges: np.ndarray,
    rng: np.random.Generator,
    effort: Effort,
) -> tuple[np.ndarray, np.ndarray]:
    """Valid places with their values, the highest first.

    `anchors` are good places to look near, the best first. `ranges` say how fast the objective changes.
    """
    if space.size <= _LARGEST_ENUMERATED:
        return ranked(objective, every_setting(space))
    scale = np.minimum(ranges, 1.0)
    places = candidates(space, anchors, scale, rng, effort.candidates)
    values = objective(places, False)[0]
    movable = scale * [count == 0 for count in space.categories]
    peaks, heights = places, values
    for count, steps in effort.rounds:
        starts = peaks[_far_apart(peaks, (-heights).argsort()[: 3 * count], scale, count)]
        peaks, heights = ascend(objective, starts, movable, steps, space)
    if space.discrete:
        peaks, heights = _settle(objective, space, peaks)
    places, values = np.concatenate([peaks, places]), np.concatenate([heights, values])
    order = (-values).argsort(kind="stable")
    return places.take(order, axis=0), values[order]


def ranked(objective: Acquisition, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    batches = range(0, len(places), 2000)
    values = np.concatenate([objective(places[first : first + 2000], False)[0] for first in batches])
    order = (-values).argsort()
    return places.take(order, axis=0), values[order]


def candidates(
    space: Space, anchors: np.ndarray, scale: np.ndarray, rng: np.random.Generator, count: int
) -> np.ndarray:
    """A third anywhere, a third on or near the faces, where variance peaks, and a third near the anchors."""
    places = rng.random((count, space.dimension))
    third = count // 3
    chosen = _scatter(places, rng.random((3, third)), anchors, scale)
    if space.constrained:
        places[third:-third] = space.sample(count - 2 * third, rng)
        places[-third:] = space.repair(places[-third:], chosen)
    return space.repair(places)


@compiled
def _scatter(places: np.ndarray, draws: np.ndarray, anchors: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Stretch the first third of these uniform places, and gather the last round the anchors that are returned."""
    third = draws.shape[1]
    chosen = np.empty((third, len(scale)))
    for i in range(third):
        row, stretch = len(places) - third + i, 1.2 + 3 * draws[0, i]
        anchor, reach = int(len(anchors) * draws[1, i] ** 3), 0.03 * 30 ** draws[2, i]
        for axis in range(len(scale)):
            places[i, axis] = 0.5 + (places[i, axis] - 0.5) * stretch
            chosen[i, axis] = anchors[anchor, axis]
            places[row, axis] = chosen[i, axis] + (2 * places[row, axis] - 1) * reach * scale[axis]
    return chosen


@compiled
def _far_apart(places: np.ndarray, order: np.ndarray, scale: np.ndarray, count: int) -> np.ndarray:
    """The first `count` rows in this `order`, passing over those that crowd a better one while others remain."""
    rows, chosen = np.empty(min(count, len(order)), np.int64), 0
    crowded = np.zeros(len(order), np.bool_)
    for i in range(len(order)):
        for better in range(i):
            squared = 0.0
            for axis in range(len(scale)):
                squared += ((places[order[i], axis] - places[order[better], axis]) / scale[axis]) ** 2
            if squared < 0.005 * len(scale):
                crowded[i] = True
                break
        if not crowded[i]:
            rows[chosen], chosen = order[i], chosen + 1
            if chosen == len(rows):
                return rows
    for i in range(len(order)):
        if crowded[i] and chosen < len(rows):
            rows[chosen], chosen = order[i], chosen + 1
    return rows


def _settle(objective: Acquisition, space: Space, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round the integers, then try the neighbouring integers and the other choices of the best place."""
    peaks, heights = ranked(objective, space.snap(peaks))
    for _ in range(3):
        tried, values = ranked(objective, _neighbours(space, peaks[0]))
        if values[0] <= heights[0]:
            break
        peaks, heights = np.vstack([tried[:1], peaks]), np.append(values[0], heights)
    return peaks, heights


def _neighbours(space: Space, place: np.ndarray) -> np.ndarray:
    neighbours = []
    for axis, scale in space.discrete.items():
        if space.categories[axis]:
            centres = scale.centre(np.arange(scale.count))
        else:
            centres = scale.moved(place[axis], np.array([-1, 1]))
        for centre in centres:
            neighbours.append(place.copy())
            neighbours[-1][axis] = centre
    return space.repair(np.array(neighbours), place)
