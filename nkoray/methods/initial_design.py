"""The increments before there is a model: the initial design, and more while its results are awaited."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from nkoray.space import Space
from nkoray.space.design import every_setting, filling_design, maximin_design, spread_sample
from nkoray.streams import design_rng
from nkoray.study import Proposal, Study

_NEAR = 0.75  # of the distance between neighbours in a design


def initial_design(study: Study, size: int, increments: int = 1, *, regular: bool = False) -> list[Proposal]:
    """The first plan of a study, less each place for which an earlier result nearby stands in."""
    if study.planned > study.preplanned or size <= 0:
        return []
    space, earlier = study.space, study.points.units[study.observations.time > 0]
    if regular:
        design = every_setting(space, max(math.ceil(size ** (1 / space.dimension) - 1e-9), 2))
    elif space.constrained:
        design = filling_design(space, size, design_rng(study.seed))
    elif len(earlier) > 10 * size:  # at most a few gaps are left, and pyDOE2 takes half a second to load
        design = spread_sample(space, size, design_rng(study.seed))
    else:
        design = maximin_design(size, space.dimension, study.seed)
    if len(earlier):
        design = design[~_stood_in_for(design, earlier, space)]
    return [Proposal(place, increments) for place in design]


def _stood_in_for(design: np.ndarray, earlier: np.ndarray, space: Space) -> np.ndarray:
    """Each earlier point stands in for at most one place, and a huddle of them counts as one point."""
    spacing = math.inf
    if len(design) > 1:
        spacing = float(np.median(KDTree(design).query(design, k=2)[0][:, 1]))
    earlier = np.unique(earlier, axis=0)  # sorted, so that the order in which they came is of no account
    tree, kept = KDTree(earlier), np.ones(len(earlier), dtype=bool)
    for row in range(len(earlier)):
        if kept[row]:
            kept[tree.query_ball_point(earlier[row], min(spacing / 4, 0.1 * math.sqrt(space.dimension)))] = (
                False
            )
            kept[row] = True
    distances = cdist(space.snap(design), earlier[kept])
    near = distances <= _NEAR * spacing
    places, points = linear_sum_assignment(np.where(near, distances**2, space.dimension))
    return np.isin(np.arange(len(design)), places[near[places, points]])


def can_model(study: Study, size: int, measured: int | None = None) -> bool:
    """Whether enough of a design of `size` points is in for a model to be worth following."""
    measured = int(np.count_nonzero(study.observations.time)) if measured is None else measured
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


def filler(
    study: Study, size: int, increments: int = 1, *, replicate: bool = True, draws: int = 64
) -> list[Proposal]:
    """The emptiest place; or, once twice the design is out, a replicate where there are fewest."""
    observations, space = study.observations, study.space
    tries = observations.time + observations.pending + observations.failures
    alive = np.flatnonzero((observations.failures == 0) & (study.room(np.arange(len(tries))) > 0))
    if not (replicate and len(alive) >= 2 * size):
        places = space.sample(draws, study.rng())
        gaps = cdist(places, study.points.units[-1000:]).min(axis=1, initial=np.inf)
        if gaps.max() > 0:
            return [Proposal(places[int(np.argmax(gaps))], increments)]
        alive = np.flatnonzero(study.room(np.arange(len(tries))) > observations.failures)
    if not (replicate and len(alive)):
        return []
    return [Proposal(int(alive[np.argmin(tries[alive])]), increments)]
