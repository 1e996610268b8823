"""Numbers that are printed with a unit which changes with their size, as in 850.2p and 1.2n."""

import re
from collections.abc import Mapping
from typing import Any

from nkoray.errors import InputError, check_number
from nkoray.readers.numbers import parse_number
from nkoray.simulators.base import IncrementFailure

WORD = r"[^\W\d_]+"
_PREFIX = "[afpnuµμmkKMGT]"
_SCALED = re.compile(rf"(?:{_PREFIX}|[FPNUgthxX])[^\W\d_]{{0,3}}")  # SPICE takes either case
_QUANTITY = re.compile(rf"{_PREFIX}?i?(s|sec|Hz|V|A|W|J|eV|B|F|H|m|g|Pa|N|Ω|[Oo]hms?)")
_SPLIT = re.compile(rf"(.*[0-9.])([ \t]*)({WORD})", re.DOTALL)


class Units:
    """`factors` maps each unit to its size. Without them, a number is read only if its unit seems to be fixed."""

    def __init__(self, factors: Any, label: str) -> None:
        if not (
            factors is None or (isinstance(factors, Mapping) and all(isinstance(u, str) for u in factors))
        ):
            raise InputError(f"{label}.units must give each unit's size, as in {{ps: 1e-12, ns: 1e-9}}.")
        self.factors = {
            unit: check_number(f"{label}.units.{unit}", size, 0, strict=True)
            for unit, size in (factors or {}).items()
        }
        self._label = label
        self._seen: dict[str, str] = {}

    def number(self, text: str, source: str, follows: str = "") -> float | None:
        """`follows` is the word after `text`, with the space before it, if the pattern does not spell it."""
        number, gap, unit = parse_number(text), follows[:1].isspace(), follows.strip()
        if number is None and (parts := _SPLIT.fullmatch(text.strip())):
            number, gap, unit, follows = parse_number(parts[1]), bool(parts[2]), parts[3], ""
            if not (self.factors or _SCALED.fullmatch(unit) or _QUANTITY.fullmatch(unit)):
                return None
        elif not self.factors and not self._may_vary(unit, gap):
            return number
        if number is None:
            return None
        if unit in self.factors or (gap and "" in self.factors and not _QUANTITY.fullmatch(unit)):
            return number * self.factors.get(unit, self.factors.get("", 1.0))
        found = f"ends in the unit {unit!r}" if unit else "has no unit"
        raise IncrementFailure(
            f"{(text + follows)[:80]!r} in {source} {found}. Give the size of each unit that may be printed, as "
            f"in {self._label}.units: {{p: 1e-12, n: 1e-9, '': 1}}; or spell it in the pattern if it never changes"
        )

    def _may_vary(self, unit: str, gap: bool) -> bool:
        if (quantity := _QUANTITY.fullmatch(unit)) and self._seen.setdefault(quantity[1], unit) != unit:
            return True
        return not gap and bool(_SCALED.fullmatch(unit))
