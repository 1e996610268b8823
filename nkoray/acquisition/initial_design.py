"""The increments before there is a model: the initial design, and more while its results are awaited."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from nkoray.acquisition.search import every_setting
from nkoray.space.design import maximin_design
from nkoray.study import Proposal, Study


def initial_design(study: Study, size: int, increments: int = 1, *, regular: bool = False) -> list[Proposal]:
    """The first plan of a study. Points from earlier results count towards `size`."""
    if study.planned > study.preplanned:
        return []
    space = study.space
    size -= int(np.count_nonzero(study.observations.time))
    if size <= 0:
        return []
    if regular:
        design = every_setting(space, max(math.ceil(size ** (1 / space.dimension) - 1e-9), 2))
    else:
        design = maximin_design(size, space.dimension, study.seed)
    return [Proposal(place, increments) for place in design]


def can_model(study: Study, size: int) -> bool:
    """Whether enough of a design of `size` points is in for a model to be worth following."""
    measured = int(np.count_nonzero(study.observations.time))
    few = min(study.space.dimension + 1, study.space.size, size)
    if study.outstanding and study.planned > 2 * study.observations.version:
        return measured >= max(few, min(size, study.space.size) / 2)
    # A finite space may hold fewer settings that work than a model would like.
    return measured >= (
        1 if len(study.points) >= study.space.size else max(min(few, 3), min(2, study.space.size))
    )


def has_room(study: Study, place: np.ndarray) -> bool:
    point = study.points.find(place)
    return point is None or study.room(point) > 0


def filler(study: Study, size: int, increments: int = 1, *, replicate: bool = True) -> list[Proposal]:
    """The emptiest place; or, once twice the design is out, a replicate where there are fewest."""
    observations, space = study.observations, study.space
    tries = observations.time + observations.pending + observations.failures
    alive = np.flatnonzero((observations.failures == 0) & (study.room(np.arange(len(tries))) > 0))
    if not (replicate and len(alive) >= 2 * size):
        places = space.sample(64, study.rng())
        gaps = cdist(places, study.points.units[-1000:]).min(axis=1, initial=np.inf)
        if gaps.max() > 0:
            return [Proposal(places[int(np.argmax(gaps))], increments)]
        alive = np.flatnonzero(study.room(np.arange(len(tries))) > 0)
    if not (replicate and len(alive)):
        return []
    return [Proposal(int(alive[np.argmin(tries[alive])]), increments)]
