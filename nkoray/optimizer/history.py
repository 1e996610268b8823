"""The table of increments."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from nkoray.study import Study

if TYPE_CHECKING:
    import pandas as pd

RESERVED = (
    *("increment", "point", "chain", "fidelity", "value", "variance", "error"),
    *("replica", "started", "ended"),  # added by the store
)
_PREFIX = "param_"


class Row(NamedTuple):
    increment: int
    point: int
    coarse: bool
    chain: int | None = None
    value: float = math.nan
    variance: float = math.nan
    error: str | None = None


def column_name(parameter: str) -> str:
    """A parameter's column: its name, with a prefix where the table uses that name for itself."""
    bare = parameter
    while bare.startswith(_PREFIX):
        bare = bare.removeprefix(_PREFIX)
    return _PREFIX + parameter if bare in RESERVED else parameter


def history_frame(rows: Sequence[Row], study: Study) -> "pd.DataFrame":
    import pandas as pd

    params = [study.points.params[row.point] for row in rows]
    return pd.DataFrame(
        {
            "increment": pd.array([row.increment for row in rows], dtype="int64"),
            "point": pd.array([row.point for row in rows], dtype="int64"),
            "chain": pd.array([row.chain for row in rows], dtype="Int64"),
            "fidelity": ["coarse" if row.coarse else "fine" for row in rows],
            **{column_name(name): [setting[name] for setting in params] for name in study.space.names},
            "value": pd.array([row.value for row in rows], dtype="float64"),
            "variance": pd.array([row.variance for row in rows], dtype="float64"),
            "error": pd.Series([row.error for row in rows], dtype=object),
        }
    )
