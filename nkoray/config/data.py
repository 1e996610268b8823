"""Earlier results, from a CSV file, a DataFrame or a study's own history."""

import logging
import math
import os
import reprlib
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nkoray.config.columns import Columns, find_columns, header_score
from nkoray.errors import InputError, check_integer, check_number, check_word
from nkoray.files import unescape_cell
from nkoray.readers.decimals import Decimals
from nkoray.readers.table import Table, frame_table, plain_word, read_table
from nkoray.space import Choice, Int, Parameter, Space
from nkoray.store.paths import earlier_output

log = logging.getLogger(__name__)

_ROUNDING = 1e-12  # a spreadsheet keeps 15 digits, which can put an end of a range just outside it


class EarlierResult(NamedTuple):
    """A row of the journal's `data`, so the order of the fields is part of its format."""

    params: dict[str, Any]
    value: float
    variance: float | None = None
    increments: int = 1
    coarse: bool = False


class _OutsideSpace(InputError):
    pass


def read_data(source: Any, space: Space) -> list[EarlierResult]:
    """A result for each row, or for each chain: its last estimate, worth an increment for each row."""
    try:
        table = _open(source, space)
        columns = find_columns(table, space)
        results = _results(table, _RowReader(table, columns, space))
    except InputError as error:
        raise InputError(f"data: {error}") from None
    if columns.unread:
        log.warning("data: these columns of %s are not read: %s.", table.name, ", ".join(columns.unread))
    return results


def _open(source: Any, space: Space) -> Table:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_table(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a CSV file's path or a pandas DataFrame, not {reprlib.repr(source)}.")
    path = earlier_output(Path(source).expanduser())
    if os.path.isfile(path / "history.csv"):
        path /= "history.csv"
    return read_table(path, partial(header_score, space=space))


def _results(table: Table, reader: "_RowReader") -> list[EarlierResult]:
    chains: dict[Hashable, list[tuple[tuple[float, ...], EarlierResult]]] = {}
    left_out: dict[str, list[Any]] = {}
    block = 0
    for position, (label, cells) in enumerate(table.rows):
        if reader.is_header(cells):  # files were joined, and each numbers its chains from 0
            block += 1
            continue
        try:
            result = reader.result(cells)
        except InputError as error:
            # In a history it is no typing mistake: the space has been narrowed since.
            if not (isinstance(error, _OutsideSpace) and reader.columns.is_history):
                raise InputError(f"{table.place(label)}: {error}") from None
            left_out.setdefault("lie outside the space", []).append(label)
            continue
        if result is None:
            left_out.setdefault("have no value", []).append(label)
            continue
        chain = reader.chain(cells)
        key = (block, chain, result.coarse, *result.params.values()) if chain else position
        chains.setdefault(key, []).append(((*reader.moment(cells), position), result))

    reasons = [f"{len(at)} {why} (the first is {table.row_word} {at[0]})" for why, at in left_out.items()]
    if not chains:
        detail = f": of its rows, {' and '.join(reasons)}" if reasons else ""
        raise InputError(f"{table.name} holds no result{detail}. Add results, or leave data out.")
    if reasons:
        log.warning("data: rows of %s are left out: %s.", table.name, " and ".join(reasons))
    counted = "increments" in reader.columns.fields
    lasts = [(max(rows, key=lambda row: row[0])[1], len(rows)) for rows in chains.values()]
    return [last if counted else last._replace(increments=count) for last, count in lasts]


class _RowReader:
    def __init__(self, table: Table, columns: Columns, space: Space) -> None:
        self.columns = columns
        self._header = table.header
        self._parameters = {name: space.parameters[name] for name in columns.parameters}
        self._fixed = space.decode(np.zeros(space.dimension))  # for parameters with one value and no column
        numeric = [
            at for name, at in columns.parameters.items() if not isinstance(space.parameters[name], Choice)
        ]
        numeric += [
            at for field, at in columns.fields.items() if field in ("value", "variance", "sd", "increments")
        ]
        self._decimals = Decimals.of(table, numeric)

    def is_header(self, cells: list[str]) -> bool:
        return plain_word(self._cell(cells, "value")) == "value"

    def chain(self, cells: list[str]) -> str:
        chain = self._cell(cells, "chain")
        return "" if chain.lower() in ("nan", "na", "n/a", "<na>", "null", "none") else chain

    def moment(self, cells: list[str]) -> tuple[float, ...]:
        """When the row was made, as far as the table tells: its rows may have been sorted since."""
        try:
            times = [self._decimals.read(self._cell(cells, field)) for field in ("ended", "increment")]
        except InputError:
            return (0.0, 0.0)
        return tuple(0.0 if math.isnan(time) else time for time in times)

    def result(self, cells: list[str]) -> EarlierResult | None:
        value = self._number(cells, "value")
        if value is None:
            return None
        params = dict(self._fixed)
        for name, parameter in self._parameters.items():
            try:
                params[name] = self._setting(parameter, cells[self.columns.parameters[name]])
            except InputError as error:
                raise type(error)(f"{name}: {error}") from None
        variance, sd = self._number(cells, "variance", low=0), self._number(cells, "sd", low=0)
        increments = self._number(cells, "increments")
        fidelity = check_word("fidelity", self._cell(cells, "fidelity") or "fine", ["fine", "coarse"])
        return EarlierResult(
            params,
            value,
            variance if sd is None else sd * sd,
            1 if increments is None else check_integer("increments", increments, 1),
            fidelity == "coarse",
        )

    def _cell(self, cells: list[str], field: str) -> str:
        return cells[self.columns.fields[field]].strip() if field in self.columns.fields else ""

    def _number(self, cells: list[str], field: str, low: float = -math.inf) -> float | None:
        try:
            number = self._decimals.read(self._cell(cells, field))
        except InputError as error:
            raise InputError(f"{field}: {error}") from None
        return None if math.isnan(number) else check_number(field, number, low)

    def _setting(self, parameter: Parameter, cell: str) -> Any:
        if isinstance(parameter, Choice):
            return self._choice(parameter, cell)
        number, low, high = self._decimals.read(cell), parameter.low, parameter.high
        if math.isnan(number):
            raise InputError("the cell holds no number. Fill it in, or remove the row.")
        if not low - _ROUNDING * abs(low) <= number <= high + _ROUNDING * abs(high):
            raise _OutsideSpace(
                f"{cell.strip()} is outside {low:g} to {high:g}. Remove the row, or widen the range."
            )
        number = min(max(number, low), high)
        return check_integer("the value", number) if isinstance(parameter, Int) else number

    def _choice(self, parameter: Choice, cell: str) -> Any:
        text = unescape_cell(cell)
        spellings = [("" if choice is None else str(choice), choice) for choice in parameter.choices]
        matches = [choice for spelling, choice in spellings if spelling == text]
        matches = matches or [choice for spelling, choice in spellings if spelling == cell]  # never escaped
        word = plain_word(text)
        # As plain words, -1 and 1 would be alike, so numbers are compared as numbers.
        numbers = [c for c in parameter.choices if isinstance(c, int | float) and not isinstance(c, bool)]
        words = [pair for pair in spellings if not any(pair[1] is number for number in numbers)]
        matches = matches or [choice for spelling, choice in words if plain_word(spelling) == word]
        if numbers and not matches:
            try:
                number = self._decimals.read(cell)
            except InputError:
                number = Decimals(",", grouped=False).read(cell) if cell.count(",") == 1 else math.nan
            matches = [choice for choice in numbers if math.isclose(choice, number, rel_tol=_ROUNDING)]
        if len(matches) > 1:
            raise InputError(
                f"{cell!r} may be any of the choices {matches}. Spell it exactly as one of them."
            )
        if not matches:
            listed = ", ".join(map(repr, parameter.choices))
            raise _OutsideSpace(f"{cell!r} is not a choice. Use one of: {listed}.")
        return matches[0]
