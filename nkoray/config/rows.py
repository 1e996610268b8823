"""One row of a table of earlier results, as parameters and outputs."""

import math
import re
from typing import Any, NamedTuple

from nkoray.config.columns import Columns, OutputColumns
from nkoray.config.exports import ran_to_its_end
from nkoray.errors import InputError, check_integer, check_number, check_word
from nkoray.files import unescape_cell
from nkoray.readers.decimals import Decimals, is_missing
from nkoray.readers.results import Measurement
from nkoray.readers.table import Table, plain_word
from nkoray.space import Choice, Int, Parameter, Space

_ROUNDING = 1e-12  # a spreadsheet keeps 15 digits, which can put an end of a range just outside it


class EarlierResult(NamedTuple):
    """A row of the journal's `data`, so the order of the fields is part of its format.

    With several outputs, `value` maps each name to its (value, variance).
    """

    params: dict[str, Any]
    value: float | dict[str, Measurement]
    variance: float | None = None
    increments: int = 1
    coarse: bool = False
    under: dict[str, str] | None = None
    """The names of its scenario and its fidelity, where the study has those."""


class OutsideSpace(InputError):
    pass


class RowReader:
    def __init__(self, table: Table, columns: Columns, space: Space, needed: tuple[str, ...]) -> None:
        self.columns, self._needed, self._space = columns, needed, space
        self._header = table.header
        self._parameters = {name: space.parameters[name] for name in columns.parameters}
        self._fixed = {
            name: value for name, value in space.values_at(space.ends[0]).items() if name not in space.free
        }
        numeric = [
            at for name, at in columns.parameters.items() if not isinstance(space.parameters[name], Choice)
        ]
        numeric += [
            at for output in columns.outputs.values() for at in (output.value, output.error) if at is not None
        ]
        numeric += [at for field, at in columns.fields.items() if field == "increments"]
        self._numeric, self._decimals = numeric, Decimals.of(table, numeric)
        lengths = [] if columns.progress is None else [cells[columns.progress] for _, cells in table.rows]
        self._full_length = max(
            map(self._decimals.read, filter(lambda cell: cell[:1].isdigit(), lengths)), default=0
        )

    def is_header(self, cells: list[str]) -> bool:
        at = self.columns.outputs[self._needed[0]].value
        return plain_word(cells[at]) == plain_word(self._header[at])

    def is_units(self, cells: list[str]) -> bool:
        texts = [cells[at].strip() for at in self._numeric if cells[at].strip() != "1"]
        has_word = any(text and not is_missing(text) for text in texts)
        return has_word and not any(re.match(r"[-+−']?[.,]?[0-9](?!/)", text) for text in texts)

    def unfinished(self, cells: list[str]) -> str | None:
        """Why the row is not a whole trial's result, if so."""
        status = "" if self.columns.status is None else cells[self.columns.status]
        if (finished := ran_to_its_end(status)) is None:
            return f"have the status {status.strip()!r}, which is not known to mean success as COMPLETE does"
        if finished is False:
            return "are trials that did not run to their end"
        if (self._number(cells, self.columns.progress) or math.inf) < self._full_length:
            title = self._header[self.columns.progress or 0]
            return (
                f"are partial results, short of {title} {self._full_length:g}; if trials of any length "
                "are whole, drop that column"
            )
        return None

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
        """None if the row lacks an output that the study depends on."""
        read = {name: self._measurement(cells, output) for name, output in self.columns.outputs.items()}
        outputs = {name: measurement for name, measurement in read.items() if measurement}
        if any(name not in outputs for name in self._needed):
            return None
        params, unread = dict(self._fixed), {}
        for name, parameter in self._parameters.items():
            try:
                params[name] = self._setting(parameter, cells[self.columns.parameters[name]])
            except InputError as error:
                unread[name] = type(error)(f"{name}: {error}")
                if not parameter.when:  # Where it is inactive, its cell may hold anything.
                    raise unread[name] from None
        if self._space.conditional:
            try:
                active = self._space.decode(self._space.encode(params))
            except InputError as error:
                raise next(
                    (each for name, each in unread.items() if str(error).startswith(f"{name} has")), error
                ) from None
            params = {name: params[name] for name in active}
        else:
            params = {name: params[name] for name in self._space.names}
        increments = self._number(cells, self.columns.fields.get("increments"))
        fidelity = check_word("fidelity", self._cell(cells, "fidelity") or "fine", ["fine", "coarse"])
        value, variance = outputs[self._needed[0]]
        return EarlierResult(
            params,
            outputs if len(read) > 1 else value,
            None if len(read) > 1 else variance,
            1 if increments is None else check_integer("increments", increments, 1),
            fidelity == "coarse",
        )

    def _cell(self, cells: list[str], field: str) -> str:
        return cells[self.columns.fields[field]].strip() if field in self.columns.fields else ""

    def _measurement(self, cells: list[str], output: OutputColumns) -> Measurement | None:
        if (value := self._number(cells, output.value)) is None:
            return None
        error = self._number(cells, output.error, low=0)
        return value, error if error is None or output.error_kind == "variance" else error * error

    def _number(self, cells: list[str], position: int | None, low: float = -math.inf) -> float | None:
        if position is None:
            return None
        title = self._header[position].strip()
        if (export := self.columns.export) and export.percentages and cells[position].strip().endswith("%"):
            raise InputError(f"{title}: {cells[position]!r} is {export.percentages}.")
        try:
            number = self._decimals.read(cells[position].strip())
        except InputError as error:
            raise InputError(f"{title}: {error}") from None
        return None if math.isnan(number) else check_number(title, number, low)

    def _setting(self, parameter: Parameter, cell: str) -> Any:
        if isinstance(parameter, Choice):
            return self._choice(parameter, cell)
        number, low, high = self._decimals.read(cell), parameter.low, parameter.high
        if math.isnan(number):
            raise OutsideSpace("the cell holds no number. Fill it in, or remove the row.")
        if not low - _ROUNDING * abs(low) <= number <= high + _ROUNDING * abs(high):
            raise OutsideSpace(
                f"{cell.strip()} is outside {low:g} to {high:g}. Remove the row, or widen the range."
            )
        number = min(max(number, low), high)
        if parameter.step is None:
            return number
        number = check_integer("the value", number) if isinstance(parameter, Int) else number
        try:
            return parameter._scale.decode(parameter._encode(number))
        except InputError as error:
            raise OutsideSpace(f"{error} Remove the row, or drop the step.") from None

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
            raise OutsideSpace(f"{cell!r} is not a choice. Use one of: {listed}.")
        return matches[0]
