"""The settings that a user asks about, as places in the unit cube or beyond it."""

import difflib
import math
from collections.abc import Iterable, Mapping
from numbers import Real as Number
from typing import Any

import numpy as np
import pandas as pd

from nkoray.errors import InputError
from nkoray.space import Choice, Space


def read_places(space: Space, points: Any) -> tuple[np.ndarray, pd.Index, np.ndarray]:
    """The places, an index for them, and which lie outside the space. Other keys and columns are ignored."""
    rows, index = _rows(points)
    places, outside = np.empty((len(rows), space.dimension)), np.zeros(len(rows), dtype=bool)
    for number, row in enumerate(rows):
        try:
            places[number], outside[number] = _place(space, row)
        except InputError as error:
            raise InputError(f"points{f'[{number}]' * (len(rows) > 1)}: {error}") from None
    return places, index, outside


def _rows(points: Any) -> tuple[list[Mapping[str, Any]], pd.Index]:
    if isinstance(points, pd.Series):
        points = points.to_dict()
    if isinstance(points, Mapping):
        if not any(np.ndim(value) for value in points.values()):
            return [points], pd.RangeIndex(1)
        try:
            points = pd.DataFrame(points)
        except ValueError:
            raise InputError("points: give each parameter one value, or lists of the same length.") from None
    if isinstance(points, pd.DataFrame):
        return points.to_dict("records"), points.index
    rows = list(points) if isinstance(points, Iterable) else [points]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError("points must be a dict of parameters, a list of such dicts, or a DataFrame.")
    return rows, pd.RangeIndex(len(rows))


def _place(space: Space, row: Mapping[str, Any]) -> tuple[np.ndarray, bool]:
    inside, beyond = {}, {}
    for name, parameter in space.parameters.items():
        key = f"param_{name}" if f"param_{name}" in row and f"param_{name}" not in space.names else name
        if key not in row:
            if name in space.free and not parameter.when:
                others = [other for other in row if isinstance(other, str) and other not in space.names]
                like = difflib.get_close_matches(name, others, 1)
                cure = (
                    f"Is {like[0]!r} meant to be it?" if like else f"Give each of: {', '.join(space.free)}."
                )
                raise InputError(f"{name} has no value. {cure}")
            continue
        inside[name] = value = row[key]
        if isinstance(parameter, Choice):
            inside[name] = None if pd.isna(value) is True else value  # as a table holds None
        elif _lies_beyond(space, name, value):
            inside[name], beyond[name] = parameter.low, value
    place = space.encode(inside)
    beyond = {name: value for name, value in beyond.items() if name not in space.inactive_at(place)}
    for name, value in beyond.items():
        place[space.free.index(name)] = _extended(space, name, value)
    return place, bool(beyond)


def _lies_beyond(space: Space, name: str, value: Any) -> bool:
    parameter: Any = space.parameters[name]
    if name not in space.free or not isinstance(value, Number) or not math.isfinite(value):
        return False
    return not parameter.low <= value <= parameter.high and (float(value) > 0 or not parameter.log)


def _extended(space: Space, name: str, value: float) -> float:
    """The coordinate's own scale, continued past its ends."""
    parameter: Any = space.parameters[name]
    ends = [space.values_at(end) for end in space.ends]
    first, last = space.ends[:, space.free.index(name)]
    low, high, value = (math.log(x) if parameter.log else x for x in (ends[0][name], ends[1][name], value))
    return float(np.clip(first + (last - first) * (value - low) / (high - low), -1e3, 1e3))
