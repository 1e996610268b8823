"""The levels of a grid's factors: listed for all problems, or by one problem for itself."""

import re
from typing import Any

from nkoray.config.document import Document, Key
from nkoray.config.schema import Section, as_flag
from nkoray.errors import InputError, check_integer, check_number, check_word
from nkoray.methods.papers.kriging.kernels import KERNELS
from nkoray.optimizer import MAX_BUDGET
from nkoray.problems import Problem
from nkoray.store.grid.plan import LEVELS

_MOST_LEVELS = 1000


class LevelsSection(Section):
    noise_sd: Any = None
    noise_known: Any = None
    budget: Any = None
    initial_points: Any = None
    kernel: Any = None


def entries(document: Document, *keys: Key, most: int = _MOST_LEVELS) -> list[tuple[Key, ...]]:
    """The keys of a list's items. A single value stands for a list of one."""
    given = document.get(*keys)
    if given is None:
        raise document.mistake("the value is missing. Give one, or a list such as [a, b].", *keys)
    if not isinstance(given, list | tuple):
        return [keys]
    if not 1 <= len(given) <= most:
        raise document.mistake(f"list from 1 to {most:,} values, not {len(given):,}.", *keys)
    return [(*keys, index) for index in range(len(given))]


def read_levels(document: Document, problem: Problem, dimension: int, *keys: Key) -> dict[str, list[Any]]:
    """The levels for the problem listed under `keys`, with `20d` resolved."""
    adds_noise = problem.simulate is None
    levels: dict[str, list[Any]] = {
        "noise_sd": [float(problem.noise_sd or 0) if adds_noise else None],
        "noise_known": [False],
        "budget": [],
        "initial_points": [None],
        "kernel": [None],
    }
    for factor in LEVELS:
        is_own = document.get(*keys, factor) is not None
        place = (*keys, factor) if is_own else (factor,)
        if factor.startswith("noise") and not adds_noise:
            if is_own:
                raise document.mistake(f"{problem.name} makes its own noise. Remove this key.", *place)
        elif document.get(*place) is not None:
            levels[factor] = _read_list(document, factor, dimension, place)
    if not levels["budget"]:
        raise document.mistake("budget is missing. Give each study's increments, as in `budget: [100, 20d]`.")
    return levels


def _read_list(document: Document, factor: str, dimension: int, place: tuple[Key, ...]) -> list[Any]:
    found, seen = [], []
    places = entries(document, *place)
    # YAML splits [0,2] and [1,000] at their commas.
    typed = " ".join(str(document.spelled(*keys)) for keys in places)
    if document.path and re.search(r"(^| )(0\d+|0 \d+)( |$)", typed):
        cure = "Write numbers with a decimal point and no other comma, as in [0.0, 0.2, 1000]."
        raise document.mistake(f"a comma may have split a number here. {cure}", *place)
    for keys in places:
        try:
            found.append(_read_level(factor, document.get(*keys), dimension))
        except InputError as error:
            raise document.mistake(str(error).removeprefix(f"{factor} "), *keys) from None
        if document.get(*keys) in seen:
            raise document.mistake(f"{document.get(*keys)!r} is listed twice. Remove one.", *keys)
        seen.append(document.get(*keys))
    return list(dict.fromkeys(found))  # 40 and 20d are one level in two dimensions


def _read_level(factor: str, given: Any, dimension: int) -> Any:
    if factor == "noise_sd":
        return check_number(factor, given, 0, 1e100)
    if factor == "kernel":
        return check_word(factor, given, KERNELS)
    if factor == "noise_known":
        if not isinstance(flag := as_flag(given), bool):
            raise InputError(f"must be true or false, not {given!r}.")
        return flag
    if isinstance(given, str):
        if not (match := re.fullmatch(r"\s*(\d{1,9})\s*[*x×]?\s*d\s*", given, re.IGNORECASE)):
            raise InputError(f"must be a whole number, or one for each dimension such as 20d, not {given!r}.")
        given = int(match[1]) * dimension
    return check_integer(factor, given, 1, MAX_BUDGET)
