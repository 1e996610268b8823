"""A config, able to say in which file, on which line and under which key a mistake lies."""

import re
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from nkoray.config.schema import UNKNOWN_KEY, explain
from nkoray.errors import InputError
from nkoray.readers.text import read_text
from nkoray.readers.yaml_tree import YamlMistake, YamlNode, parse_yaml

MAX_CONFIG_BYTES = 2**20

Key = str | int
Model = TypeVar("Model", bound=BaseModel)


class PlacedError(InputError):
    """A mistake whose message already says where it is."""


@dataclass(frozen=True)
class Document:
    """`Document(mapping)` is a config given from Python: it has keys, but no file and no lines."""

    data: Mapping[str, Any]
    path: Path | None = None
    tree: YamlNode | None = None

    @property
    def folder(self) -> Path:
        """The folder to which the config's paths are relative."""
        return self.path.absolute().parent if self.path else Path.cwd()

    def get(self, *keys: Key) -> Any:
        value: Any = self.data
        for key in keys:
            if key not in _keys_of(value):
                return None
            value = value[key]
        return value

    def spelled(self, *keys: Key) -> Any:
        """The value with its scalars as they were typed: `0.10` and `true` as those very texts."""
        node = self._node(keys)
        return node.plain(as_spelled=True) if node and self.get(*keys) is not None else self.get(*keys)

    def validate(self, model: type[Model], *keys: Key) -> Model:
        """The whole config, or its part under `keys`, as a model. One mistake is reported."""
        try:
            return model.model_validate(self.get(*keys))
        except ValidationError as failure:
            placed = []
            for error in failure.errors():
                unknown = [error["ctx"]["key"]] if error["type"] == UNKNOWN_KEY else []
                placed.append((self._existing([*keys, *error["loc"], *unknown]), error))
            # A union gives an error for each of its kinds; the deepest is that of the kind meant.
            within = [pair for pair in placed if pair[0][: len(placed[0][0])] == placed[0][0]]
            place, error = max(within, key=lambda p: (len(p[0]), not p[1]["type"].endswith("_type")))
            raise self.mistake(explain(error), *place) from None

    @contextmanager
    def at(self, *keys: Key) -> Iterator[None]:
        """Place any `InputError` of the block under `keys`, or under the key that its message begins with."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise self.mistake(str(error), *keys) from error

    @contextmanager
    def placing_mistakes(self) -> Iterator[None]:
        """Add the file and line to an `InputError` about an argument, if the config gives that argument."""
        try:
            yield
        except InputError as error:
            if re.split(r"[ :.]", str(error))[0] not in self.data:
                raise
            raise self.mistake(str(error)) from error

    def without(self, keys: Container[str]) -> "Document":
        return replace(self, data={key: value for key, value in self.data.items() if key not in keys})

    def mistake(self, message: str, *keys: Key) -> PlacedError:
        own = self._leading_keys(message, keys[-1:], keys[:-1])
        outer = keys[:-1] if own else keys
        inner = own or self._leading_keys(message, _keys_of(self.get(*keys)), keys)
        if re.search(r", not '[-+]?\.?[0-9][0-9.,_eE+\- ]*'\.$", message):
            message += " Write a number without quotes, commas or leading zeros."
        if outer:
            message = _dotted(outer) + ("." if inner else ": ") + message
        if self.path is None:
            return PlacedError(message)
        place = self._existing([*outer, *inner])
        node = self._node(place) if place else None
        return PlacedError(f"{self.path}, line {node.line}: {message}" if node else f"{self.path}: {message}")

    def _leading_keys(self, message: str, candidates: Any, parent: tuple[Key, ...]) -> tuple[Key, ...]:
        """The keys with which a message such as 'output.pattern: ...' or 'budget must ...' begins."""
        for key in sorted((k for k in candidates if isinstance(k, str)), key=len, reverse=True):
            rest = message.removeprefix(key)
            if message.startswith(key) and rest[:1] in (":", " ", "."):
                below = _keys_of(self.get(*parent, key)) if rest[0] == "." else ()
                return (key, *self._leading_keys(rest[1:], below, (*parent, key)))
        return ()

    def _existing(self, keys: list[Key]) -> tuple[Key, ...]:
        """Without the missing key, and the names of a union's kinds, that pydantic puts among the keys."""
        kept: list[Key] = []
        for key in keys:
            if key in _keys_of(self.get(*kept)):
                kept.append(key)
        return tuple(kept)

    def _node(self, keys: tuple[Key, ...]) -> YamlNode | None:
        node = self.tree
        for key in keys:
            node = node.content[key] if node and key in _keys_of(node.content) else None
        return node


def read_document(path: str | Path) -> Document:
    path = Path(path)
    try:
        tree = parse_yaml(read_text(path, MAX_CONFIG_BYTES))
    except YamlMistake as mistake:
        raise PlacedError(f"{path}, line {mistake.line}: {mistake}") from None
    if not isinstance(tree.content, dict):
        found = "is empty" if tree.content is None else "is not a config"
        raise PlacedError(f"{path} {found}: it needs `key: value` lines. `nkoray init` writes an example.")
    return Document(tree.plain(), path, tree)


def _keys_of(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value.keys()
    return range(len(value)) if isinstance(value, list | tuple) else ()


def _dotted(keys: tuple[Key, ...]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
