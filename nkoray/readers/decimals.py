"""Read a table's numbers, whichever decimal mark it uses, and never guess what 1,234 means."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nkoray.errors import InputError
from nkoray.readers.table import Table

_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none"}
_INFINITE = re.compile(r"[-+]?(?:inf|infinity)")
_SPACED_GROUPS = re.compile(r"[-+]?[0-9]{1,3}(?:[\s'’][0-9]{3})+(?![0-9])")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = {
    mark: re.compile(rf"[-+]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[ed][-+]?[0-9]+)?") for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_CURE = "Write decimals with a point, no thousands separators, and commas between cells."


@dataclass(frozen=True)
class Decimals:
    mark: str
    grouped: bool  # whether some cell proves that the other mark groups thousands

    @classmethod
    def of(cls, table: Table, columns: Iterable[int]) -> "Decimals":
        """The convention that the unambiguous cells of those columns show."""
        proofs: dict[str, tuple[Any, str]] = {}
        unsure, grouped = None, False
        for column in columns:
            for label, cells in table.rows:
                text = _tidy(cells[column])
                if _EITHER.fullmatch(text):
                    unsure = unsure or (label, text)
                elif "." in text or "," in text:
                    for mark in ".,":
                        if _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text):
                            proofs.setdefault(mark, (label, text))
                            grouped |= not _PLAIN[mark].fullmatch(text)
        if len(proofs) > 1:
            (label, text), (other_label, other) = proofs[","], proofs["."]
            raise InputError(
                f"{table.place(label)}: {text!r} has a decimal comma, but {other!r} in {table.row_word} "
                f"{other_label} has a point. {_CURE}"
            )
        if unsure and not proofs and table.separator == ";":
            raise InputError(f"{table.place(unsure[0])}: {_two_readings(unsure[1])}")
        return cls(next(iter(proofs), "."), grouped)

    def read(self, cell: str) -> float:
        """The cell's number; NaN if it is empty or says that there is none."""
        text = _tidy(cell)
        if _PLAIN[self.mark].fullmatch(text):
            return float(text.replace(",", ".").replace("d", "e"))
        if is_missing(text):
            return math.nan
        if not _GROUPED[self.mark].fullmatch(text):
            raise InputError(f"{cell!r} is not a number. Give the bare number, without a unit or a formula.")
        if not self.grouped:
            raise InputError(_two_readings(text))
        return float(text.replace("," if self.mark == "." else ".", "").replace(",", "."))


def looks_numeric(cells: Iterable[str]) -> bool:
    """Whether a column holds numbers, and else nothing but cells that say that there is none."""
    texts = {_tidy(cell) for cell in cells} - _MISSING
    forms = [_INFINITE, *_PLAIN.values(), *_GROUPED.values()]
    return bool(texts) and all(any(form.fullmatch(text) for form in forms) for text in texts)


def is_missing(cell: str) -> bool:
    return _tidy(cell) in _MISSING or bool(_INFINITE.fullmatch(_tidy(cell)))


def _tidy(cell: str) -> str:
    text = cell.strip().strip("\u200b\u200e\ufeff").removeprefix("'").replace("−", "-").lower()
    if groups := _SPACED_GROUPS.match(text):
        return re.sub(r"[\s'’]", "", groups[0]) + text[groups.end() :]
    return text


def _two_readings(text: str) -> str:
    return f"{text!r} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}. {_CURE}"
