"""The table of increments."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from nkoray.readers.results import Measurement
from nkoray.study import Study

if TYPE_CHECKING:
    import pandas as pd

RESERVED = (
    *("increment", "point", "chain", "fidelity", "value", "variance", "error"),
    *("replica", "started", "ended"),  # added by the store
)
_PREFIX = "param_"
_OUTPUT_PREFIX = "output_"
_MISSING = (math.nan, None)


class Row(NamedTuple):
    increment: int
    point: int
    coarse: bool
    stream: int
    chain: int | None = None
    value: float = math.nan
    variance: float | None = None
    error: str | None = None
    outputs: Mapping[str, Measurement] | None = None


def column_name(parameter: str) -> str:
    """A parameter's column: its name, with a prefix where the table uses that name for itself."""
    bare = parameter
    while bare.startswith(_PREFIX):
        bare = bare.removeprefix(_PREFIX)
    return _PREFIX + parameter if bare in RESERVED else parameter


def output_column(output: str, parameters: Iterable[str]) -> str:
    """An output's column: its name, with a prefix where the table or a parameter has that name."""
    taken, column = {*RESERVED, "stream", *map(column_name, parameters)}, output
    while column in taken:
        column = _OUTPUT_PREFIX + column
    return column


def free_name(wanted: str, taken: Collection[str]) -> str:
    """For a derived column, which gives way to the user's own names."""
    return free_name(wanted + "_", taken) if wanted in taken else wanted


def history_frame(rows: Sequence[Row], study: Study, outputs: Iterable[str] = ()) -> "pd.DataFrame":
    """`value` and `variance` are those of the goal's first output, which has its own columns too if it is named."""
    import pandas as pd

    def floats(numbers: Iterable[float | None]) -> Any:
        return pd.Series(numbers, dtype="float64")

    names, params = study.space.names, [study.points.params[row.point] for row in rows]
    columns = {
        "increment": pd.array([row.increment for row in rows], dtype="int64"),
        "point": pd.array([row.point for row in rows], dtype="int64"),
        "chain": pd.array([row.chain for row in rows], dtype="Int64"),
        "fidelity": ["coarse" if row.coarse else "fine" for row in rows],
    }
    if study.common_random_numbers:
        columns[free_name("stream", names)] = pd.array([row.stream for row in rows], dtype="int64")
    columns |= {column_name(name): [setting[name] for setting in params] for name in names}
    columns |= {
        "value": floats([row.value for row in rows]),
        "variance": floats([row.variance for row in rows]),
    }
    shown = {name: output_column(name, names) for name in outputs if not name == study.goal.first == "value"}
    for name, column in shown.items():
        measurements = [(row.outputs or {}).get(name, _MISSING) for row in rows]
        columns[free_name(column, columns)] = floats([value for value, _ in measurements])
        if any(variance is not None for _, variance in measurements):
            label = free_name(f"{column}_variance", {*columns, *shown.values()})
            columns[label] = floats([variance for _, variance in measurements])
    return pd.DataFrame(columns | {"error": pd.Series([row.error for row in rows], dtype=object)})
