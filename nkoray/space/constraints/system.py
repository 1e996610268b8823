"""All the constraints on parameters, as functions of places in the unit cube."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nkoray.errors import InputError
from nkoray.space.box import Box
from nkoray.space.constraints.checks import check_names
from nkoray.space.constraints.expression import ROUNDING, ROUNDING_OF_EQUALITIES, Node, judge, linear_form
from nkoray.space.constraints.parser import as_condition, parse
from nkoray.space.constraints.predicate import Predicate
from nkoray.space.constraints.reading import naming, quoted
from nkoray.space.scales import Interval, Ranks

_FAR = 1e30  # stands for an infinite or undefined margin
_NUDGE = 1e-7  # for slopes by finite differences


class _Condition(NamedTuple):
    """One comparison of a chain, or a whole `or`. If linear, its margin is `form` times (values, 1)."""

    text: str
    node: Node
    axes: list[int]
    form: np.ndarray | None


class System:
    """Each condition has a margin: zero for an equality that holds, and not negative for any other that does.

    Conditions are numbered with the linear ones first. Functions have no margin, and are asked last.
    A condition does not apply where it names an inactive parameter.
    """

    def __init__(self, box: Box, constraints: Iterable[Any]) -> None:
        self.box = box
        self.constraints = [each if isinstance(each, str) else Predicate.of(each) for each in constraints]
        self.predicates = [each for each in self.constraints if isinstance(each, Predicate)]
        self._fixed = {
            name: float(value) if isinstance(value, int | float) else np.array(value, dtype=object)
            for name, value in box.values_at(np.zeros(box.dimension)).items()
            if name not in box.free
        }
        found = [each for text in self.constraints if isinstance(text, str) for each in self._read(text)]
        linear = [each for each in found if each.form is not None]
        self._curved = [each for each in found if each.form is None]
        self._conditions = linear + self._curved
        self.forms = np.array([each.form for each in linear]).reshape(len(linear), box.dimension + 1)
        kinds = [each.node.kind for each in self._conditions]
        self.equal = np.array([kind == "==" for kind in kinds], dtype=bool)
        self.smooth = np.array([kind in ("==", "<", "<=") for kind in kinds], dtype=bool)
        self.strict = np.array([kind == "<" for kind in kinds], dtype=bool)
        self.named = np.isin(np.arange(box.dimension), [axis for each in found for axis in each.axes])
        self._optional = [
            [name for name in each.node.names() if name in box.conditional] for each in self._conditions
        ]
        self.involved = self.named | bool(self.predicates) | any(self._optional)
        # A value near 0 in a range that begins far below it is only as exact as that far end.
        self._offsets = np.array([abs(s.low) if isinstance(s, Interval) else 0.0 for s in box.scales])
        anywhere = box.snap(np.random.default_rng(0).random((128, box.dimension)))
        self._spread = np.array([_spread_of(column) for column in self._judge_unscaled(anywhere)[1].T])

    def allows(self, places: np.ndarray) -> np.ndarray:
        allowed = np.asarray(self.judge(places)[0].all(axis=1))
        for predicate in self.predicates:
            allowed[allowed] = predicate.holds(self.box, places[allowed])
        return allowed

    def first_broken(self, place: np.ndarray) -> str | None:
        for condition, holds in zip(self._conditions, self.judge(place)[0][0], strict=True):
            if not holds:
                return quoted(condition.text)
        return next((each.name for each in self.predicates if not each.holds(self.box, place)[0]), None)

    def margins(self, places: np.ndarray) -> np.ndarray:
        return self.judge(places)[1]

    def judge(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each place and condition, whether it holds, and its margin. An undefined value does not hold."""
        holds, margins = self._judge_unscaled(places)
        with np.errstate(over="ignore"):
            margins = np.clip(np.where(np.isnan(margins), -np.inf, margins / self._spread), -_FAR, _FAR)
        activity = self.box.activity(places) if any(self._optional) else {}
        for column, names in enumerate(self._optional) if activity else ():
            for name in names:
                holds[~activity[name], column], margins[~activity[name], column] = (
                    True,
                    not self.equal[column],
                )
        return holds, margins

    def slopes(self, places: np.ndarray) -> np.ndarray:
        """The margins' derivatives, by place, condition and coordinate."""
        count = len(self.forms)
        slopes = np.zeros((len(places), len(self._conditions), self.box.dimension))
        nudge = np.where(places > 0.5, -_NUDGE, _NUDGE)
        (numbers, values), (nudged_numbers, nudged) = self._values(places), self._values(places + nudge)
        with np.errstate(all="ignore"):
            slopes[:, :count] = self.forms[:, :-1] * ((nudged_numbers - numbers) / nudge)[:, None]
            for column, condition in enumerate(self._curved, count):
                margin = judge(condition.node, values)[1]
                for axis in condition.axes:
                    name = self.box.free[axis]
                    moved = judge(condition.node, values | {name: nudged[name]})[1]
                    slopes[:, column, axis] = (moved - margin) / nudge[:, axis]
            slopes /= self._spread[:, None]
        return np.where(np.abs(slopes) < 1e100, slopes, 0.0)

    def in_unit_coordinates(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """(A, b, A_eq, b_eq) of the conditions that are linear in the coordinates too."""
        bent = np.array([getattr(scale, "log", True) for scale in self.box.scales], dtype=bool)  # or listed
        ends = self._values(np.outer([0.0, 1.0], np.ones(self.box.dimension)))[0]
        kept = np.flatnonzero(~self.forms[:, :-1][:, bent].any(axis=1))
        forms, equal = self.forms[kept], self.equal[kept]
        matrix, bounds = -forms[:, :-1] * (ends[1] - ends[0]), forms[:, :-1] @ ends[0] + forms[:, -1]
        return matrix[~equal], bounds[~equal], matrix[equal], bounds[equal]

    def _judge_unscaled(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(self.forms)
        holds = np.empty((len(places), len(self._conditions)), dtype=bool)
        margins = np.empty(holds.shape)
        numbers, values = self._values(places)
        with np.errstate(all="ignore"):
            gap = margins[:, :count] = numbers @ self.forms[:, :-1].T + self.forms[:, -1]
            size = (np.abs(numbers) + self._offsets) @ np.abs(self.forms[:, :-1].T) + np.abs(
                self.forms[:, -1]
            )
            inequalities = np.where(self.strict[:count], gap > ROUNDING * size, gap >= -ROUNDING * size)
            equalities = np.abs(gap) <= ROUNDING_OF_EQUALITIES * size
            holds[:, :count] = np.where(self.equal[:count], equalities, inequalities)
            for column, condition in enumerate(self._curved, count):
                holds[:, column], margins[:, column] = judge(condition.node, values)
        return holds, margins

    def _values(self, places: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """The parameters that the texts name: as a matrix of numbers, and by name."""
        numbers, values = np.zeros(places.shape), dict(self._fixed)
        for axis in np.flatnonzero(self.named).tolist():
            column = values[self.box.free[axis]] = self.box.scales[axis].values(places[:, axis])
            if column.dtype == float:
                numbers[:, axis] = column
        return numbers, values

    def _read(self, text: str) -> list[_Condition]:
        with naming(text):
            whole = as_condition(parse(text, self.box.names))
            check_names(whole, self.box)
            conditions = []
            for node in whole.conjuncts():
                axes = [self.box.free.index(name) for name in node.names() if name in self.box.free]
                form = self._form(node, axes)
                if node.kind == "==" and form is None and self.box.continuous[axes].any():
                    raise InputError(
                        "an equality of real parameters must be linear, and name none that has a `when`. Solve it for "
                        "one parameter inside the simulator, or give two bounds that are close."
                    )
                conditions.append(_Condition(text, node, axes, form))
        return conditions

    def _form(self, node: Node, axes: list[int]) -> np.ndarray | None:
        scales = [self.box.scales[axis] for axis in axes]
        worded = any(isinstance(scale, Ranks) and not scale.numeric for scale in scales)
        if (
            node.kind not in ("==", "<", "<=")
            or worded
            or not axes
            or set(node.names()) & set(self.box.conditional)
        ):
            return None
        with np.errstate(all="ignore"):
            left, right = (linear_form(side, self._fixed) for side in node.parts)
        if left is None or right is None:
            return None
        form = np.array([right.get(key, 0.0) - left.get(key, 0.0) for key in (*self.box.free, None)])
        return form if np.isfinite(form).all() else None


def _spread_of(margins: np.ndarray) -> float:
    margins = margins[np.isfinite(margins)]
    if not len(margins):
        return 1.0
    return float(np.ptp(np.quantile(margins, [0.1, 0.9])) or np.abs(margins).max() or 1.0)
