"""Earlier results, from a CSV file, a DataFrame, a study's own history or another optimizer's export."""

import logging
import os
import reprlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nkoray.config.columns import Columns, header_score
from nkoray.config.rows import EarlierResult, OutsideSpace, RowReader
from nkoray.errors import InputError
from nkoray.files import unescape_cell
from nkoray.optimizer import StudyOptimizer
from nkoray.phrases import counted
from nkoray.readers.table import Table, frame_table, plain_word, read_table
from nkoray.space import Space
from nkoray.store.paths import earlier_output
from nkoray.study import UNNAMED
from nkoray.study.measures.measure import is_surely_a_measure

log = logging.getLogger(__name__)

_ROUNDED_SHARE = 1e-3

_Labelled = tuple[Any, EarlierResult]
_Reasons = dict[str, list[Any]]


def earlier_results(source: Any, optimizer: StudyOptimizer) -> list[EarlierResult]:
    study, wanted = optimizer.study, optimizer.wanted_outputs
    named = ["scenario"] * bool(study.scenarios) + ["fidelity"] * bool(study.fidelities.inputs[0])
    try:
        return read_data(source, study.space, wanted or study.goal.needed, named)
    except InputError:
        with suppress(InputError):  # What reads as a measure may be the very title of a column.
            if not any(map(is_surely_a_measure, study.goal.measures)) and study.goal.measures:
                return read_data(source, study.space, study.goal.needed, named)
        raise


def read_data(
    source: Any, space: Space, needed: tuple[str, ...] = (UNNAMED,), named: Sequence[str] = ()
) -> list[EarlierResult]:
    """A result for each row, or for each chain: its last estimate, worth an increment for each row.

    `needed` are the outputs that the study depends on, the objective first. The columns `named` hold conditions.
    """
    left_out: _Reasons = {}
    try:
        table, under = _without_conditions(_open(source, space, needed), named)
        columns = Columns(table, space, needed)
        results = _results(table, RowReader(table, columns, space, needed), under, left_out)
        kept = _within_constraints(results, space, left_out)
    except InputError as error:
        raise InputError(f"data: {error}") from None
    reasons = [f"{len(at)} {why} (the first is {table.row_word} {at[0]})" for why, at in left_out.items()]
    if not kept:
        detail = f": of its rows, {' and '.join(reasons)}" if reasons else ""
        raise InputError(f"data: {table.name} holds no result{detail}. Add results, or leave data out.")
    if reasons:
        log.warning("data: rows of %s are left out: %s.", table.name, " and ".join(reasons))
    for remark in columns.remarks:
        log.warning("data: %s", remark)
    return kept


def _open(source: Any, space: Space, needed: tuple[str, ...]) -> Table:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_table(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a CSV file's path or a pandas DataFrame, not {reprlib.repr(source)}.")
    path = earlier_output(Path(source).expanduser())
    if os.path.isfile(path / "history.csv"):
        path /= "history.csv"
    return read_table(path, partial(header_score, space=space, needed=needed))


def _without_conditions(table: Table, named: Sequence[str]) -> tuple[Table, list[dict[str, str]]]:
    """The table as if the study had none, and each row's."""
    places = {at: word for at, title in enumerate(table.header) if (word := plain_word(title)) in named}
    under = [
        {word: unescape_cell(cells[at].strip()) for at, word in places.items() if cells[at].strip()}
        for _, cells in table.rows
    ]
    header = ["" if places.get(at) == "scenario" else title for at, title in enumerate(table.header)]
    rows = (
        [
            (label, ["" if at in places else each for at, each in enumerate(cells)])
            for label, cells in table.rows
        ]
        if places
        else table.rows
    )
    return replace(table, header=header, rows=rows), under


def _results(
    table: Table, reader: RowReader, under: list[dict[str, str]], left_out: _Reasons
) -> list[_Labelled]:
    chains: dict[Hashable, list[tuple[tuple[float, ...], Any, EarlierResult]]] = {}
    block, first = 0, 0
    for position, (label, cells) in enumerate(table.rows):
        if reader.is_header(cells):  # files were joined, and each numbers its chains from 0
            block, first = block + 1, position + 1
            continue
        if position == first and reader.is_units(cells):
            left_out.setdefault("hold no numbers, and are taken for units", []).append(label)
            continue
        try:
            if reason := reader.unfinished(cells):
                left_out.setdefault(reason, []).append(label)
                continue
            result = reader.result(cells)
        except InputError as error:
            # Where a program wrote the table it is no typing mistake: the space has changed since.
            if not (isinstance(error, OutsideSpace) and reader.columns.is_generated):
                raise InputError(f"{table.place(label)}: {error}") from None
            left_out.setdefault("lie outside the space", []).append(label)
            continue
        if result is None:
            left_out.setdefault("have no value", []).append(label)
            continue
        chain, result = reader.chain(cells), result._replace(under=under[position] or None)
        key = (
            (block, chain, result.coarse, *under[position].values(), *result.params.values())
            if chain
            else position
        )
        chains.setdefault(key, []).append(((*reader.moment(cells), position), label, result))

    is_counted = "increments" in reader.columns.fields
    lasts = [(*max(rows, key=lambda row: row[0])[1:], len(rows)) for rows in chains.values()]
    return [(label, last if is_counted else last._replace(increments=count)) for label, last, count in lasts]


def _within_constraints(results: list[_Labelled], space: Space, left_out: _Reasons) -> list[EarlierResult]:
    """A row that misses them only as rounded digits would is moved onto them."""
    if not (space.constrained and results):
        return [result for _, result in results]
    places = np.array([space.encode(result.params) for _, result in results])
    allowed, repaired = space.allows(places), space.repair(places)
    near = (np.abs(repaired - places) <= _ROUNDED_SHARE * space.continuous).all(axis=1)
    kept = []
    for row, (label, result) in enumerate(results):
        if allowed[row] or near[row]:
            kept.append(result if allowed[row] else result._replace(params=space.decode(repaired[row])))
        else:
            left_out.setdefault(f"break the constraint {space.broken_at(places[row])}", []).append(label)
    if moved := int((near & ~allowed).sum()):
        log.warning(
            "data: %s missed the constraints by under a thousandth of a range, as rounding does, and moved onto them.",
            counted(moved, "row"),
        )
    return kept
