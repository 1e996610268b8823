"""The global search of a criterion: a batch of candidates, then gradient ascent from the best, all at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nkoray.criteria.scores import Acquisition
from nkoray.space import Space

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
    places, values = ranked(objective, candidates(space, anchors, scale, rng, effort.candidates))
    movable = np.array(space.categories) == 0
    peaks, heights = places, values
    for count, steps in effort.rounds:
        starts = _far_apart(peaks[np.argsort(-heights)[: 3 * count]], scale, count)
        peaks, heights = ascend(objective, starts, scale * movable, steps, space)
    if not space.continuous.all():
        peaks, heights = _settle(objective, space, peaks)
    places, values = np.vstack([peaks, places]), np.append(heights, values)
    order = np.argsort(-values, kind="stable")
    return places[order], values[order]


def ranked(objective: Acquisition, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    batches = range(0, len(places), 2000)
    values = np.concatenate([objective(places[first : first + 2000], False)[0] for first in batches])
    order = np.argsort(-values)
    return places[order], values[order]


def candidates(
    space: Space, anchors: np.ndarray, scale: np.ndarray, rng: np.random.Generator, count: int
) -> np.ndarray:
    """A third anywhere, a third on or near the faces, where variance peaks, and a third near the anchors."""
    places = rng.random((count, space.dimension))
    third = count // 3
    places[:third] = 0.5 + (places[:third] - 0.5) * (1.2 + 3 * rng.random((third, 1)))
    chosen = anchors[(len(anchors) * rng.random(third) ** 3).astype(int)]
    reach = 0.03 * 30 ** rng.random((third, 1))
    places[-third:] = chosen + (2 * places[-third:] - 1) * reach * scale
    if space.constrained:
        places[third:-third] = space.sample(count - 2 * third, rng)
        places[-third:] = space.repair(places[-third:], chosen)
    return space.repair(places)


def ascend(
    objective: Acquisition, places: np.ndarray, scale: np.ndarray, steps: int, space: Space | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Projected gradient ascent from every place, with the step lengths of Barzilai and Borwein (1988).

    Coordinates are measured in units of `scale`, and one whose scale is 0 stays put. Given a `space` with
    constraints, allowed places stay allowed.
    """
    region = space if space is not None and space.constrained else None
    if region and scale.any():
        # Projecting a step keeps it uphill only if all axes are measured alike.
        scale = np.median(scale[scale > 0]) * (scale > 0)
        objective = _along_equalities(objective, region)
    values, gradients = objective(places, True)
    metric = scale * scale
    inverse_metric = 1 / np.where(metric > 0, metric, 1.0)
    reach = np.full(len(places), 0.1)
    rate = np.full(len(places), np.inf)
    for _ in range(steps):
        free = np.where(gradients > 0, places < 1.0, places > 0.0) * gradients
        direction = free * metric
        length = np.sqrt(np.einsum("ij,ij->i", direction, free)) + 1e-100
        stride = np.minimum(rate * length, reach)
        if not (stride * length > 1e-4).any():
            break
        trial = np.minimum(np.maximum(places + (stride / length)[:, None] * direction, 0.0), 1.0)
        if region:
            trial = region.repair(trial, places)
        trial_values, trial_gradients = objective(trial, True)
        moved = trial - places
        bend = np.einsum("ij,ij->i", moved, gradients - trial_gradients)
        rate = np.maximum((moved * moved) @ inverse_metric, 1e-30) / np.maximum(bend, 1e-100)
        better = trial_values > values
        reach = np.where(better, np.minimum(np.maximum(reach, 2.5 * stride), 0.6), 0.5 * stride)
        values = np.where(better, trial_values, values)
        places = np.where(better[:, None], trial, places)
        gradients = np.where(better[:, None], trial_gradients, gradients)
    return places, values


@lru_cache(maxsize=8)
def every_setting(space: Space, levels: int = 0) -> np.ndarray:
    """Every allowed setting of a finite space; with `levels`, of the grid with that many values of each range."""
    if not space.constrained:
        return space.grid(levels)
    if space.listed is not None and not levels:
        return space.listed
    return np.unique(space.repair(space.grid(levels)), axis=0)


def _along_equalities(objective: Acquisition, space: Space) -> Acquisition:
    normals = space.linear[2]
    if not len(normals):
        return objective
    tangent = np.eye(space.dimension) - np.linalg.pinv(normals) @ normals

    def evaluate(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = objective(places, True)
        return values, slopes @ tangent

    return evaluate


def _far_apart(places: np.ndarray, scale: np.ndarray, count: int) -> np.ndarray:
    """The first `count` places, passing over those that crowd a better one while others remain."""
    scaled = places / scale
    norms = np.einsum("ij,ij->i", scaled, scaled)
    close = norms[:, None] + norms - 2 * scaled @ scaled.T < 0.005 * places.shape[1]
    crowded = close.argmax(axis=1) < np.arange(len(places))
    return places[np.argsort(crowded, kind="stable")[:count]]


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
