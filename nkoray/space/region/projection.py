"""Move places to the nearest that meets the constraints given as text, many at once."""

import itertools

import numpy as np

from nkoray.space.constraints import System

ON_AN_EQUALITY = 4e-15  # a margin that is only rounding, and well within what is allowed
_INSIDE = 1e-9  # inequalities are aimed at this margin, so that they hold however a simulator rounds
_NEWTON_STEPS = 30
_LONGEST_STEP = 0.5
_MOST_MOVES = 40
_MOST_PAIRS = 400
_CELLS_AT_ONCE = 2_000_000


def settle(system: System, places: np.ndarray) -> np.ndarray:
    """Snapped places near `places`, most of which meet the texts: the caller must still ask which."""
    box = system.box
    if not system.named.any() or not len(places):
        return box.snap(places)
    real, ordered = system.named & box.continuous, system.named & (np.array(box.categories) == 0)
    places = box.snap(project(system, places, ordered))
    if (system.named & ~real).any():
        places = project(system, _step_closer(system, project(system, places, real)), real)
    return places


def project(
    system: System, places: np.ndarray, movable: np.ndarray, steps: int = _NEWTON_STEPS
) -> np.ndarray:
    """Gauss-Newton steps of least length along the `movable` axes, taking them for real numbers.

    A condition once broken stays at its boundary, and a coordinate once past its end stays there. For a mixture
    this is the exact projection (Michelot 1986). Now and then both are let go, in case they block the way.
    """
    places, rows = places.copy(), np.arange(len(places))
    if not (movable.any() and len(rows)):
        return places
    low, high = system.box.ends
    held = np.zeros(len(rows), dtype=bool)
    for step in range(steps):
        holds, margins = system.judge(places[rows])
        if step % 10 == 0:
            active, free = np.zeros_like(holds), np.tile(movable, (len(rows), 1))
        # One step more takes an equality from just within its tolerance down to rounding.
        rough = (np.abs(margins[:, system.equal]) > ON_AN_EQUALITY).any(axis=1) & ~held[rows]
        held[rows] = holds.all(axis=1)
        going = rough | ~held[rows]
        rows, margins, free = rows[going], margins[going], free[going]
        active = (active | ~holds | system.equal)[going]
        if not len(rows):
            break
        slopes = system.slopes(places[rows]) * active[:, :, None] * free[:, None, :]
        if not slopes.any() and step % 10 == 0:
            break
        wanted = np.where(system.equal, 0.0, _INSIDE) - margins
        moved = places[rows] + _least_step(slopes, wanted * active)
        free &= (moved >= low) & (moved <= high)
        places[rows] = np.clip(moved, low, high)
    return places


def violation(system: System, places: np.ndarray) -> np.ndarray:
    """0 where the texts hold, and larger the further they are from it."""
    holds, margins = system.judge(places)
    return np.where(holds, 0.0, np.abs(margins) + _INSIDE).sum(axis=1)


def _least_step(slopes: np.ndarray, change: np.ndarray) -> np.ndarray:
    norms = np.sqrt(np.einsum("nkd,nkd->nk", slopes, slopes))
    inverse = np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 1e-100)
    slopes, change = slopes * inverse[:, :, None], change * inverse
    gram = slopes @ slopes.transpose(0, 2, 1) + 1e-12 * np.eye(slopes.shape[1])
    step = np.einsum("nk,nkd->nd", np.linalg.solve(gram, change[:, :, None])[:, :, 0], slopes)
    return step * (_LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), _LONGEST_STEP))


def _step_closer(system: System, places: np.ndarray) -> np.ndarray:
    """Undo what rounding broke: step one discrete parameter at a time, or two where no single step helps."""
    box = system.box
    singles = [
        (axis, steps)
        for axis in box.discrete
        if system.named[axis]
        for reach in range(1, max(min(box.categories[axis], 16), 2))
        for steps in (reach, -reach)
    ]
    pairs = (
        pair
        for pair in itertools.combinations(range(len(singles)), 2)
        if singles[pair[0]][0] != singles[pair[1]][0]
    )
    moves = [np.arange(len(singles))[:, None], np.array(list(itertools.islice(pairs, _MOST_PAIRS)))]
    worst = violation(system, places)
    rows = np.flatnonzero(worst)
    for _ in range(_MOST_MOVES):
        stuck = rows
        for combined in moves:
            if len(stuck) and len(combined):
                batches = np.array_split(
                    stuck, 1 + len(stuck) * len(combined) * box.dimension // _CELLS_AT_ONCE
                )
                stuck = np.concatenate(
                    [_move(system, places, worst, at, singles, combined) for at in batches]
                )
        rows = np.setdiff1d(rows[worst[rows] > 0], stuck)
        if not len(rows):
            break
    return places


def _move(
    system: System,
    places: np.ndarray,
    worst: np.ndarray,
    rows: np.ndarray,
    singles: list[tuple[int, int]],
    combined: np.ndarray,
) -> np.ndarray:
    """Make the best of the `combined` single steps at each of `rows`, in place. Gives the rows that none helps."""
    here, axes = places[rows], np.array([axis for axis, _ in singles])
    reached = np.column_stack(
        [system.box.discrete[axis].moved(here[:, axis], steps) for axis, steps in singles]
    )
    tried = np.repeat(here[:, None], len(combined), axis=1)
    for part in combined.T:
        tried[:, np.arange(len(combined)), axes[part]] = reached[:, part]
    after = violation(system, tried.reshape(-1, here.shape[1])).reshape(len(rows), len(combined))
    # Of equally good moves, the shortest; and of those, one that varies from place to place.
    length = np.abs(tried - here[:, None]).sum(axis=2) + 1e-6 * np.sin(
        1e4 * (tried * tried) @ np.sqrt(1 + np.arange(here.shape[1]))
    )
    best = np.where(after <= after.min(axis=1, keepdims=True) * (1 + 1e-9), length, np.inf).argmin(axis=1)
    least = after[np.arange(len(rows)), best]
    helped = least < worst[rows] * (1 - 1e-9)
    places[rows[helped]], worst[rows[helped]] = tried[helped, best[helped]], least[helped]
    return rows[~helped]
