"""JSON as programs print it, among other lines. Numbers stay the text that they were printed as."""

import json
import re
from collections.abc import Iterator
from typing import Any

_DEEPEST_KEY = 8


def json_documents(text: str) -> Iterator[Any]:
    """Each JSON object or array that begins a line, so that a log may surround it."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    opening, position = re.compile(r"^[ \t]*(?=\{\s*\"|\[\s*[-\d{\[\"])", re.MULTILINE), 0
    while found := opening.search(text, position):
        try:
            document, position = decoder.raw_decode(text, found.end())
        except (ValueError, RecursionError):
            position = found.end() + 1
        else:
            yield document


def look_up(document: Any, path: str) -> Any:
    """What a dotted path leads to, or None if it leads nowhere. A null is given as text."""
    if isinstance(document, dict) and path in document:
        inner, rest = document[path], ""
    else:
        key, _, rest = path.partition(".")
        try:
            inner = document[int(key) if isinstance(document, list) else key]
        except (LookupError, ValueError, TypeError):
            return None
    if rest:
        return look_up(inner, rest)
    return inner if isinstance(inner, dict | list) else str(inner)


def paths_in(document: Any, prefix: str = "") -> Iterator[str]:
    """The dotted path of each value; in a list, of the first few."""
    entries = document.items() if isinstance(document, dict) else enumerate(document[:3])
    for key, inner in entries:
        if isinstance(inner, dict | list) and prefix.count(".") < _DEEPEST_KEY:
            yield from paths_in(inner, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"
