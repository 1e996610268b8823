"""The table of increments."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nkoray.optimizer.ledger import Increment
from nkoray.phrases import free_name
from nkoray.readers.results import Measurement
from nkoray.study import Condition, Study
from nkoray.study.designs import Listed

if TYPE_CHECKING:
    import pandas as pd

RESERVED = (
    *("increment", "point", "chain", "fidelity", "value", "variance", "error"),
    *("replica", "started", "ended"),  # added by the store
)
_PREFIX = "param_"
_OUTPUT_PREFIX = "output_"
_NO_CHAIN = -1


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


class History:
    """The increments in the order told. It keeps columns of plain numbers, since there may be millions."""

    def __init__(self) -> None:
        self.points, self.fidelities = array("q"), array("b")
        self._increments, self._streams, self._chains = array("q"), array("q"), array("q")
        self._scenarios = array("h")
        self._errors: dict[int, str] = {}
        self._results = _Measurements()
        self._outputs: dict[str, _Measurements] = defaultdict(_Measurements)

    def __len__(self) -> int:
        return len(self.points)

    def add(
        self,
        increment: Increment,
        condition: Condition,
        chain: int | None,
        result: Measurement | str,
        outputs: Mapping[str, Measurement],
    ) -> None:
        """`result` is that of the goal's first output, or else the cause of the failure."""
        row = len(self.points)
        self.points.append(increment.point)
        self.fidelities.append(condition.fidelity)
        self._increments.append(increment.id)
        self._scenarios.append(condition.scenario)
        self._streams.append(condition.stream)
        if isinstance(result, str):
            self._errors[row], chain = result, None
        else:
            self._results.put(row, *result)
        self._chains.append(_NO_CHAIN if chain is None else chain)
        for name, measurement in outputs.items():
            self._outputs[name].put(row, *measurement)

    def frame(self, study: Study, outputs: Iterable[str] = ()) -> "pd.DataFrame":
        """`value` and `variance` are those of the goal's first output, which has its own columns too if named."""
        import pandas as pd

        size, names = len(self), study.space.names
        points, chains = np.array(self.points), np.array(self._chains)
        visited, visits = np.unique(points, return_inverse=True)
        columns: dict[str, Any] = {
            "increment": np.array(self._increments),
            "point": points,
            "chain": pd.arrays.IntegerArray(chains, chains == _NO_CHAIN),
            "fidelity": pd.Series(study.fidelities.names).array.take(np.array(self.fidelities)),
        }
        if isinstance(study.space, Listed):
            columns[free_name("design", names)] = pd.Series(study.space.labels).array.take(points)
        if study.scenarios:
            named = pd.Series(study.scenarios.names).array.take(np.array(self._scenarios))
            columns[free_name("scenario", names)] = named
        if study.shares_seeds:
            columns[free_name("stream", names)] = np.array(self._streams)
        for name in names:
            settings = pd.Series([study.points.params[point].get(name) for point in visited])
            columns[column_name(name)] = settings.take(visits).reset_index(drop=True)
        columns["value"] = _padded(self._results.values, size)
        columns["variance"] = _padded(self._results.variances, size)
        shown = {
            name: output_column(name, names) for name in outputs if not name == study.goal.first == "value"
        }
        for name, column in shown.items():
            measurements = self._outputs[name]
            columns[free_name(column, columns)] = _padded(measurements.values, size)
            if measurements.variances or f"{column}_variance" in shown.values():  # lest that be taken for it
                label = free_name(f"{column}_variance", {*columns, *shown.values()})
                columns[label] = _padded(measurements.variances, size)
        errors = np.full(size, None)
        errors[list(self._errors)] = np.array(list(self._errors.values()), dtype=object)
        return pd.DataFrame(columns | {"error": pd.Series(errors, dtype=object)}, copy=False)


class _Measurements:
    """Each column ends with its last number, and has NaN where there was none."""

    def __init__(self) -> None:
        self.values, self.variances = array("d"), array("d")

    def put(self, row: int, value: float, variance: float | None) -> None:
        _put(self.values, row, value)
        if variance is not None:
            _put(self.variances, row, variance)


def _put(column: "array[float]", row: int, number: float) -> None:
    if len(column) < row:
        column.extend([math.nan] * (row - len(column)))
    column.append(number)


def _padded(column: "array[float]", size: int) -> np.ndarray:
    padded = np.full(size, math.nan)
    padded[: len(column)] = column
    return padded
