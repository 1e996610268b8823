"""Refuse a constraint that parses, but makes no sense for the parameters that it names."""

from collections.abc import Collection, Mapping

from nkoray.errors import closest
from nkoray.space.box import Box
from nkoray.space.constraints.expression import Node
from nkoray.space.constraints.parser import Misplaced
from nkoray.space.constraints.reading import unknown_name
from nkoray.space.parameters import Choice


def check_names(node: Node, box: Box) -> None:
    for name in node.names():
        if name not in box.parameters:
            raise unknown_name(name, box.names)
    check_words(node, worded_choices(box))


def worded_choices(box: Box) -> dict[str, Collection[object]]:
    """Of each parameter whose choices are not all numbers."""
    choices = {name: each for name, each in box.parameters.items() if isinstance(each, Choice)}
    return {name: each.choices for name, each in choices.items() if not each._scale.numeric}


def check_words(node: Node, words: Mapping[str, Collection[object]]) -> None:
    """Text, and the names that `words` gives choices for, can only be told equal or unequal."""
    worded = [part for part in node.parts if part.kind == "text" or part.value in words]
    if not worded:
        for part in node.parts:
            check_words(part, words)
        return
    if node.kind not in ("==", "!=") or any(part.parts for part in node.parts):
        raise Misplaced(
            f"{worded[0].value!r} is not a number, so it can only be compared by == or !=, as in "
            "\"policy == 'fifo'\".",
            worded[0].source or worded[0].value,
        )
    for side, other in (node.parts, node.parts[::-1]):
        choices = words.get(side.value) if side.kind == "name" else None
        if side.kind == "text" and not (other.kind == "name" and other.value in words):
            raise Misplaced(
                f"{side.value!r} is compared with what holds no text. Remove its quotes.", side.source
            )
        if choices is not None and other.kind != "name" and other.value not in choices:
            hint = closest(other.value, map(str, choices))
            raise Misplaced(f"{other.value!r} is not a choice of {side.value}. {hint}", other.source)
