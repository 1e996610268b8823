"""Optuna has no word for a conditional parameter, so its `when` is read off the trials that ask for it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nkoray.errors import InputError
from nkoray.integrations.hosts import compared
from nkoray.space import Choice, Int, Parameter, Space

Settings = Sequence[Mapping[str, Any]]


def with_conditions(
    parameters: dict[str, Parameter], trials: Settings, complete: Settings
) -> dict[str, Parameter]:
    """`parameters` are in the order first asked for. One is active unless a `complete` trial shows otherwise."""
    found = dict(parameters)
    for place, (name, parameter) in enumerate(parameters.items()):
        if without := [each for each in complete if name not in each]:
            earlier = dict(list(parameters.items())[:place])
            using = [each for each in trials if name in each]
            for _, parent, when in sorted(_explanations(earlier, using, without), key=lambda each: each[0]):
                with suppress(InputError):  # Not every choice can be spelt in a condition.
                    pair = Space({parent: parameters[parent], name: replace(parameter, when=when)})
                    found[name] = pair.parameters[name]
                    break
    return found


def _explanations(
    parents: dict[str, Parameter], using: Settings, without: Settings
) -> Iterator[tuple[float, str, str]]:
    """Each with its parent's number of values: the fewer, the less likely that it fits by chance."""
    for name, parent in parents.items():
        off = [each[name] for each in without if name in each]
        if not off or any(name not in each for each in using):
            continue
        on, count = [each[name] for each in using], parent._scale.count
        if isinstance(parent, Int) and max(off) < min(on):
            yield count, name, compared(name, ">", max(off))
        elif isinstance(parent, Int) and min(off) > max(on):
            yield count, name, compared(name, "<", min(off))
        elif isinstance(parent, Choice) and set(on).isdisjoint(off):
            yield count, name, " or ".join(compared(name, "==", c) for c in parent.choices if c not in off)
            yield count, name, " and ".join(compared(name, "!=", c) for c in parent.choices if c in off)
