"""Find some allowed places, however small the region, or say which constraints leave none."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, differential_evolution, milp

from nkoray.errors import InputError
from nkoray.space.constraints import System
from nkoray.space.constraints.predicate import probes
from nkoray.space.constraints.reading import quoted
from nkoray.space.region.projection import settle, violation
from nkoray.space.scales import Interval, Ladder

_BATCH = 512
_BATCHES_FOR_FUNCTIONS = 200
_ENOUGH = 32
_MOST_SUSPECTS = 20


def find_places(system: System, guesses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Distinct allowed places, in no useful spread. None at all means that none was found."""
    box = system.box
    settled = settle(system, probes(box, _BATCH, rng))
    settled = settled[violation(system, settled) == 0]
    for search in (_by_linear_programs, _by_evolution):
        if not len(settled) and system.named.any():
            settled = settle(system, search(system, rng))
            settled = settled[violation(system, settled) == 0]
    found = np.vstack([guesses, settled])
    found = found[system.allows(found)]
    if system.predicates and len(settled):
        for _ in range(_BATCHES_FOR_FUNCTIONS):
            if len(found) >= _ENOUGH:
                break
            tried = probes(box, _BATCH, rng)
            if system.named.any():  # projections lie on the boundary, so look between them too
                ends = settled[rng.integers(len(settled), size=(2, _BATCH))]
                between = ends[0] + rng.random((_BATCH, 1)) * (ends[1] - ends[0])
                tried = settle(system, np.vstack([tried[: _BATCH // 4], between]))
            found = np.vstack([found, tried[system.allows(tried)]])
    return np.unique(found, axis=0)


def emptiness(system: System, settings: np.ndarray | None) -> InputError:
    """The error for a region in which nothing was found. `settings` are all those of a small box."""

    def has_room(constraints: list[object]) -> bool:
        fewer = System(system.box, constraints)
        if settings is not None:
            return bool(fewer.allows(settings).any())
        return bool(len(find_places(fewer, np.empty((0, system.box.dimension)), np.random.default_rng(0))))

    # A function may count on the texts to keep it from settings where it would raise.
    texts: list[object] = [each for each in system.constraints if isinstance(each, str)]
    culprits: list[object] = list(system.constraints)
    if texts and not (system.predicates and has_room(texts)):
        culprits = next(([text] for text in texts if len(texts) == 1 or not has_room([text])), texts)
        for text in texts if 2 < len(culprits) <= _MOST_SUSPECTS else ():
            if not has_room(others := [each for each in culprits if each is not text]):
                culprits = others
    named = [
        quoted(each) if isinstance(each, str) else f"the function {getattr(each, 'name', '')}"
        for each in culprits
    ]
    listed = named[0] if len(named) == 1 else f"{', '.join(named[:-1])} and {named[-1]} together"
    verdict = (
        "no setting of the parameters meets" if settings is not None else "no setting was found that meets"
    )
    cure = "" if settings is not None else " If you know a setting that does, give it as start."
    return InputError(f"constraints: {verdict} {listed}. Loosen that, or widen the ranges.{cure}")


def _by_linear_programs(system: System, rng: np.random.Generator) -> np.ndarray:
    """Corners of the linear conditions, with whole steps where the parameters have them."""
    box, count = system.box, len(system.forms)
    places = box.snap(rng.random((4, box.dimension)))
    axes = np.flatnonzero(system.forms[:, :-1].any(axis=0))
    scales = [scale for axis in axes if isinstance(scale := box.scales[axis], Interval | Ladder)]
    if not scales or len(scales) < len(axes):
        return places
    stepped = np.array([isinstance(scale, Ladder) for scale in scales])
    low, high = np.array([(scale.low, scale.high) for scale in scales], dtype=float).T
    unit = np.array([getattr(scale, "step", 0.0) for scale in scales]) + ~stepped * (high - low)
    matrix = system.forms[:, axes] * unit
    size = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
    least = -(system.forms[:, axes] @ low + system.forms[:, -1]) / size + 1e-5 * system.strict[:count]
    conditions = LinearConstraint(
        matrix / size[:, None], least, np.where(system.equal[:count], least, np.inf)
    )
    bounds = Bounds(0, np.where(stepped, box.counts[axes] - 1, 1.0))
    # A limit on nodes, unlike one on time, gives the same places on every machine.
    limits = {"node_limit": 2000, "mip_rel_gap": 1.0}
    for place in places:
        costs = rng.standard_normal(len(axes))
        solved = milp(costs, constraints=conditions, integrality=stepped, bounds=bounds, options=limits)
        if solved.x is None:
            break
        values = np.clip(low + unit * solved.x, low, high)
        for axis, scale, steps, value in zip(axes, scales, solved.x, values, strict=True):
            place[axis] = scale.centre(round(steps)) if isinstance(scale, Ladder) else scale.units(value)
    return places


def _by_evolution(system: System, rng: np.random.Generator) -> np.ndarray:
    """The places of least violation that a global search finds: for conditions whose slopes mislead."""
    box = system.box
    found = differential_evolution(
        lambda columns: violation(system, box.snap(columns.T)),
        [(0.0, 1.0)] * box.dimension,
        init=rng.random((200, box.dimension)),
        maxiter=150,
        tol=1e-6,
        seed=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return box.snap(found.population)
