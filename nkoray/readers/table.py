"""Find the table in a CSV file as a person or a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nkoray.errors import InputError
from nkoray.files import unescape_cell
from nkoray.readers.text import read_text

MAX_DATA_BYTES = 100 * 2**20
MAX_ROWS = 1_000_000

_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_LINES = 100


@dataclass(frozen=True)
class Table:
    """Cells as text. Each row comes with its line in a file, or with its label in a DataFrame."""

    name: str
    header: list[str]
    rows: list[tuple[Any, list[str]]]
    separator: str = ","
    row_word: str = "line"

    def place(self, label: Any) -> str:
        return f"{self.name}, {self.row_word} {label}"


def plain_word(text: str) -> str:
    """`text` without what people vary freely: letter case, spacing, and how accents are composed."""
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "").replace("\ufeff", "")
    return re.sub(r"[\s_-]+", " ", text.strip()).casefold()


def read_table(path: Path, header_score: Callable[[Sequence[str]], int]) -> Table:
    """The header is the first line, under any separator, that scores best; what is above it is a title."""
    # A wrong code page cannot pass unseen: names and choices must still match those of the space.
    lines = read_text(path, MAX_DATA_BYTES, code_page="cp1252").split("\n")
    first = list(enumerate(lines[:_TITLE_LINES]))
    # NumPy's savetxt writes the header as a comment. A plain line that scores as well is the likelier one.
    comments = [(number, line) for number, line in first if line.startswith("# ")]
    ranked = (
        [pair for pair in first if pair not in comments] + [(n, line[2:]) for n, line in comments] + comments
    )
    candidates = [
        (number, separator, header)
        for number, line in ranked
        for separator in _SEPARATORS
        if (header := _header_cells(line, separator))
    ]
    if not candidates:
        raise InputError(f"{path} holds no table. It needs a header line, then a line for each result.")
    number, separator, header = max(candidates, key=lambda candidate: header_score(candidate[2]))
    _check_length(path, len(lines) - number - 2)
    rows = list(_rows(path, "\n".join(lines[number + 1 :]), separator, number + 2, len(header)))
    return Table(str(path), header, rows, separator)


def frame_table(frame: Any) -> Table:
    _check_length("the DataFrame", len(frame))
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    cells = [
        ["" if missing else str(cell) for cell, missing in zip(column.tolist(), column.isna(), strict=True)]
        for column in columns
    ]
    rows = list(zip(frame.index, map(list, zip(*cells, strict=True)), strict=False))
    return Table("the DataFrame", [unescape_cell(str(name)) for name in frame.columns], rows, row_word="row")


def _check_length(name: object, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows. Merge the rows of each point into one, "
            "with their mean as value and their number in a column `increments`."
        )


def _header_cells(line: str, separator: str) -> list[str]:
    try:
        cells: list[str] = next(_reader(line, separator, strict=False), [])
    except csv.Error:
        return []
    return [unescape_cell(cell) for cell in cells] if any(cell.strip() for cell in cells) else []


def _reader(text: str, separator: str, *, strict: bool) -> Any:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(
    path: Path, text: str, separator: str, first_line: int, width: int
) -> Iterator[tuple[int, list[str]]]:
    reader, line = _reader(text, separator, strict=True), first_line
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under a header of {width}. Put a cell with "
                    f"{separator!r} in double quotes, and write decimals with a point."
                )
            if any(cell.strip() for cell in cells):
                if separator == " " and len(cells) < width:  # nothing tells which cell is empty
                    raise InputError(f"{path}, line {line}: a cell is missing. Separate cells with commas.")
                yield line, (cells + [""] * width)[:width]
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not valid CSV ({error}). Check its double quotes.") from None
