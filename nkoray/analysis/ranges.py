"""How far each parameter may move from the answer, alone, and leave it as good."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nkoray.analysis.analysis import Analysis
from nkoray.errors import InputError, check_number, closest
from nkoray.space import Choice

# Fine near the answer and even farther out, as shares of the way to a bound.
_STEPS = np.unique(np.concatenate([np.geomspace(1e-5, 1, 30), np.linspace(0, 1, 41)]))
_SAME = 1e-8  # of a parameter's range


def tolerances_of(analysis: Analysis, given: float | Mapping[str, float] | None) -> dict[str, float]:
    """One for each objective or target. A target's is measured from the target, and takes in the answer."""
    names = analysis.goal.aims
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    for name in given.keys() - names:
        raise InputError(f"tolerance: {name!r} is no objective or target. {closest(name, names)}")
    found = {name: check_number("tolerance", each, 0) for name, each in given.items()}
    found = {name: found[name] if name in found else analysis.default_tolerance(name) for name in names}
    for name, target in analysis.goal.targets.items():
        miss = abs(float(analysis.model(name).mean(analysis.answer[None])[0]) - target.value)
        if miss > found[name] or not (name in given or target.tolerance):
            found[name] = miss + found[name]
    return found


def ranges(analysis: Analysis, tolerances: Mapping[str, float]) -> pd.DataFrame:
    """A row for each parameter: `answer`, with `low` and `high`, or for a choice the `choices` as good."""
    space, rows = analysis.space, {}
    for name, value in analysis.params.items():
        row: dict[str, Any] = {"answer": value, "low": value, "high": value, "choices": None}
        parameter = space.parameters[name]
        if isinstance(parameter, Choice):
            others = space.values_at(analysis.answer) | dict(analysis.params)
            places = np.array([space.encode(others | {name: each}) for each in parameter.choices])
            good = _as_good(analysis, places, tolerances)
            choices = [each for each, kept in zip(parameter.choices, good, strict=True) if kept]
            row |= {"low": np.nan, "high": np.nan, "choices": choices}
        elif name in space.free:
            row["low"], row["high"] = (reach(analysis, name, bound, tolerances) for bound in (0.0, 1.0))
        rows[name] = row
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="parameter"), dtype=object)
    table = table.astype({"low": float, "high": float})
    table.attrs["tolerance"] = dict(tolerances)
    return table


def reach(analysis: Analysis, name: str, bound: float, tolerances: Mapping[str, float]) -> Any:
    """The last value on the way to `bound` before the first that is worse."""
    space, answer = analysis.space, analysis.answer
    axis = space.free.index(name)
    good, bad = answer[axis], bound
    for steps in (_STEPS, np.linspace(0, 1, 33)):
        positions = good + steps * (bad - good)
        places, _ = analysis.moved([axis], positions[:, None])
        worse = np.flatnonzero(~_as_good(analysis, places, tolerances)[1:])
        if not len(worse):
            return space.decode(places[-1])[name]
        good, bad, last = positions[worse[0]], positions[worse[0] + 1], places[worse[0]]
    return analysis.params[name] if abs(last[axis] - answer[axis]) < _SAME else space.decode(last)[name]


def _as_good(analysis: Analysis, places: np.ndarray, tolerances: Mapping[str, float]) -> np.ndarray:
    """A constraint on an output must be met, or missed by no more than at the answer."""
    goal, both = analysis.goal, np.vstack([analysis.answer, places])
    good = analysis.space.allows(places) & ~analysis.fails_at(places)
    means = analysis.means(both)
    for name in goal.aims:
        good &= goal.shortfall(name, means[name][1:], means[name][0], tolerances[name]) <= 0
    slacks = goal.slacks(means)
    good &= (slacks[1:] >= np.minimum(slacks[0], 0.0)).all(axis=1)
    return good | (places == analysis.answer).all(axis=1)
