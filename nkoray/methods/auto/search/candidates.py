"""Places to choose among: around the incumbent and other good points at all distances, and across the region."""

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.tuning import TUNING
from nkoray.space import Space
from nkoray.space.design import every_setting
from nkoray.surrogate.region import Region


def candidates(
    space: Space, region: Region, incumbent: np.ndarray, anchors: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The incumbent is the first row, unless the space is so small that all of it is listed."""
    each = TUNING.candidates
    if space.size <= 3 * each:
        return every_setting(space)
    origins = anchors[(len(anchors) * rng.random(3 * each) ** TUNING.anchor_bias).astype(int)]
    origins[:each] = origins[-each:] = incumbent
    # The closest draws keep pace with the points, which gather as the noise allows.
    gaps = np.sort(
        np.abs(region.along_axes(anchors[: 2 * TUNING.anchors] - incumbent)).max(axis=1, initial=0.0)
    )
    least = min(max(TUNING.gap_share * gaps[:3][-1], TUNING.least_reach[0]), TUNING.least_reach[1])
    reach = least ** rng.random((3 * each, 1))
    reach[-each:] = rng.uniform(TUNING.far_reach, 1.0, (each, 1))
    places, anywhere = moved(space, region, origins, reach, rng), int(TUNING.anywhere_share * each)
    if region.radius is None and space.constrained:
        places[-anywhere:] = space.sample(anywhere, rng)
    elif region.radius is None:
        places[-anywhere:] = rng.uniform(TUNING.inset, 1 - TUNING.inset, (anywhere, space.dimension))
    return np.vstack([incumbent, space.repair(places, incumbent)])


def poll(
    space: Space, region: Region, centre: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Random neighbours, as far from `centre` as its nearest points are: for detail that is too fine to model."""
    gaps = np.sort(np.linalg.norm(region.along_axes(region.x - centre), axis=1))
    reach = np.full((count, 1), gaps[min(len(region.axes) + 2, len(gaps) - 1)])
    return space.repair(moved(space, region, np.tile(centre, (count, 1)), reach, rng), centre)


def beside(space: Space, place: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One random neighbour, at any of the scales from near to moderate. No model shapes the step."""
    step = rng.standard_normal(space.dimension) * np.exp(rng.uniform(*np.log(TUNING.groping_reach)))
    return space.repair(np.where(np.array(space.categories) > 0, place, place + step)[None], place)


def drawn_in(space: Space, place: np.ndarray, leader: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A place part of the way from the leader. Choices stay as they are, and so do integers that are nearly the same.

    By the model, the most telling places lie on a far ring or on the bounds. With results from there alone, nothing
    could show that the model is wrong in between, and its error would move the answer (Box and Draper 1959).
    """
    movable = (np.array(space.categories) == 0) & (np.abs(place - leader) > 3 * space.cell)
    nearer = leader + rng.uniform(TUNING.least_way, 1.0) * (place - leader)
    return space.repair(np.where(movable, nearer, place)[None], place)[0]


def emptiest(space: Space, merit: Merit, rng: np.random.Generator) -> np.ndarray:
    """The few random places that lie farthest from the region's points, of those where the simulator may work."""
    places = space.sample(TUNING.candidates // 2, rng)
    gaps = cdist(places, merit.region.x).min(axis=1) * (merit.log_chance(places) > TUNING.hopeless_chance)
    return places[np.argsort(-gaps)[: TUNING.surveyed]]


def moved(
    space: Space, region: Region, origins: np.ndarray, reach: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A normal step from each origin, whose length is about `reach` in the region's axes."""
    dimension = space.dimension
    steps = rng.standard_normal((len(origins), len(region.axes))) @ region.axes * (reach / np.sqrt(dimension))
    is_sparse = rng.random((len(origins), 1)) < TUNING.sparse_share
    share = np.where(is_sparse, min(TUNING.sparse_parameters / dimension, 1), 1.0)
    steps *= (rng.random(steps.shape) < share) / np.sqrt(share)
    # Cut off at the bounds, nearly every step would end on some face, where simulators are least well behaved.
    room = TUNING.bound_room * np.where(steps > 0, 1 - origins, origins) + 1e-100
    steps = room * np.tanh(steps / room)
    if space.cell.any():
        # However small the region, an integer's neighbours stay within reach.
        hops = rng.random(steps.shape) < min(1 / np.count_nonzero(space.cell), TUNING.hop_share)
        steps += hops * np.sign(rng.random(steps.shape) - 0.5) * space.cell
    if any(space.categories):
        redrawn = np.where(
            rng.random(steps.shape) < min(TUNING.redraw_share, 2 / dimension),
            rng.random(steps.shape),
            origins,
        )
        return np.where(np.array(space.categories) > 0, redrawn, origins + steps)
    return origins + steps
