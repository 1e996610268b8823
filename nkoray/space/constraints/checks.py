"""Refuse a constraint that parses, but makes no sense for the parameters that it names."""

from nkoray.errors import InputError, closest
from nkoray.space.box import Box
from nkoray.space.constraints.expression import Node
from nkoray.space.constraints.reading import unknown_name
from nkoray.space.parameters import Choice


def check_names(node: Node, box: Box) -> None:
    for name in node.names():
        if name not in box.parameters:
            raise unknown_name(name, box.names)
    _check_words(node, box)


def _check_words(node: Node, box: Box) -> None:
    """Text, and choices that are not all numbers, can only be told equal or unequal."""
    worded = [part for part in node.parts if part.kind == "text" or _choices(part, box) is not None]
    if not worded:
        for part in node.parts:
            _check_words(part, box)
        return
    if node.kind not in ("==", "!=") or any(part.parts for part in node.parts):
        raise InputError(
            f"{worded[0].value!r} is not a number, so it can only be compared by == or !=, as in "
            "\"policy == 'fifo'\"."
        )
    for side, other in (node.parts, node.parts[::-1]):
        choices = _choices(side, box)
        if side.kind == "text" and _choices(other, box) is None:
            raise InputError(f"{side.value!r} is compared with what holds no text. Remove its quotes.")
        if choices is not None and other.kind != "name" and other.value not in choices:
            raise InputError(
                f"{other.value!r} is not a choice of {side.value}. {closest(other.value, map(str, choices))}"
            )


def _choices(node: Node, box: Box) -> tuple[object, ...] | None:
    parameter = box.parameters[node.value] if node.kind == "name" else None
    return (
        tuple(parameter.choices) if isinstance(parameter, Choice) and not parameter._scale.numeric else None
    )
