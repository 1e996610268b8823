"""Finding the best place by a region's models."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from nkoray.methods.auto.search.candidates import candidates
from nkoray.methods.auto.search.limits import LIKELY, Margin, violation
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.tuning import TUNING
from nkoray.space import Space

_DIFFERENCE = 1e-3  # in the region's axes
_FIRST_STEP = 4.0  # SDs of the merit over the region, that count as one for the solver
_FLAT = 0.01  # a change of the merit that ends its search
_NEARLY_FEASIBLE = 1e-3


def follow(space: Space, merit: Merit, starts: np.ndarray, steps: int) -> np.ndarray:
    """The best place, followed from where it last was: a few steps a decision keep up with it."""
    return _improved(space, merit, starts, TUNING.leader_caution, LIKELY, steps)


def settle(
    space: Space, merit: Merit, starts: np.ndarray, margins: list[Margin], rng: np.random.Generator
) -> np.ndarray:
    """The place for the answer, after a thorough search, within the first of the `margins` that can be kept."""

    def search(starts: np.ndarray, margin: Margin, within: float = np.inf) -> np.ndarray:
        place = starts[merit.ranking(starts, caution, margin)[0]]
        for _ in range(1 if space.continuous.all() else TUNING.discrete_passes):
            others = candidates(space, merit.region, place, merit.anchors, rng)
            others = others[(np.abs(others - starts[0]) <= within + 2 * space.cell).all(axis=1)]
            place = _improved(space, merit, np.vstack([place, others]), caution, margin, TUNING.answer_steps)
        return place

    caution = TUNING.answer_caution
    place = search(starts, LIKELY)
    if not merit.region.holds(place[None])[0]:
        # A trust region's model has not seen the results beyond it, so there it must be sure.
        caution = TUNING.outside_caution
        place = search(starts, LIKELY)
    if not merit.limits:
        return place
    # The basin is chosen first, or the answer would move to a far worse one for having a little more room.
    likely = place
    for margin in margins:
        place = search(np.vstack([likely, place]), margin, TUNING.basin if margin is margins[0] else np.inf)
        if violation(merit(place[None], 0.0, margin)[1])[0] == 0:
            break
    return place


def rough_best(merit: Merit, place: np.ndarray, caution: float) -> tuple[np.ndarray, bool]:
    """`place`, or a measured point that is better by its own results, and whether that is so.

    Where the response is rough, a point's repeatable departure from the smooth model is worth having.
    """
    if merit.limits or not merit.goal.sole_output:
        return place, False
    model = merit.region.first
    process, nugget = model.process, model.process.nugget
    noise = process.errors - nugget
    sd = np.sqrt(np.maximum(noise * (1 - noise * process.precision_diagonal), 0.0))
    value = process.fitted + nugget * process.weights + TUNING.answer_caution * sd
    row = int(np.argmin(value))
    merged = model.merged
    # A mean that one rare result has made is no departure, whatever the noise is like elsewhere.
    own = merged.squares[row] / max(merged.dof[row], 1) * model.warp.slope(merged.mean[row]) ** 2
    if (
        nugget <= max(noise[row], own / merged.weight[row])
        or merit.log_chance(process.data.x[[row]])[0] < TUNING.hopeless_chance
    ):
        return place, False
    smooth = merit.region.posteriors(place[None])[merit.goal.first]
    rough = value[row] < smooth.mean[0] + caution * np.sqrt(smooth.variance[0] + nugget)
    return (process.data.x[row], True) if rough else (place, False)


def _improved(
    space: Space, merit: Merit, starts: np.ndarray, caution: float, margin: Margin, steps: int
) -> np.ndarray:
    """The best of the starts, or what a solver makes of it: first with integers relaxed, then with them fixed."""
    if (reached := merit.region.reaches(starts)).any():
        starts = starts[reached]
    found = [starts[merit.ranking(starts, caution, margin)[0]]]
    ordered = np.array(space.categories) == 0
    for movable in (ordered, space.continuous)[: 2 if space.cell.any() else 1]:
        if steps and (movable := movable & space.active(found[-1])).any():
            place = _solved(space, merit, found[-1], movable, caution, margin, steps)
            if (place != found[-1]).any() and merit.region.reaches(place[None])[0]:
                found.append(space.repair(place[None], found[-1])[0])
    return found[merit.ranking(np.array(found), caution, margin)[0]] if len(found) > 1 else found[0]


def _solved(
    space: Space,
    merit: Merit,
    start: np.ndarray,
    movable: np.ndarray,
    caution: float,
    margin: Margin,
    steps: int,
) -> np.ndarray:
    """Sequential quadratic programming along the region's axes, with gradients from one batch of differences."""
    axes = merit.region.axes * movable
    if len(equalities := space.linear[2] * movable):
        axes = axes - axes @ np.linalg.pinv(equalities) @ equalities
    size = len(axes)
    probes = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    walls = np.vstack([axes.T[movable], -axes.T[movable]])
    low, high = _reach(merit.region.x, space.active(merit.region.x))
    room = np.maximum(np.append((start - low)[movable], (high - start)[movable]), 0.0)
    # The solver's first step is the gradient itself, so the merit is scaled to vary by about 1 over the region.
    scale = _FIRST_STEP * max(merit.spread / merit.best[1], 1.0)

    @lru_cache(maxsize=2)
    def table(key: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The merit, the violation and every slack, with their gradients."""
        places = start + (np.frombuffer(key) + probes) @ axes
        value, slack = merit(places, caution, margin)
        columns = [value / scale, violation(slack), *slack.T]
        if space.constrained:
            columns += list(space.slack(places).T)
        if not np.isfinite(values := np.array(columns)).all():
            values = np.nan_to_num(values, nan=-1e6, posinf=1e6, neginf=-1e6)
        return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * _DIFFERENCE)

    def solve(first: np.ndarray, goal: int, held: int) -> np.ndarray:
        """Minimize row `goal` of the table, holding the rows from `held` on above 0."""
        part: Callable[[np.ndarray, int], np.ndarray] = lambda t, k: table(t.tobytes())[k]  # noqa: E731
        inside = {"type": "ineq", "fun": lambda t: room + walls @ t, "jac": lambda t: walls}
        limited = {"type": "ineq", "fun": lambda t: part(t, 0)[held:], "jac": lambda t: part(t, 1)[held:]}
        return minimize(
            lambda t: (part(t, 0)[goal], part(t, 1)[goal].copy()),
            first,
            jac=True,
            method="SLSQP",
            bounds=Bounds(-np.ones(size), np.ones(size)),
            constraints=[inside, limited][: 1 + (len(part(first, 0)) > held)],
            options={"maxiter": steps, "ftol": min(_FLAT / scale, 1e-6 if merit.limits else 1.0)},
        ).x

    along = np.zeros(size)
    if table(along.tobytes())[0][1] > 0:
        along = solve(along, 1, 2 + len(merit.limits.outputs))
    if table(along.tobytes())[0][1] < _NEARLY_FEASIBLE:
        along = solve(along, 0, 2)
    place = start + np.nan_to_num(along) @ axes
    return np.where(place < 1e-12, 0.0, np.where(place > 1 - 1e-12, 1.0, place))


def _reach(x: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How near the bounds the incumbent may go: part of the way from where the points end.

    The model beyond them is little more than a slope, and costs such as 1/x blow up at a bound.
    """
    edge, axes = (TUNING.edge_share * active.sum(axis=0)).astype(int), np.arange(x.shape[1])
    ends = [np.sort(np.where(active, each, 1.0), axis=0)[edge, axes] for each in (x, 1 - x)]
    gaps = TUNING.bound_gap * np.array(ends)
    gaps[gaps < TUNING.least_gap] = 0.0
    return gaps[0], 1 - gaps[1]
