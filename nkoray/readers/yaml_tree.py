"""Parse YAML into a tree that remembers lines and spellings.

PyYAML only parses. Its own constructor follows YAML 1.1, in which `1e-6` is text, `no` is false and a
repeated key silently wins, and it expands aliases without bound.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from nkoray.readers.text import UNDECODED

MAX_NESTING = 20
MAX_VALUES = 100_000  # with aliases expanded

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
# With a leading zero, `007` is more likely a label than a number, so it stays text.
_INTEGER = re.compile(rf"[-+]?(?!0[0-9_]){_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?!0[0-9_])(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_CURES = {
    "'\\t'": "Use spaces, not tabs.",
    "unknown escape": "Put text with backslashes in single quotes.",
    "hexadecimal": "Put text with backslashes in single quotes.",
    "mapping values": "Check the indentation, and put text that holds ': ' in quotes.",
    "expected ','": 'Close every bracket, and put text with braces or commas in quotes, as in "{x}".',
    "expected ':'": "Write each entry as `key: value`, with a space after the colon.",
    "end of stream": "Close the quotation.",
    "'`'": "Remove the backticks.",
    "cannot start any token": "Put this value in quotes.",
}


class YamlMistake(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass
class YamlNode:
    """A scalar (with its `spelling`), a list or a mapping. In a mapping, `line` is that of the key."""

    line: int
    content: Any
    spelling: str | None = None
    size: int = field(default=1, repr=False)
    height: int = field(default=0, repr=False)

    def plain(self, *, as_spelled: bool = False) -> Any:
        if isinstance(self.content, dict):
            return {key: node.plain(as_spelled=as_spelled) for key, node in self.content.items()}
        if isinstance(self.content, list):
            return [node.plain(as_spelled=as_spelled) for node in self.content]
        return self.spelling if as_spelled else self.content


def parse_yaml(text: str) -> YamlNode:
    try:
        documents = [node for node in _Builder(text).documents() if node.content is not None]
    except yaml.MarkedYAMLError as error:
        raise _syntax_mistake(error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise YamlMistake(line, f"remove the control character U+{error.character:04X}.") from None
    except (ValueError, OverflowError) as error:  # PyYAML does not check the range of an escape such as \U
        raise YamlMistake(
            1, f"not valid YAML ({error}). Put text with backslashes in single quotes."
        ) from None
    if len(documents) > 1:
        raise YamlMistake(documents[1].line, "a second document begins after `---`. Keep one to a file.")
    return documents[0] if documents else YamlNode(1, None)


class _Builder:
    def __init__(self, text: str) -> None:
        self._events = yaml.parse(text, Loader=yaml.SafeLoader)
        self._anchors: dict[str, YamlNode] = {}
        self._values = 0

    def documents(self) -> Iterator[YamlNode]:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                yield self._node(next(self._events), 0)

    def _node(self, event: Any, depth: int) -> YamlNode:
        line, before = event.start_mark.line + 1, self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise YamlMistake(
                    line, f"*{event.anchor} refers to no finished &anchor. Quote it if it is text."
                )
            node = replace(self._anchors[event.anchor], line=line)
            self._count(line, node.size, depth + node.height)
            return node

        self._count(line, 1, depth)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise YamlMistake(
                line, f"the tag {event.tag} is not read. Remove it, or put the value in quotes."
            )
        if isinstance(event, yaml.ScalarEvent):
            node = YamlNode(line, _scalar(event, line), event.value)
        else:
            items = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                items.append(self._node(inner, depth + 1))
            content = _mapping(items) if isinstance(event, yaml.MappingStartEvent) else items
            height = 1 + max((item.height for item in items), default=0)
            node = YamlNode(line, content, size=self._values - before, height=height)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _count(self, line: int, values: int, depth: int) -> None:
        self._values += values
        if depth > MAX_NESTING:
            raise YamlMistake(
                line, f"nested deeper than the limit of {MAX_NESTING} levels. Check the brackets."
            )
        if self._values > MAX_VALUES:
            raise YamlMistake(line, f"more than the limit of {MAX_VALUES:,} values, with aliases expanded.")


def _mapping(items: list[YamlNode]) -> dict[str, YamlNode]:
    entries: dict[str, YamlNode] = {}
    inherited: dict[str, YamlNode] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if key.spelling is None:
            raise YamlMistake(key.line, "a key must be a word. Put text that holds braces in quotes.")
        if key.spelling in entries:
            first = entries[key.spelling].line
            raise YamlMistake(
                key.line, f"{key.spelling!r} is already given on line {first}. Keep one of them."
            )
        if key.spelling == "<<":
            for parent in value.content if isinstance(value.content, list) else [value]:
                if not isinstance(parent.content, dict):
                    raise YamlMistake(key.line, "`<<` merges mappings only. Give it an alias of one.")
                inherited = parent.content | inherited
        else:
            entries[key.spelling] = replace(value, line=key.line)
    return inherited | entries


def _scalar(event: Any, line: int) -> Any:
    text: str = event.value
    if UNDECODED in text:
        raise YamlMistake(line, f"{text!r} is not UTF-8. Save the file as UTF-8.")
    if event.style or event.tag:
        return text
    if text.startswith(("“", "”", "‘", "’", "„", "«")):
        raise YamlMistake(line, f"{text} has typographic quotes. Use straight ones.")
    if odd := re.search("[\xa0\u2000-\u200b\u202f\u3000\ufeff]", text):
        raise YamlMistake(line, f"{text!r} holds an unusual space (U+{ord(odd[0]):04X}). Use a plain space.")
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) > 300:
        return text
    number = text.replace("−", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _FLOAT.fullmatch(number):
        return float(number)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


def _syntax_mistake(error: yaml.MarkedYAMLError, text: str) -> YamlMistake:
    problem = error.problem or ""
    unclosed = any(sign in problem for sign in ("expected ','", "expected ':'", "end of stream"))
    mark = (error.context_mark if unclosed else None) or error.problem_mark
    cure = next((c for sign, c in _CURES.items() if sign in problem), "Check the indentation and quotes.")
    if "\xa0" in text:
        cure += " The file also holds no-break spaces (U+00A0): use plain ones."
    return YamlMistake(mark.line + 1 if mark else 1, f"not valid YAML ({problem}). {cure}")
