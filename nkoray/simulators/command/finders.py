"""The ways to find a value and its error in a program's text: by a pattern, in JSON, in XML, or as a line."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any

from nkoray.errors import InputError, closest
from nkoray.readers.json_text import json_documents, look_up, paths_in
from nkoray.readers.numbers import CutNumber, whole_number, with_decimal_point
from nkoray.readers.xml_text import BadXml, XmlPath, paths_under, xml_root
from nkoray.simulators.base import IncrementFailure
from nkoray.simulators.command.units import WORD

ERRORS = ("sd", "variance", "relative", "half_width")
_MOST_KEYS_SHOWN = 20

Fields = dict[str, str]
"""The text of the value, and of its error under the name of its kind."""


class Followed(str):
    """A number's text, which knows the word after it: that may be its unit."""

    by = ""


class Finder(ABC):
    names: Iterable[str] = ("value",)

    def __init__(self, label: str, mark: str | None) -> None:
        """`label` is the output's key in the config, and `mark` the decimal one."""
        self._label, self._mark = label, mark

    @abstractmethod
    def matches(self, text: str, source: str) -> Iterator[Any]:
        """Each place that holds a result, in order."""

    @abstractmethod
    def fields(self, match: Any, source: str) -> Fields:
        """Asked only of the matches that count, since the others may be unreadable."""

    @abstractmethod
    def nothing_in(self, text: str, source: str) -> str:
        """The failure to report if there is no match."""

    def describe(self) -> dict[str, Any]:
        return {}

    @property
    def cure_for_marks(self) -> str:
        return f'give its decimal mark as {self._label}.decimal, "." or ","'


class ByLine(Finder):
    def matches(self, text: str, source: str) -> Iterator[str]:
        return (line[0] for line in re.finditer(r"\S[^\n]*", text))

    def fields(self, match: str, source: str) -> Fields:
        return {"value": with_decimal_point(match.strip(), self._mark)}

    def nothing_in(self, text: str, source: str) -> str:
        return f"{source} is empty"


class ByPattern(Finder):
    def __init__(self, pattern: str, label: str, mark: str | None) -> None:
        super().__init__(label, mark)
        try:
            self._pattern = re.compile(pattern, re.MULTILINE)
        except (re.error, OverflowError, RecursionError) as error:
            raise InputError(
                f"{label}.pattern: not a regular expression ({error}). See Python's `re`."
            ) from None
        self.names = _checked(f"{label}.pattern", self._pattern.groupindex, r"a group (?P<value>\S+)")

    def describe(self) -> dict[str, Any]:
        return {"pattern": self._pattern.pattern}

    def matches(self, text: str, source: str) -> Iterator[re.Match[str]]:
        return (match for match in self._pattern.finditer(text) if match["value"] is not None)

    def fields(self, match: re.Match[str], source: str) -> Fields:
        text = match.string
        spans = {name: match.span(name) for name, group in match.groupdict().items() if group is not None}
        fields: Fields = {}
        for name, (start, end) in spans.items():
            others = [span for other, span in spans.items() if other != name]
            low = max((stop for _, stop in others if stop <= start), default=0)
            high = min((begin for begin, _ in others if begin >= end), default=len(text))
            try:
                number, after = whole_number(text, (start, end), (low, high), match.span(), self._mark)
            except CutNumber as whole:
                one = "have it printed in one unit" if ":" in str(whole) else self.cure_for_marks
                raise IncrementFailure(
                    f"the pattern cuts {match[name]!r} out of {str(whole)!r} in {source}. If that is one number, "
                    f"{one}. If it is several, put their separator in the pattern"
                ) from None
            fields[name] = field = Followed(number)
            if word := re.match(rf"[ \t]*({WORD})", after):
                is_spelt = re.search(rf"\)(?:(?:\\s| )[*+?]?)*{word[1]}", self._pattern.pattern)
                field.by = "" if is_spelt else word[0]
        return fields

    def nothing_in(self, text: str, source: str) -> str:
        return f"nothing in {source} matches the pattern '{self._pattern.pattern}'"


class InJson(Finder):
    def __init__(self, paths: Any, label: str, mark: str | None) -> None:
        super().__init__(label, mark)
        self.names = self._paths = _paths(paths, f"{label}.json", "{value: keff.mean, sd: keff.sd}")

    def describe(self) -> dict[str, Any]:
        return {"json": self._paths}

    def matches(self, text: str, source: str) -> Iterator[Any]:
        return (each for each in json_documents(text) if look_up(each, self._paths["value"]) is not None)

    def items(self, matches: Iterator[Any]) -> Iterator[Any]:
        """A list counts as a match for each of its entries."""
        for match in matches:
            found = look_up(match, self._paths["value"])
            yield from map(str, found) if isinstance(found, list) else [match]

    def is_empty(self, texts: list[str]) -> bool:
        return any(
            look_up(each, self._paths["value"]) == [] for text in texts for each in json_documents(text)
        )

    def fields(self, match: Any, source: str) -> Fields:
        if isinstance(match, str):
            return {"value": match}
        path = self._paths["value"]
        found = {field: look_up(match, path) for field, path in self._paths.items()}
        if isinstance(found["value"], dict | list):
            inner = ", ".join(islice(paths_in(found["value"], f"{path}."), _MOST_KEYS_SHOWN))
            raise IncrementFailure(
                f"the key {path} in {source} is not a number; it holds {inner or 'nothing'}"
            )
        return {field: str(entry) for field, entry in found.items() if entry is not None}

    def nothing_in(self, text: str, source: str) -> str:
        path = self._paths["value"]
        keys = dict.fromkeys(key for each in deque(json_documents(text), 5) for key in paths_in(each))
        return f"{source} holds no JSON with the key {path}{_nearest(path, list(keys), 'keys')}"


class InXml(Finder):
    def __init__(self, paths: Any, label: str, mark: str | None) -> None:
        super().__init__(label, mark)
        self.names = self._given = _paths(paths, f"{label}.xml", "{value: keff/@mean, sd: keff/@sd}")
        try:
            self._paths = {field: XmlPath.parse(path) for field, path in self._given.items()}
        except BadXml as error:
            raise InputError(
                f"{label}.xml: {error}. Write it as in summary/cost, summary/@cost or "
                "\"trip[@type='bus']/@delay\"; for a mean or a sum of several, set match."
            ) from None

    def describe(self) -> dict[str, Any]:
        return {"xml": self._given}

    def matches(self, text: str, source: str) -> Iterator[Fields]:
        try:
            root = xml_root(text)
            found = {field: path.texts(root) for field, path in self._paths.items()}
        except BadXml as error:
            raise IncrementFailure(f"{source} cannot be read: {error}") from None
        if not found["value"]:
            return iter(())
        found = {field: texts for field, texts in found.items() if texts}
        if len({len(texts) for texts in found.values()}) > 1:
            counts = " and ".join(f"{len(texts):,} at {self._given[field]}" for field, texts in found.items())
            raise IncrementFailure(f"values and errors do not pair up in {source}, which has {counts}")
        return (dict(zip(found, texts, strict=True)) for texts in zip(*found.values(), strict=True))

    def fields(self, match: Fields, source: str) -> Fields:
        return {field: with_decimal_point(text, self._mark) for field, text in match.items()}

    def nothing_in(self, text: str, source: str) -> str:
        path = self._given["value"]
        return f"{source} holds nothing at {path}{_nearest(path, list(paths_under(xml_root(text))), 'paths')}"


def _nearest(path: str, present: list[str], noun: str) -> str:
    near = get_close_matches(path, present[:10_000], _MOST_KEYS_SHOWN, cutoff=0)
    return f"; its {noun} {'include' if len(present) > len(near) else 'are'} {', '.join(near)}" * bool(
        present
    )


def _paths(paths: Any, key: str, example: str) -> dict[str, str]:
    paths = {"value": paths} if isinstance(paths, str) else paths
    if not isinstance(paths, Mapping) or not all(isinstance(path, str | int) for path in paths.values()):
        raise InputError(f"{key}: say where each number is, such as {example}.")
    return {field: str(paths[field]) for field in _checked(key, paths, "the key `value`")}


def _checked(key: str, names: Iterable[str], wanted: str) -> list[str]:
    names = list(names)
    for name in names:
        if name not in ("value", *ERRORS):
            raise InputError(
                f"{key}: {name!r} names nothing that is read. {closest(name, ('value', *ERRORS))}"
            )
    if "value" not in names:
        raise InputError(f"{key}: the value is not marked. Add {wanted}.")
    if len(names) > 2:
        raise InputError(f"{key}: the error is marked twice. Keep one of: {', '.join(ERRORS)}.")
    return names
