"""Places to choose among: around the incumbent and other good points at all distances, and across the region."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.methods.auto.modelling.region import Region
from nkoray.space import Space
from nkoray.space.design import every_setting

FEW_PARAMETERS = 6
_THIRD = 100
_LEAST_WAY = 0.3  # of its distance from the leader, that a place keeps when it is drawn in


def candidates(
    space: Space, region: Region, incumbent: np.ndarray, anchors: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The incumbent is the first row, unless the space is so small that all of it is listed."""
    if space.size <= 3 * _THIRD:
        return every_setting(space)
    origins = anchors[(len(anchors) * rng.random(3 * _THIRD) ** 3).astype(int)]
    origins[:_THIRD] = origins[-_THIRD:] = incumbent
    # The closest draws keep pace with the points, which gather as the noise allows.
    gaps = np.sort(np.abs(region.along_axes(anchors[:20] - incumbent)).max(axis=1, initial=0.0))
    reach = np.clip(0.3 * gaps[min(2, len(gaps) - 1)], 1e-4, 0.04) ** rng.random((3 * _THIRD, 1))
    reach[-_THIRD:] = rng.uniform(0.3, 1.0, (_THIRD, 1))
    places = moved(space, region, origins, reach, rng)
    if region.radius is None and space.constrained:
        places[-_THIRD // 2 :] = space.sample(_THIRD // 2, rng)
    elif region.radius is None:
        anywhere = _THIRD if space.dimension <= FEW_PARAMETERS else _THIRD // 2
        places[-anywhere:] = rng.uniform(0.02, 0.98, (anywhere, space.dimension))
    return np.vstack([incumbent, space.repair(places, incumbent)])


def poll(
    space: Space, region: Region, centre: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Random neighbours, as far from `centre` as its nearest points are: for detail that is too fine to model."""
    gaps = np.sort(np.linalg.norm(region.along_axes(region.x - centre), axis=1))
    reach = np.full((count, 1), gaps[min(len(region.axes) + 2, len(gaps) - 1)])
    return space.repair(moved(space, region, np.tile(centre, (count, 1)), reach, rng), centre)


def drawn_in(space: Space, place: np.ndarray, leader: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A place part of the way from the leader. Choices stay as they are, and so do integers that are nearly the same.

    By the model, the most telling places lie on a far ring or on the bounds. With results from there alone, nothing
    could show that the model is wrong in between, and its error would move the answer (Box and Draper 1959).
    """
    movable = (np.array(space.categories) == 0) & (np.abs(place - leader) > 3 * space.cell)
    nearer = leader + rng.uniform(_LEAST_WAY, 1.0) * (place - leader)
    return space.repair(np.where(movable, nearer, place)[None], place)[0]


def emptiest(
    space: Space, region: Region, log_chance: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """The few random places that lie farthest from the region's points, of those where the simulator may work."""
    places = space.sample(_THIRD // 2, rng)
    gaps = cdist(places, region.x).min(axis=1) * (log_chance(places) > -4)
    return places[np.argsort(-gaps)[:4]]


def moved(
    space: Space, region: Region, origins: np.ndarray, reach: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A normal step from each origin, whose length is about `reach` in the region's axes."""
    dimension = space.dimension
    steps = rng.standard_normal((len(origins), len(region.axes))) @ region.axes * (reach / np.sqrt(dimension))
    if dimension > FEW_PARAMETERS:
        share = np.where(rng.random((len(origins), 1)) < 0.3, 3 / dimension, 1.0)
        steps *= (rng.random(steps.shape) < share) / np.sqrt(share)
        # Cut off at the bounds, nearly every step would end on some face, where simulators are least well behaved.
        room = 0.7 * np.where(steps > 0, 1 - origins, origins) + 1e-100
        steps = room * np.tanh(steps / room)
    if space.cell.any():
        # However small the region, an integer's neighbours stay within reach.
        hops = rng.random(steps.shape) < min(1 / np.count_nonzero(space.cell), 0.4)
        steps += hops * np.sign(rng.random(steps.shape) - 0.5) * space.cell
    if any(space.categories):
        redrawn = np.where(
            rng.random(steps.shape) < min(0.2, 2 / dimension), rng.random(steps.shape), origins
        )
        return np.where(np.array(space.categories) > 0, redrawn, origins + steps)
    return origins + steps
