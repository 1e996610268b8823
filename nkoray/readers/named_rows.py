"""Scenarios, fidelities and designs: rows of inputs, each with a name."""

import math
import os
import re
import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.files import unescape_cell
from nkoray.readers.decimals import Decimals, looks_numeric
from nkoray.readers.table import Table, plain_word, read_table

MAX_NAMED_ROWS = 10_000

NamedRows = dict[str, dict[str, Any]]

_SINGULARS = {"scenarios": "scenario", "fidelities": "fidelity", "designs": "design"}
_SUMS = ("total", "totals", "sum")
_FLAGS = {"true": True, "false": False}


def read_named_rows(key: str, source: Any, own: Sequence[str] = ()) -> NamedRows:
    """From a mapping of names to inputs, a list of mappings, a DataFrame or a CSV file.

    A row is named by its `name`, by a DataFrame's index, or else by its place from 0. Every row has the same
    inputs, but may leave out those that are nkoray's `own`.
    """
    try:
        rows = _labelled(source, ("name", _SINGULARS.get(key, key)), own)
        if not 0 < len(rows) <= MAX_NAMED_ROWS:
            raise InputError(f"there are {len(rows):,} rows. Give from 1 to {MAX_NAMED_ROWS:,}.")
        named: NamedRows = {}
        for label, row in rows:
            if not (name := str(label).strip()) or name in named:
                raise InputError(f"the name {name!r} is empty or used twice. Give each row its own.")
            named[name] = _inputs(name, row, own)
        columns = dict.fromkeys(column for row in named.values() for column in row if column not in own)
        for name, row in named.items():
            if missing := [column for column in columns if column not in row]:
                raise InputError(f"{name!r} has no {missing[0]!r}, which others have. Give it a value.")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return named


def _labelled(source: Any, titles: tuple[str, str], own: Sequence[str]) -> list[tuple[Any, Any]]:
    if isinstance(source, Mapping):
        return list(source.items())
    labels: Any = None
    if isinstance(source, str | os.PathLike):
        source = _records(read_table(Path(source).expanduser(), _header_score), titles, own)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        labels, source = source.index, source.to_dict("records")
    if not (isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source)):
        raise InputError(
            "give a mapping of names to inputs, a list of mappings, a DataFrame or a CSV file's path, "
            f"not {reprlib.repr(source)}."
        )
    if title := next((each for each in titles if source and all(each in row for row in source)), None):
        return [(row[title], {column: row[column] for column in row if column != title}) for row in source]
    return list(zip(range(len(source)) if labels is None else labels, source, strict=True))


def _header_score(cells: Sequence[str]) -> int:
    """No title is known beforehand, so the header is the first line with the most cells that could be names."""
    return sum(bool(re.fullmatch(r"[^\W\d][^,;\t|]*", cell.strip())) for cell in cells)


def _records(table: Table, titles: tuple[str, str], own: Sequence[str]) -> list[dict[str, Any]]:
    reserved = {plain_word(title): title for title in (*titles, *own)}
    header = [reserved.get(plain_word(title), title.strip()) for title in table.header]
    rows = [(line, cells) for line, cells in table.rows if cells != table.header]
    used = [at for at, title in enumerate(header) if title or any(cells[at].strip() for _, cells in rows)]
    if not header[0] and 0 in used:  # as pandas writes an index
        header[0] = titles[0]
    if len({header[at] for at in used} - {""}) < len(used):
        raise InputError(f"{table.name} has a column with no title, or a title twice. Give each its own.")
    numeric = [
        at for at in used if header[at] not in titles and any(looks_numeric([cells[at]]) for _, cells in rows)
    ]
    decimals = Decimals.of(table, numeric)
    records: list[dict[str, Any]] = [{} for _ in rows]
    for at in used:
        is_whole = all(re.fullmatch(r"\s*[-+]?(\d\s?){1,15}\s*", cells[at]) for _, cells in rows)
        for record, (line, cells) in zip(records, rows, strict=True):
            try:
                text = unescape_cell(cells[at].strip())
                value = decimals.read(text) if at in numeric else _FLAGS.get(text.lower(), text or math.nan)
                if value != value and header[at] not in own:
                    raise InputError("the cell holds no value. Fill it in, or remove the line.")
                if header[at] in titles and plain_word(text) in _SUMS and line == rows[-1][0]:
                    raise InputError(f"{text!r} seems to add up the other lines. Remove it, or rename it.")
            except InputError as error:
                raise InputError(f"{table.place(line)}: {header[at]}: {error}") from None
            record[header[at]] = text if header[at] in titles else int(value) if is_whole else value
    return records


def _inputs(name: str, row: Any, own: Sequence[str]) -> dict[str, Any]:
    if not isinstance(row, Mapping):
        raise InputError(f"{name!r} must map inputs to values, as in {{'demand': 1.3}}, not {row!r}.")
    inputs = {}
    for column, given in row.items():
        value = given.item() if isinstance(given, np.generic) else given
        is_blank = isinstance(value, float) and not math.isfinite(value)
        if column in own and (value is None or value != value):
            continue
        if not isinstance(column, str) or is_blank or not isinstance(value, str | int | float | None):
            raise InputError(
                f"{name!r} has {reprlib.repr(value)} for {column!r}. Give a finite number, text, true or false."
            )
        inputs[column] = value
    return inputs
