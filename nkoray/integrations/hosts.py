"""What the plug-ins need in dealing with a host: importing it, naming its choices, and warning its user."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

_LONGEST_LABEL = 80


def require(module: str, extra: str) -> None:
    try:
        import_module(module)
    except ImportError as error:
        raise ImportError(
            f"nkoray.integrations.{extra} needs {module}, which cannot be imported ({error}). "
            f"Install it with: pip install 'nkoray[{extra}]'",
            name=module,
        ) from error


def labels(choices: Sequence[Any]) -> list[Any]:
    """What stands for each of a host's choices in a `Choice`: itself, its JSON, or else its place in the list."""
    taken = {each for each in choices if isinstance(each, str)}
    found = []
    for place, choice in enumerate(choices):
        if isinstance(choice, np.generic):
            choice = choice.item()
        if type(choice) in (str, int, bool, type(None)) or (type(choice) is float and math.isfinite(choice)):
            found.append(choice)
            continue
        text = as_json(choice)
        if text is None or len(text) > _LONGEST_LABEL or text in taken:
            text = f"choice {place}"
        taken.add(text)
        found.append(text)
    return found


def distinct(values: Sequence[Any]) -> list[Any]:
    """Hosts allow a choice to be listed twice. True stays apart from 1."""
    return list({(isinstance(each, bool), each): each for each in values}.values())


def place_of(label: Any, among: Sequence[Any]) -> int:
    return [(isinstance(each, bool), each) for each in among].index((isinstance(label, bool), label))


def compared(name: str, sign: str, value: Any) -> str:
    """As the text of a condition."""
    return f"{name if name.isidentifier() or '`' in name else f'`{name}`'} {sign} {value!r}"


def as_json(value: Any) -> str | None:
    try:
        return json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        return None


class Warner:
    """Warns of each topic once, since a host calls its plug-in for every trial."""

    def __init__(self) -> None:
        self._topics: set[str] = set()

    def __call__(self, doubts: Mapping[str, str]) -> None:
        for topic, message in doubts.items():
            if topic not in self._topics:
                self._topics.add(topic)
                warnings.warn(f"nkoray: {message}", stacklevel=2)
