"""A study's results and a kriging model of them, in the user's own sign and units."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator

from nkoray.reports.page import label
from nkoray.space import Choice, Int
from nkoray.study import Study
from nkoray.surrogates.global_model import global_model

_MOST_NAMED_CHOICES = 12


@dataclass(frozen=True)
class Slice:
    """The model along one coordinate, with the others at the answer."""

    axis: int
    positions: np.ndarray
    mean: np.ndarray
    sd: np.ndarray


class Landscape:
    """Figures are drawn in the unit cube, so that the kinds of parameter differ only in their ticks."""

    def __init__(self, study: Study, answer: dict[str, Any]) -> None:
        self.space, self.sign, self._answer = study.space, study.sign, answer
        self.answer = study.space.encode(answer)
        self._model, points = global_model(study)
        observations, merged = study.observations, study.observations.merged()
        self.point_count = len(merged.points)
        self.places = study.points.units[points]
        mean_at = dict(zip(merged.points.tolist(), merged.mean, strict=True))
        self.means = study.sign * np.array([mean_at[point] for point in points])
        self.time = observations.time[points]
        self.failed = study.points.units[(observations.failures > 0) & (observations.time == 0)]
        slices = [self._slice(axis) for axis in range(study.space.dimension)]
        self.slices = sorted(slices, key=lambda cut: -np.ptp(cut.mean))
        """The parameter that matters most comes first."""

    def predict(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, sd = self._model.predict(self.space.snap(places))
        return self.sign * mean, sd

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """What the other points predict for each point's mean, and the SD of that with its noise."""
        mean, sd = self._model.leave_one_out()
        return self.sign * mean, np.sqrt(sd**2 + self._model.noise_variance)

    def mark(self, ruler: Axis, axis: int, room: float = math.inf) -> None:
        """Name a figure's axis after a parameter, and put its values on the ticks.

        They slant if they need more than `room` characters side by side.
        """
        name = self.space.free[axis]
        parameter = self.space.parameters[name]
        if isinstance(parameter, Choice):
            values = list(parameter.choices)[:: math.ceil(len(parameter.choices) / _MOST_NAMED_CHOICES)]
            texts = [label(value, 14) for value in values]
        else:
            values = _round_values(parameter.low, parameter.high, parameter.log, isinstance(parameter, Int))
            texts = _distinct_texts(values)
        ticks = [self.space.encode(self._answer | {name: value})[axis] for value in values]
        ruler.set_ticks(ticks, texts)
        if len(texts) * (max(map(len, texts)) + 1) > room:
            for text in ruler.get_ticklabels():
                text.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
        ruler.set_label_text(label(name))

    def _slice(self, axis: int) -> Slice:
        count = self.space.categories[axis]
        positions = (np.arange(count) + 0.5) / count if count else np.linspace(0, 1, 120)
        places = np.tile(self.answer, (len(positions), 1))
        places[:, axis] = positions
        places = np.unique(self.space.snap(places), axis=0)
        return Slice(axis, places[:, axis], *self.predict(places))


def _round_values(low: float, high: float, log: bool, whole: bool) -> list[float]:
    if log and high >= 10 * low:
        ticks = LogLocator(subs=(1,) if high >= 300 * low else (1, 3), numticks=6).tick_values(low, high)
    else:
        ticks = MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]).tick_values(low, high)
    # A tick may miss an end of the range by a rounding error.
    inside = [
        min(max(float(tick), low), high)
        for tick in ticks
        if low <= tick <= high or math.isclose(tick, low) or math.isclose(tick, high)
    ]
    return sorted({round(tick) if whole else tick for tick in inside}) or [low, high]


def _distinct_texts(values: list[float]) -> list[str]:
    for digits in (6, 9, 12, 17):
        texts = [f"{value:.{digits}g}".replace("-", "−", value < 0) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts
