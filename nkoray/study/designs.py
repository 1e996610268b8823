"""A list of named designs, in place of a space."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError, closest
from nkoray.readers.named_rows import read_named_rows
from nkoray.space import Int, Space
from nkoray.space.constraints import Predicate
from nkoray.space.constraints.expression import evaluate
from nkoray.space.constraints.parser import parse

NO_EARLIER_RESULTS = "data: Designs are compared on fresh results alone. Leave the earlier ones out."


class Designs:
    """A list of designs to compare head to head, given in place of a space. Nothing is assumed of how they relate.

    Args:
        designs: From 1 to 10,000: a mapping of names to inputs, a list of mappings, a DataFrame or a CSV file.
            A design's inputs reach the simulator as `params`.
    """

    def __init__(self, designs: Any) -> None:
        self._rows = read_named_rows("designs", designs)
        if not any(self._rows.values()):
            raise InputError("designs: they have no inputs. Give each some, as in {'lean': {'stock': 160}}.")

    @classmethod
    def _of_settings(cls, settings: Mapping[str, dict[str, Any]]) -> "Designs":
        """Ones that are checked already. Each lacks the parameters that are inactive in it."""
        designs = cls.__new__(cls)
        designs._rows = dict(settings)
        return designs


class Listed(Space):
    """One coordinate counts through the designs, and design k is point k of its study."""

    def __init__(self, designs: Designs) -> None:
        self.labels, self.rows = list(designs._rows), list(designs._rows.values())
        super().__init__({"design": Int(0, max(len(self.rows) - 1, 1))})
        self.places = self.discrete[0].centre(np.arange(len(self.rows)))[:, None]
        self.names = tuple(dict.fromkeys(name for row in self.rows for name in row))
        self.free = tuple(
            name for name in self.names if any(row.get(name) != self.rows[0].get(name) for row in self.rows)
        )

    def values_at(self, unit: np.ndarray) -> dict[str, Any]:
        return dict(self.rows[min(int(self.discrete[0].index(unit[0])), len(self.rows) - 1)])

    def encode(self, params: Mapping[str, Any] | str) -> np.ndarray:
        return self.places[self.labels.index(self.label_of(params))]

    def label_of(self, design: Any) -> str:
        """From a design's name or its inputs."""
        if (
            label := self.labels[self.rows.index(design)] if design in self.rows else str(design)
        ) in self.labels:
            return label
        raise InputError(f"baseline: there is no design {label!r}. {closest(label, self.labels)}")

    def check_all_meet(self, constraints: Iterable[Any]) -> None:
        for each in constraints:
            node = parse(each, self.names) if isinstance(each, str) else None
            for label, row in zip(self.labels, self.rows, strict=True):
                if not (evaluate(node, row) if node else not callable(each) or each(dict(row))):
                    name = each if node else Predicate.of(each).name
                    raise InputError(
                        f"constraints: the design {label!r} breaks {name}. Leave one of them out."
                    )

    def describe(self) -> dict[str, dict[str, Any]]:
        return {"design": {"names": self.labels, "inputs": self.rows}}


def as_space(given: Any) -> Space:
    """From what a user gives, or what `describe` did."""
    stored = given.get("design") if isinstance(given, dict) else None
    if isinstance(stored, dict) and list(stored) == ["names", "inputs"]:
        given = Designs._of_settings(dict(zip(*stored.values(), strict=True)))
    return (
        Listed(given) if isinstance(given, Designs) else given if isinstance(given, Listed) else Space(given)
    )
