"""Finding the best place by a region's models."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from nkoray.methods.auto.modelling.outlook import outlook_at
from nkoray.methods.auto.search.candidates import FEW_PARAMETERS, candidates
from nkoray.methods.auto.search.judge import LIKELY, Judge
from nkoray.methods.auto.search.limits import Margin, violation
from nkoray.methods.auto.search.losses import Objective
from nkoray.space import Space

_DIFFERENCE = 1e-3  # in the region's axes
_CAUTION = 0.5  # SDs added to the loss in placing the answer, so that it is not sought where nothing is known
_CAUTION_OUTSIDE = 2.5


def follow(space: Space, judge: Judge, starts: np.ndarray, steps: int) -> np.ndarray:
    """The best place, followed from where it last was: a few steps a decision keep up with it."""
    return _improved(space, judge, starts, 0.2, LIKELY, steps)


def settle(
    space: Space, judge: Judge, starts: np.ndarray, margin: Margin, rng: np.random.Generator
) -> np.ndarray:
    """The place for the answer, after a thorough search."""

    def search(starts: np.ndarray, margin: Margin, within: float = np.inf) -> np.ndarray:
        place = starts[judge.ranking(starts, caution, margin)[0]]
        for _ in range(1 if space.continuous.all() else 3):
            others = candidates(space, judge.region, place, judge.anchors, rng)
            others = others[(np.abs(others - starts[0]) <= within + 2 * space.cell).all(axis=1)]
            place = _improved(space, judge, np.vstack([place, others]), caution, margin, 30)
        return place

    caution = _CAUTION
    place = search(starts, LIKELY)
    if not judge.region.holds(place[None])[0]:
        # A trust region's model has not seen the results beyond it, so there it must be sure.
        caution = _CAUTION_OUTSIDE
        place = search(starts, LIKELY)
    if not judge.limits:
        return place
    # The basin is chosen first, or the answer would move to a far worse one for having a little more room.
    place = search(place[None], margin, within=0.15)
    if violation(judge.merit(place[None], 0.0, Margin(margin.sds))[1])[0] > 0:
        place = search(np.vstack([place, starts]), Margin(margin.sds))
    if violation(judge.merit(place[None], 0.0, Margin(0.0))[1])[0] > 0:
        place = search(np.vstack([place, starts]), Margin(_CAUTION))
    return place


def rough_best(judge: Judge, place: np.ndarray, caution: float) -> tuple[np.ndarray, bool]:
    """`place`, or a measured point that is better by its own results, and whether that is so.

    Where the response is rough, a point's repeatable departure from the smooth surface is worth having.
    """
    if judge.limits or not isinstance(judge.loss, Objective):
        return place, False
    response = judge.region.first
    surface, nugget = response.surface, response.nugget
    noise = surface.errors - nugget
    sd = np.sqrt(np.maximum(noise * (1 - noise * surface.precision_diagonal), 0.0))
    merit = surface.fitted + nugget * surface.weights + 0.5 * sd
    row = int(np.argmin(merit))
    merged = response.merged
    # A mean that one rare result has made is no departure, whatever the noise is like elsewhere.
    own = merged.squares[row] / max(merged.dof[row], 1) * response.warp.slope(merged.mean[row]) ** 2
    if nugget <= max(noise[row], own / merged.weight[row]) or judge.log_chance(surface.data.x[[row]])[0] < -4:
        return place, False
    smooth = outlook_at(judge.region, place[None])[judge.loss.outputs[0]]
    rough = merit[row] < smooth.mean[0] + caution * np.sqrt(smooth.variance[0] + nugget)
    return (surface.data.x[row], True) if rough else (place, False)


def _improved(
    space: Space, judge: Judge, starts: np.ndarray, caution: float, margin: Margin, steps: int
) -> np.ndarray:
    """The best of the starts, or what a solver makes of it: first with integers relaxed, then with them fixed."""
    if (reached := judge.region.reaches(starts)).any():
        starts = starts[reached]
    found = [starts[judge.ranking(starts, caution, margin)[0]]]
    ordered = np.array(space.categories) == 0
    for movable in (ordered, space.continuous)[: 2 if space.cell.any() else 1]:
        if steps and movable.any():
            place = _solved(space, judge, found[-1], movable, caution, margin, steps)
            if (place != found[-1]).any() and judge.region.reaches(place[None])[0]:
                found.append(space.repair(place[None], found[-1])[0])
    return found[judge.ranking(np.array(found), caution, margin)[0]] if len(found) > 1 else found[0]


def _solved(
    space: Space,
    judge: Judge,
    start: np.ndarray,
    movable: np.ndarray,
    caution: float,
    margin: Margin,
    steps: int,
) -> np.ndarray:
    """Sequential quadratic programming along the region's axes, with gradients from one batch of differences."""
    axes = judge.region.axes * movable
    if len(equalities := space.linear[2] * movable):
        axes = axes - axes @ np.linalg.pinv(equalities) @ equalities
    size = len(axes)
    probes = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    low, high = _reach(judge.region.x)
    walls = np.vstack([axes.T[movable], -axes.T[movable]])
    room = np.maximum(np.append((start - low)[movable], (high - start)[movable]), 0.0)
    # The solver's first step is the gradient itself, so the merit is scaled to vary by about 1 over the region.
    scale = 4 * max(float(np.std(judge.region.first.surface.fitted)) / judge.best[1], 1.0)
    scale = scale if isinstance(judge.loss, Objective) else 20.0

    @lru_cache(maxsize=2)
    def table(key: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The merit, the violation and every slack, with their gradients."""
        places = start + (np.frombuffer(key) + probes) @ axes
        merit, slack = judge.merit(places, caution, margin)
        columns = [merit / scale, violation(slack), *slack.T]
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
            options={"maxiter": steps, "ftol": min(0.01 / scale, 1e-6 if judge.limits else 1.0)},
        ).x

    along = np.zeros(size)
    if table(along.tobytes())[0][1] > 0:
        along = solve(along, 1, 2 + len(judge.limits.outputs))
    if table(along.tobytes())[0][1] < 1e-3:
        along = solve(along, 0, 2)
    place = start + np.nan_to_num(along) @ axes
    return np.where(place < 1e-12, 0.0, np.where(place > 1 - 1e-12, 1.0, place))


def _reach(x: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
    """How near the bounds the incumbent may go. With many parameters, that is halfway from where the points end.

    The model there is little more than a slope in each, and costs such as 1/x blow up at a bound.
    """
    if x.shape[1] <= FEW_PARAMETERS:
        return 0.0, 1.0
    low, high = 0.5 * np.quantile(x, [0.1, 0.9], axis=0) + [[0.0], [0.5]]
    return np.where(low < 0.005, 0.0, low), np.where(high > 0.995, 1.0, high)
