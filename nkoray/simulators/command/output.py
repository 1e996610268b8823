"""Find a value and its error in what a program wrote."""

import re
from collections import deque
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar

from nkoray.errors import InputError, check_word, closest
from nkoray.readers.json_text import json_documents, look_up, paths_in
from nkoray.readers.numbers import CutNumber, parse_number, whole_number, with_decimal_point
from nkoray.readers.results import MAX_OUTPUTS
from nkoray.simulators.base import Estimate, IncrementFailure, checked_estimate
from nkoray.study import Z95

# From the value and the error as printed, to the variance of the value.
_VARIANCES = {
    "sd": lambda value, error: error * error,
    "variance": lambda value, error: error,
    "relative": lambda value, error: (value * error) * (value * error),
    "half_width": lambda value, error: (error / Z95) * (error / Z95),
}
_KEYS = ("pattern", "json", "file", "match", "decimal")
_MOST_KEYS_SHOWN = 20
_FIELDS = ("value", *_VARIANCES)

Fields = dict[str, str]
Found = TypeVar("Found")


class Output:
    """With neither `pattern` nor `json`, the last line that is not blank is the value."""

    def __init__(self, spec: Mapping[str, Any] | None, label: str = "output") -> None:
        """`label` is the config's key, for messages."""
        spec = {} if spec is None else spec
        if not isinstance(spec, Mapping):
            raise InputError(f"{label}: give a mapping, such as {{pattern: 'result = (?P<value>\\S+)'}}.")
        for key, value in spec.items():
            if key not in _KEYS:
                several = label == "output" and isinstance(value, Mapping)
                cure = "Several outputs go under outputs." if several else closest(key, _KEYS)
                raise InputError(f"{label}.{key}: this key is not known here. {cure}")
            if key in ("pattern", "file") and not (isinstance(value, str) and value):
                raise InputError(f"{label}.{key} must be text in quotes, not {value!r}.")
        if "pattern" in spec and "json" in spec:
            raise InputError(f"{label}: give either pattern or json, not both.")
        if spec.get("decimal") not in (None, ".", ","):
            raise InputError(f'{label}.decimal must be "." or ",", in quotes, not {spec["decimal"]!r}.')
        self.file: str | None = spec.get("file")
        self._label = label
        self._mark: str | None = spec.get("decimal")
        self._first = check_word(f"{label}.match", spec.get("match", "last"), ["last", "first"]) == "first"
        self._pattern = _compile(spec["pattern"], f"{label}.pattern") if "pattern" in spec else None
        self._paths = _json_paths(spec["json"], f"{label}.json") if "json" in spec else None

    def describe(self) -> dict[str, Any]:
        pattern = self._pattern and self._pattern.pattern
        parts = {"pattern": pattern, "json": self._paths, "file": self.file, "match": self._first and "first"}
        return {key: value for key, value in {**parts, "decimal": self._mark}.items() if value}

    def read(self, text: str, source: str) -> tuple[Estimate, Fields]:
        """The estimate in `text`, and the texts that it was read from. `source` names `text` in messages."""
        if self._pattern:
            fields = self._by_pattern(self._pattern, text, source)
        else:
            fields = self._by_paths(self._paths, text, source) if self._paths else self._by_line(text, source)
        value = parse_number(fields["value"])
        if value is None:
            cure = (
                "" if self._pattern or self._paths else f"; say where the value is with {self._label}.pattern"
            )
            if any(parse_number(with_decimal_point(fields["value"], mark)) is not None for mark in ".,"):
                cure += f"; if it is one, {self._cure_for_marks}"
            raise IncrementFailure(f"the value {fields['value'][:80]!r} in {source} is not a number{cure}")
        return checked_estimate(value, _variance(value, fields)), fields

    @property
    def _cure_for_marks(self) -> str:
        return f'give its decimal mark as {self._label}.decimal, "." or ","'

    def _chosen(self, results: Iterator[Found]) -> Found | None:
        return next(results if self._first else iter(deque(results, maxlen=1)), None)

    def _by_pattern(self, pattern: re.Pattern[str], text: str, source: str) -> Fields:
        match = self._chosen(match for match in pattern.finditer(text) if match["value"] is not None)
        if match is None:
            raise IncrementFailure(f"nothing in {source} matches the pattern '{pattern.pattern}'")
        spans = {name: match.span(name) for name, group in match.groupdict().items() if group is not None}
        fields = {}
        for name, (start, end) in spans.items():
            others = [span for other, span in spans.items() if other != name]
            low = max((stop for _, stop in others if stop <= start), default=0)
            high = min((begin for begin, _ in others if begin >= end), default=len(text))
            try:
                fields[name] = whole_number(text, (start, end), (low, high), match.span(), self._mark)
            except CutNumber as whole:
                one = "have it printed in one unit" if ":" in str(whole) else self._cure_for_marks
                raise IncrementFailure(
                    f"the pattern cuts {match[name]!r} out of {str(whole)!r} in {source}. If that is one number, "
                    f"{one}. If it is several, put their separator in the pattern"
                ) from None
        return fields

    def _by_paths(self, paths: dict[str, str], text: str, source: str) -> Fields:
        path = paths["value"]
        document = self._chosen(each for each in json_documents(text) if look_up(each, path) is not None)
        if document is None:
            keys = list(
                dict.fromkeys(key for each in deque(json_documents(text), 5) for key in paths_in(each))
            )
            near = get_close_matches(path, keys[:10_000], _MOST_KEYS_SHOWN, cutoff=0)
            present = f"; its keys {'include' if len(keys) > len(near) else 'are'} {', '.join(near)}"
            raise IncrementFailure(f"{source} holds no JSON with the key {path}{present if keys else ''}")
        found = {field: look_up(document, path) for field, path in paths.items()}
        if isinstance(found["value"], dict | list):
            inner = ", ".join(islice(paths_in(found["value"], f"{path}."), _MOST_KEYS_SHOWN))
            raise IncrementFailure(
                f"the key {path} in {source} is not a number; it holds {inner or 'nothing'}"
            )
        return {field: str(entry) for field, entry in found.items() if entry is not None}

    def _by_line(self, text: str, source: str) -> Fields:
        if not (text := text.strip()):
            raise IncrementFailure(f"{source} is empty")
        line = text.partition("\n")[0] if self._first else text.rpartition("\n")[2]
        return {"value": with_decimal_point(line, self._mark)}


def named_outputs(specs: Any) -> dict[str, Output]:
    if not (isinstance(specs, Mapping) and specs):
        raise InputError(
            "outputs: give each output's name with where it is, as in {cost: {json: total.cost}}."
        )
    if len(specs) > MAX_OUTPUTS:
        raise InputError(f"outputs: there are {len(specs):,}, and the limit is {MAX_OUTPUTS}. Read fewer.")
    outputs: dict[str, Output] = {}
    for name, spec in specs.items():
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"outputs: the name {name!r} is empty or not text. Give it a name in quotes.")
        if name in _KEYS and isinstance(spec, str):
            raise InputError(
                f"outputs.{name}: put it under an output's name, or write `output` for a single one."
            )
        output = Output(spec, f"outputs.{name}")
        if twin := next((other for other in outputs if outputs[other].describe() == output.describe()), None):
            raise InputError(
                f"outputs.{name} would read the same number as {twin}. Give it a pattern of its own."
            )
        outputs[name] = output
    return outputs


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


def _compile(pattern: str, label: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"{label}: not a regular expression ({error}). See Python's `re`.") from None
    _check_fields(label, list(compiled.groupindex), r"a group (?P<value>\S+)")
    return compiled


def _json_paths(paths: Any, label: str) -> dict[str, str]:
    paths = {"value": paths} if isinstance(paths, str) else paths
    if not isinstance(paths, Mapping) or not all(isinstance(path, str | int) for path in paths.values()):
        raise InputError(f"{label}: say where each number is, such as {{value: keff.mean, sd: keff.sd}}.")
    _check_fields(label, list(paths), "the key `value`")
    return {field: str(path) for field, path in paths.items()}


def _check_fields(key: str, fields: list[str], wanted: str) -> None:
    for field in fields:
        if field not in _FIELDS:
            raise InputError(f"{key}: {field!r} names nothing that is read. {closest(field, _FIELDS)}")
    if "value" not in fields:
        raise InputError(f"{key}: the value is not marked. Add {wanted}.")
    if len(fields) > 2:
        raise InputError(f"{key}: the error is marked twice. Keep one of: {', '.join(_VARIANCES)}.")
