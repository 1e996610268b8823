"""Find a value and its error in what a program wrote."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from nkoray.errors import InputError, check_word, closest
from nkoray.readers.numbers import parse_number, whole_number
from nkoray.simulators.base import Estimate, IncrementFailure, checked_estimate
from nkoray.study import Z95

# From the value and the error as printed, to the variance of the value.
_VARIANCES = {
    "sd": lambda value, error: error * error,
    "variance": lambda value, error: error,
    "relative": lambda value, error: (value * error) * (value * error),
    "half_width": lambda value, error: (error / Z95) * (error / Z95),
}
_KEYS = ("pattern", "json", "file", "match")
_FIELDS = ("value", *_VARIANCES)

Fields = dict[str, str]


class Output:
    """With neither `pattern` nor `json`, the last line that is not blank is the value."""

    def __init__(self, spec: Mapping[str, Any] | None) -> None:
        spec = {} if spec is None else spec
        if not isinstance(spec, Mapping):
            raise InputError("output: give a mapping, such as {pattern: 'result = (?P<value>\\S+)'}.")
        for key, value in spec.items():
            if key not in _KEYS:
                raise InputError(f"output.{key}: this key is not known here. {closest(key, _KEYS)}")
            if key in ("pattern", "file") and not (isinstance(value, str) and value):
                raise InputError(f"output.{key} must be text in quotes, not {value!r}.")
        if "pattern" in spec and "json" in spec:
            raise InputError("output: give either pattern or json, not both.")
        self.file: str | None = spec.get("file")
        self._first = check_word("output.match", spec.get("match", "last"), ["last", "first"]) == "first"
        self._pattern = _compile(spec["pattern"]) if "pattern" in spec else None
        self._paths = _json_paths(spec["json"]) if "json" in spec else None

    def describe(self) -> dict[str, Any]:
        pattern = self._pattern and self._pattern.pattern
        parts = {"pattern": pattern, "json": self._paths, "file": self.file, "match": self._first and "first"}
        return {key: value for key, value in parts.items() if value}

    def read(self, text: str, source: str) -> tuple[Estimate, Fields]:
        """The estimate in `text`, and the texts that it was read from. `source` names `text` in messages."""
        fields = None
        for fields in self._results(text):  # noqa: B007
            if self._first:
                break
        if fields is None:
            raise IncrementFailure(self._not_found(source))
        value = parse_number(fields["value"])
        if value is None:
            cure = "" if self._pattern or self._paths else "; say where the value is with output.pattern"
            raise IncrementFailure(f"the value {fields['value'][:80]!r} in {source} is not a number{cure}")
        return checked_estimate(value, _variance(value, fields)), fields

    def _results(self, text: str) -> Iterator[Fields]:
        if self._pattern:
            yield from (
                _groups(match) for match in self._pattern.finditer(text) if match["value"] is not None
            )
        elif self._paths:
            for document in _json_documents(text):
                found = {field: _look_up(document, path) for field, path in self._paths.items()}
                if found["value"] is not None:
                    yield {field: text for field, text in found.items() if text is not None}
        elif text := text.strip():
            yield {"value": text.partition("\n")[0] if self._first else text.rpartition("\n")[2]}

    def _not_found(self, source: str) -> str:
        if self._pattern:
            return f"nothing in {source} matches the pattern '{self._pattern.pattern}'"
        if self._paths:
            return f"{source} holds no JSON with the key {self._paths['value']}"
        return f"{source} is empty"


def _variance(value: float, fields: Fields) -> float | None:
    for kind, convert in _VARIANCES.items():
        text = fields.get(kind, "").strip()
        error = parse_number(text.removesuffix("%"))
        if error is not None:
            if text.endswith("%"):
                error *= 0.01 if kind == "relative" else 0.01 * abs(value)
            return convert(value, error)
        # Fortran fills a field that overflows with asterisks; other programs print nan, N/A or dashes.
        if re.match(r"[-+(\[]?\.?[0-9](?!\.#)", text):
            raise IncrementFailure(f"the {kind} {text[:80]!r} is not a number")
    return None


def _compile(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"output.pattern: not a regular expression ({error}). See Python's `re`.") from None
    _check_fields("output.pattern", list(compiled.groupindex), r"a group (?P<value>\S+)")
    return compiled


def _json_paths(paths: Any) -> dict[str, str]:
    paths = {"value": paths} if isinstance(paths, str) else paths
    if not isinstance(paths, Mapping) or not all(isinstance(path, str | int) for path in paths.values()):
        raise InputError("output.json: say where each number is, such as {value: keff.mean, sd: keff.sd}.")
    _check_fields("output.json", list(paths), "the key `value`")
    return {field: str(path) for field, path in paths.items()}


def _check_fields(key: str, fields: list[str], wanted: str) -> None:
    for field in fields:
        if field not in _FIELDS:
            raise InputError(f"{key}: {field!r} names nothing that is read. {closest(field, _FIELDS)}")
    if "value" not in fields:
        raise InputError(f"{key}: the value is not marked. Add {wanted}.")
    if len(fields) > 2:
        raise InputError(f"{key}: the error is marked twice. Keep one of: {', '.join(_VARIANCES)}.")


def _groups(match: re.Match[str]) -> Fields:
    spans = {name: match.span(name) for name, text in match.groupdict().items() if text is not None}
    fields = {}
    for name, (start, end) in spans.items():
        others = [span for other, span in spans.items() if other != name]
        low = max((stop for _, stop in others if stop <= start), default=0)
        high = min((begin for begin, _ in others if begin >= end), default=len(match.string))
        fields[name] = whole_number(match.string, (start, end), (low, high))
    return fields


def _json_documents(text: str) -> Iterator[Any]:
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


def _look_up(document: Any, path: str) -> str | None:
    if isinstance(document, dict) and path in document:
        return str(document[path])
    key, _, rest = path.partition(".")
    try:
        inner = document[int(key) if isinstance(document, list) else key]
    except (LookupError, ValueError, TypeError):
        return None
    return _look_up(inner, rest) if rest else str(inner)
