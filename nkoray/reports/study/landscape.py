"""The models of a study along its parameters, in the user's own units, for figures of either kind."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.space import Choice
from nkoray.study import Z95

MOST_OUTPUTS = 8
_MOST_PARAMETERS = 20
_MOST_PAIRS = 800  # over all outputs, which bounds the page's size
_DETAILED = 5  # Maps of this many parameters, those that matter most, are finer than the rest.
_LOG_RATIO = 100.0
_FINE, _MEDIUM, _ROUGH = 80, 28, 10  # positions along an axis


class Ruler(NamedTuple):
    """A parameter as a figure's axis. A choice is drawn at its number in `labels`."""

    name: str
    log: bool
    labels: list[str] | None
    discrete: bool
    """Whether it has few values and nothing between them, so that a map is drawn by cells."""


class Cut(NamedTuple):
    """A model over one parameter or two, with the others at the answer. It is NaN where that is not allowed."""

    along: list[np.ndarray]
    mean: np.ndarray
    sd: np.ndarray

    @property
    def spans_a_decade(self) -> bool:
        known = self.mean[~np.isnan(self.mean)]
        return len(known) > 0 and bool(known.max() > 10 * known.min() > 0)

    def band(self, log: bool) -> tuple[np.ndarray, np.ndarray]:
        high = self.mean + Z95 * self.sd
        return self.mean**2 / high if log else self.mean - Z95 * self.sd, high


@dataclass
class Landscape:
    analysis: Analysis
    at_answer: dict[str, float]
    """Each output as the result states it, so that no chart gives the answer a second value."""
    settings: list[dict[str, Any]]
    """The parameters of each of the study's points."""
    baseline: dict[str, Any] | None = None
    most_outputs: int = MOST_OUTPUTS
    """Those that the study depends on are always drawn."""

    def __post_init__(self) -> None:
        self.space, self._cuts = self.analysis.space, dict[tuple[Any, ...], Cut]()
        self.outputs = self.analysis.outputs[: max(self.most_outputs, len(self.analysis.goal.needed))]

    @cached_property
    def ranked(self) -> list[int]:
        """All axes: first the one that matters most to any output that the study depends on."""
        needed = [name for name in self.outputs if name in self.analysis.goal.needed]
        shares = np.max([self.analysis.importance(name)[list(self.space.free)] for name in needed], axis=0)
        return np.argsort(-shares, kind="stable").tolist()

    @cached_property
    def active(self) -> list[int]:
        """Of those, the ones that are active at the answer, through which the charts pass."""
        return [axis for axis in self.ranked if self.space.free[axis] in self.analysis.params] or self.ranked

    @cached_property
    def axes(self) -> list[int]:
        """Those that are drawn."""
        return self.active[: min(_MOST_PARAMETERS, math.isqrt(2 * _MOST_PAIRS // len(self.outputs)))]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(sorted(self.axes), 2))

    @property
    def first_pair(self) -> tuple[int, int] | None:
        """The two that matter most, ordered ones before choices."""
        axes = sorted(sorted(self.axes, key=lambda axis: bool(self.space.categories[axis]))[:2])
        return (axes[0], axes[1]) if len(axes) == 2 else None

    def ruler(self, axis: int) -> Ruler:
        name = self.space.free[axis]
        parameter = self.space.parameters[name]
        if isinstance(parameter, Choice):
            return Ruler(name, False, [str(choice) for choice in parameter.choices], True)
        return Ruler(
            name,
            parameter.log,
            None,
            not self.space.continuous[axis] and len(self._grids[_FINE][axis][1]) <= _MEDIUM,
        )

    def along(self, axis: int, settings: list[dict[str, Any]]) -> np.ndarray:
        """Where settings lie on a parameter's ruler; NaN where it is inactive."""
        name = self.space.free[axis]
        parameter = self.space.parameters[name]
        if isinstance(parameter, Choice):
            numbers = {repr(choice): number for number, choice in enumerate(parameter.choices)}
            return np.array(
                [numbers[repr(each[name])] if name in each else None for each in settings], dtype=float
            )
        return np.array([each.get(name) for each in settings], dtype=float)

    def answer(self, axis: int) -> float:
        return float(self.along(axis, [dict(self.analysis.params)])[0])

    def is_log(self, output: str) -> bool:
        """Whether the output is positive and spans decades, and not merely because noise comes near zero."""
        means = self.analysis.snapshot.outputs[output].means
        return bool(means.min() > 0 and means.max() > _LOG_RATIO * np.percentile(means, 25))

    def cut(self, output: str, *axes: int) -> Cut:
        """A map has a row for each position of its second axis."""
        if (output, axes) not in self._cuts:
            detailed = set(axes) <= set(self.axes[:_DETAILED]) or axes == self.first_pair
            is_small = len(axes) == 1 or (detailed and any(self.ruler(axis).discrete for axis in axes))
            grids = [
                self._grids[_FINE if is_small else _MEDIUM if detailed else _ROUGH][axis] for axis in axes
            ]
            positions = np.stack(np.meshgrid(*(units for units, _ in grids)), axis=-1)
            places, allowed = self.analysis.moved(list(axes), positions.reshape(-1, len(axes)))
            allowed &= self._on_the_answers_side(output, places)
            both = np.full((2, len(places)), np.nan)
            both[:, allowed] = self.analysis.model(output).predict(places[allowed])
            shaped = both.reshape(2, *positions.shape[:-1])
            self._cuts[output, axes] = Cut([values for _, values in grids], *shaped)
        return self._cuts[output, axes]

    def missed(self, axis: int) -> list[tuple[float, float]]:
        """The stretches of a slice over which the models expect some requirement to be missed."""
        (along,), ruler = self.cut(self.outputs[0], axis).along, self.ruler(axis)
        misses = np.zeros(len(along), dtype=bool)
        for limit in self.analysis.goal.limits:
            misses |= limit.slack(self.cut(limit.output, axis).mean) < 0
        beyond = (along[1] - along[0]) / 2 if ruler.discrete and not ruler.log and len(along) > 1 else 0.0
        edges = np.r_[along[0] - beyond, (along[:-1] + along[1:]) / 2, along[-1] + beyond]
        return [(start, end) for start, end in edges[np.diff(np.r_[False, misses, False])].reshape(-1, 2)]

    def points(self, output: str) -> tuple[np.ndarray, list[dict[str, Any]]]:
        """The rows of the output's measured points that are drawn, and their settings."""
        model = self.analysis.model(output)
        rows = model.held_out.rows
        return rows, [self.settings[point] for point in model.data.merged.points[rows]]

    def closeness(self, output: str, axis: int) -> np.ndarray:
        """Of each drawn point to a slice: 1 on it, and 0 or less if it is too far to be shown there."""
        model = self.analysis.model(output)
        offsets = np.delete(model.data.x[model.held_out.rows] - self.analysis.answer, axis, axis=1)
        other_choice = np.delete(self.space.categories, axis).astype(bool) & (np.abs(offsets) > 1e-9)
        distances = np.linalg.norm(np.where(other_choice, 1.0, offsets), axis=1)
        closeness = 1 - distances / (0.08 * math.sqrt(max(offsets.shape[1], 1)))
        return closeness * self._on_the_answers_side(output, model.data.x[model.held_out.rows])

    @cached_property
    def failed(self) -> list[dict[str, Any]]:
        return [self.space.decode(place) for place in self.analysis.snapshot.failed[-500:]]

    @cached_property
    def _grids(self) -> dict[int, dict[int, tuple[np.ndarray, np.ndarray]]]:
        """By size and axis: positions in the cube and on the ruler, with some more near the answer."""
        grids = {}
        for count, near in ((_FINE, (0.002, 0.005, 0.01, 0.02)), (_MEDIUM, (0.006, 0.015)), (_ROUGH, ())):
            even = np.tile(np.linspace(0, 1, count)[:, None], self.space.dimension)
            offsets = np.array([0.0, *near, *(-step for step in near)])[:, None]
            places = self.space.on_cells(np.vstack([even, self.analysis.answer + offsets]))
            settings = [self.space.values_at(place) for place in places]
            grids[count] = {axis: self._distinct(axis, places, settings) for axis in self.axes}
        return grids

    def _on_the_answers_side(self, output: str, places: np.ndarray) -> np.ndarray:
        """Of a jump such as a penalty, beside which all else would look flat."""
        side = self.analysis.model(output).side
        return (side(places) < 0) == (side(self.analysis.answer[None]) < 0)

    def _distinct(
        self, axis: int, places: np.ndarray, settings: list[dict[str, Any]]
    ) -> tuple[np.ndarray, np.ndarray]:
        values, rows = np.unique(self.along(axis, settings), return_index=True)
        return places[rows, axis], values
