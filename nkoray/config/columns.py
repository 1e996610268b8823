"""Match a table's columns to the space's parameters and to what describes a result."""

from collections.abc import Sequence
from dataclasses import dataclass

from nkoray.errors import InputError, closest
from nkoray.optimizer.history import RESERVED, column_name
from nkoray.readers.table import Table, plain_word
from nkoray.space import Space

FIELDS = ("value", "variance", "sd", "increments", "fidelity", "chain", "increment", "point", "ended")


@dataclass(frozen=True)
class Columns:
    """Positions in a row, by name."""

    parameters: dict[str, int]
    fields: dict[str, int]
    unread: list[str]

    @property
    def is_history(self) -> bool:
        return {"increment", "point", "chain", "fidelity"} <= self.fields.keys()


def header_score(header: Sequence[str], space: Space) -> int:
    wanted = {"value", *(plain_word(column_name(name)) for name in space.names)}
    return len(wanted.intersection(map(plain_word, header)))


def find_columns(table: Table, space: Space) -> Columns:
    free = dict(enumerate(table.header))
    parameters: dict[str, int] = {}
    fields: dict[str, int] = {}
    wanted = [(parameters, name, column_name(name)) for name in space.names]
    wanted += [(fields, field, field) for field in FIELDS]
    # A parameter called `point` has the column param_point in a history, and `point` in any other table.
    bare = [(parameters, name, name) for name in space.names if column_name(name) != name and name != "value"]
    wanted[len(space.names) : len(space.names)] = bare

    # Exact names go first, so that parameters T and t each get their own column.
    for normal in (str, plain_word):
        for found, name, title in wanted:
            matches = [position for position, text in free.items() if normal(text) == normal(title)]
            if name in found or not matches:
                continue
            if len(matches) > 1:
                raise InputError(f"{table.name} has the column {title!r} {len(matches)} times. Keep one.")
            found[name] = matches[0]
            del free[matches[0]]

    others = [text for text in free.values() if text.strip()]
    missing = [column_name(name) for name in space.free if name not in parameters]
    if missing := missing + ["value"] * ("value" not in fields):
        raise InputError(_missing_column(table, missing[0], others, space))
    if "variance" in fields and "sd" in fields:
        raise InputError(f"{table.name} has both the columns variance and sd. Keep one.")
    columns = Columns(parameters, fields, others)
    return Columns(parameters, fields, [t for t in others if not (columns.is_history and t in RESERVED)])


def _missing_column(table: Table, title: str, others: list[str], space: Space) -> str:
    needed = ", ".join([*map(column_name, space.free), "value"])
    shown = ", ".join(repr(text[:40]) for text in table.header[:12])
    message = f"{table.name} has no column {title!r}: its header reads {shown}, and it needs {needed}."
    if (hint := closest(title, others)).startswith("Did you mean"):
        return f"{message} Rename {hint.removeprefix('Did you mean ').removesuffix('?')}."
    encoding = "" if "".join([title, *others]).isascii() else ", and save the file as UTF-8"
    return f"{message} Add or rename a column{encoding}."
