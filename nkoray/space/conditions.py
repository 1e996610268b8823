"""Which parameters are active: those whose `when` holds."""

import functools
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from nkoray.errors import InputError, closest
from nkoray.space.box import Box
from nkoray.space.constraints.checks import check_names
from nkoray.space.constraints.expression import Node, judge
from nkoray.space.constraints.parser import as_condition, parse


class Conditions:
    """`order` has each parameter that can vary after those that decide whether it is active."""

    def __init__(self, box: Box) -> None:
        self._box = box
        nodes = {name: self._read(name, each.when) for name, each in box.parameters.items() if each.when}
        parents = {name: nodes[name].names() if name in nodes else [] for name in box.names}
        try:
            order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"space.{circle[0]}: `when` goes in a circle, {' to '.join(circle)}. Remove one of them."
            ) from None
        self._nodes = {name: nodes[name] for name in order if name in nodes}
        self._deciding = {name for names in parents.values() for name in names}
        self._axes = [axis for axis, name in enumerate(box.free) if name in self._deciding]
        self._branches: dict[bytes, dict[str, np.ndarray]] = {}
        self.order = [box.free.index(name) for name in order if name in box.free]

    def active(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """For each parameter that has a condition, the rows where it holds. `places` lie on whole cells."""
        if len(places) != 1 or self._box.continuous[self._axes].any():
            return self._active(places)
        # A replay asks of each point alone, and there are few branches.
        if (branch := places[0, self._axes].tobytes()) not in self._branches:
            self._branches[branch] = self._active(places)
        return self._branches[branch]

    def _active(self, places: np.ndarray) -> dict[str, np.ndarray]:
        box, values = self._box, {}
        for name in self._deciding:
            scale = box.parameters[name]._scale
            if name in box.free:
                values[name] = scale.values(places[:, box.free.index(name)])
            else:
                only = scale.decode(0.0)
                values[name] = np.array([only], dtype=float if isinstance(only, int | float) else object)
        active: dict[str, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for name, node in self._nodes.items():
                active[name] = np.broadcast_to(_truth(node, values, active) == 1, len(places))
        return active

    def _read(self, name: str, text: str) -> Node:
        try:
            node = as_condition(parse(text, self._box.names))
            for other in node.names():
                if other not in self._box.names:
                    cure = closest(other, self._box.names)
                    raise InputError(f"{other!r} is not a parameter. {cure} A choice goes in quotes.")
            check_names(node, self._box)
        except InputError as error:
            raise InputError(f"space.{name}: in when={text[:120]!r}, {error}") from None
        return node


def _truth(node: Node, values: Mapping[str, Any], active: Mapping[str, np.ndarray]) -> Any:
    """Kleene's logic: 1 or 0, or a half for a comparison of an inactive parameter."""
    if node.kind in ("and", "or", "not"):
        parts = [_truth(part, values, active) for part in node.parts]
        combine = np.minimum if node.kind == "and" else np.maximum
        return 1 - parts[0] if node.kind == "not" else functools.reduce(combine, parts)
    known = np.all([active[name] for name in node.names() if name in active], axis=0)
    return np.where(known, judge(node, values)[0], 0.5)
