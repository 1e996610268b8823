"""Match a table's columns to the space's parameters, to outputs, and to what describes a result."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from nkoray.config.exports import EXPORTS, STATUS_COLUMNS, as_key, export_of, ran_to_its_end
from nkoray.errors import InputError, closest
from nkoray.optimizer.history import RESERVED, column_name, output_column
from nkoray.readers.decimals import looks_numeric
from nkoray.readers.table import Table, plain_word
from nkoray.space import Space
from nkoray.study import UNNAMED

FIELDS = ("value", "variance", "sd", "increments", "fidelity", "chain", "increment", "point", "ended")
_ERRORS = ("variance", "sd", "sem")
_HISTORY = {"increment", "point", "chain", "fidelity"}


class OutputColumns(NamedTuple):
    value: int
    error: int | None = None
    error_kind: str = "variance"


def header_score(header: Sequence[str], space: Space, needed: Sequence[str]) -> int:
    wanted = {"value", *needed, *map(column_name, space.names)}
    wanted |= {export.parameter.format(name) for export in EXPORTS for name in space.names}
    return len(set(map(plain_word, wanted)).intersection(map(plain_word, header)))


class Columns:
    """Positions in a row, by name. `needed` are the outputs that the study depends on, the objective first.

    `remarks` are what the user should know of how the columns were read.
    """

    def __init__(self, table: Table, space: Space, needed: Sequence[str]) -> None:
        self._table, self._space, self._needed = table, space, needed
        self._free = dict(enumerate(table.header))
        self.remarks: list[str] = []
        own = {plain_word(name) for name in space.names}
        self.export = export_of([title for title in table.header if plain_word(title) not in own])
        self.is_history = {as_key(title) for title in table.header} >= _HISTORY
        self.parameters, self.fields = self._find_parameters_and_fields()
        if missing := [
            column_name(name) for name in space.free if name not in (*self.parameters, *space.conditional)
        ]:
            raise self._lacking(missing[0])
        if "variance" in self.fields and "sd" in self.fields:
            raise InputError(f"{table.name} has both the columns variance and sd. Keep one.")
        self.is_generated = self.is_history or self.export is not None
        self.status = self._find_status()
        self.progress = self._take([self.export.progress]) if self.export and self.export.progress else None
        self.outputs = self._find_outputs()
        if unread := self._others().values():
            self.remarks.append(f"these columns of {table.name} are not read: {', '.join(unread)}.")

    def _find_parameters_and_fields(self) -> tuple[dict[str, int], dict[str, int]]:
        parameters: dict[str, int] = {}
        fields: dict[str, int] = {}
        names, form = self._space.names, self.export.parameter if self.export else "{}"
        wanted = [(parameters, name, form.format(name)) for name in names if form != "{}"]
        wanted += [(parameters, name, column_name(name)) for name in names]
        # A parameter called `point` has the column param_point in a history, and `point` in any other table.
        wanted += [
            (parameters, name, name) for name in names if column_name(name) != name and name != "value"
        ]
        known = [field for field in FIELDS if field in RESERVED or not self.is_history]
        wanted += [
            (fields, field, field) for field in known if field == UNNAMED or not self._is_output(field)
        ]
        # Exact names go first, so that parameters T and t each get their own column.
        for exact in (True, False):
            for found, name, title in wanted:
                if name not in found and (position := self._take([title], loosely=not exact)) is not None:
                    found[name] = position
        return parameters, fields

    def _is_output(self, title: str) -> bool:
        return title in self._needed and output_column(title, self._space.names) not in set(
            self._table.header
        ) - {title}

    def _find_status(self) -> int | None:
        """The column that says which trials ran to their end."""
        for position, title in self._free.items():
            if as_key(title) not in STATUS_COLUMNS or self.is_history or title in self._needed:
                continue
            said = {as_key(cells[position]) for _, cells in self._table.rows} - {
                as_key(title),
                "",
                "true",
                "false",
            }
            known = {word for word in said if ran_to_its_end(word) is not None}
            if known and (
                known == said or (as_key(title), known) != ("state", {"ok"})
            ):  # It may be Oklahoma.
                del self._free[position]
                return position
        return None

    def _find_outputs(self) -> dict[str, OutputColumns]:
        forms = self.export.outputs if self.export else ("{}",)
        if UNNAMED in self._needed and self.is_history and (own := self._take(["output_value"])) is not None:
            self.fields["value"] = own  # The history's `value` is then another output, or a measure.
            self.fields.pop("variance", None)
        positions = {
            name: self.fields.get("value")
            if name == UNNAMED
            else self._take([output_column(name, self._space.names), *(form.format(name) for form in forms)])
            for name in self._needed
        }
        found = {name: self._with_error(at) for name, at in positions.items() if at is not None}
        first = self._needed[0]
        if first not in found:
            found = {first: self._with_error(self._stand_in(first))} | found
        if missing := [name for name in self._needed if name not in found]:
            raise self._lacking(missing[0])
        while self.is_history and first != UNNAMED and (more := self._numeric()):
            position, title = next(iter(more.items()))
            del self._free[position]
            bare = title.removeprefix("output_")
            found[bare if output_column(bare, self._space.names) == title else title] = self._with_error(
                position
            )
        return found

    def _stand_in(self, objective: str) -> int:
        """The column of an objective that none is named after, if only one can be meant."""
        numeric = self._numeric()
        if objective != UNNAMED:
            # A history that has named outputs would have this one too, if its `value` were this one.
            misspelt = get_close_matches(
                objective.lower(), [title.lower() for title in numeric.values()], cutoff=0.8
            )
            if (
                "value" not in self.fields
                or UNNAMED in self._needed
                or misspelt
                or (self.is_history and numeric)
            ):
                raise self._lacking(objective)
            position = self.fields["value"]
        else:
            errors = {f"{title}_{kind}" for title in numeric.values() for kind in _ERRORS}
            numeric = {at: title for at, title in numeric.items() if title not in errors}
            numeric = {at: title for at, title in numeric.items() if title.startswith("value_")} or numeric
            if len(numeric) != 1 or get_close_matches(
                UNNAMED, [title.lower() for title in numeric.values()], cutoff=0.8
            ):
                raise self._lacking(UNNAMED, list(numeric.values()))
            (position,) = numeric
            del self._free[position]
        self.remarks.append(f"the column {self._table.header[position]!r} is read as the objective.")
        return position

    def _with_error(self, position: int) -> OutputColumns:
        title = self._table.header[position].strip()
        for kind in _ERRORS[: 1 if self.is_history else None]:
            # In a history, the variance gives way to an output that has its title.
            titles = [f"{title}_{kind}_"] * self.is_history + [f"{title}_{kind}"]
            if (error := self._take(titles, loosely=not self.is_history)) is not None:
                return OutputColumns(position, error, kind)
        alone = len(self._needed) == 1 and "value" not in self.fields
        for kind in _ERRORS:
            if kind in self.fields and (alone or position == self.fields.get("value")):
                return OutputColumns(position, self.fields[kind], kind)
        return OutputColumns(position)

    def _take(self, titles: Iterable[str], loosely: bool = True) -> int | None:
        """The position of the first of these titles that is still free, which it is no longer."""
        for title in titles:
            matches = [at for at, text in self._free.items() if text == title]
            if loosely and not matches:
                matches = [at for at, text in self._free.items() if plain_word(text) == plain_word(title)]
            if len(matches) > 1:
                raise InputError(
                    f"{self._table.name} has the column {title!r} {len(matches)} times. Keep one."
                )
            if matches:
                del self._free[matches[0]]
                return matches[0]
        return None

    def _others(self) -> dict[int, str]:
        """The columns that are not yet read, and that no program added for itself."""
        return {
            at: title
            for at, title in self._free.items()
            if title.strip()
            and not (self.export and (self.export.keeps_books_in(title) or title.startswith("Unnamed: ")))
            and not (self.is_history and title in (*RESERVED, "stream"))
        }

    def _numeric(self) -> dict[int, str]:
        return {
            at: title
            for at, title in self._others().items()
            if not (self.export and self.export.is_a_setting(title))
            and looks_numeric(cells[at] for _, cells in self._table.rows if cells[at] != title)
        }

    def _lacking(self, title: str, candidates: Sequence[str] = ()) -> InputError:
        others = [text for text in self._free.values() if text.strip()]
        needs = ", ".join([*map(column_name, self._space.free), *self._needed])
        shown = ", ".join(repr(text[:40]) for text in self._table.header[:12])
        message = (
            f"{self._table.name} has no column {title!r}: its header reads {shown}, and it needs {needs}."
        )
        if len(candidates) > 1:
            return InputError(
                f"{message} Name the column to optimize with objective, as in objective={candidates[0]!r}."
            )
        if (hint := closest(title, others)).startswith("Did you mean"):
            return InputError(f"{message} Rename {hint.removeprefix('Did you mean ').removesuffix('?')}.")
        encoding = "" if "".join([title, *others]).isascii() else ", and save the file as UTF-8"
        return InputError(f"{message} Add or rename a column{encoding}.")
