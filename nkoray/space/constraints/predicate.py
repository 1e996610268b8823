"""A constraint given as a Python function, and what a journal keeps of it."""

import hashlib
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.phrases import settings
from nkoray.space.box import Box
from nkoray.space.scales import Interval

# These, and how the probes are drawn, are part of the journal's format.
_PROBES, _BOUNDARY_PROBES, _HALVINGS = 1024, 48, 20


@dataclass(frozen=True)
class Predicate:
    """`function` is None in a stored study, which has only the name and a digest of the `answers`."""

    name: str
    function: Callable[[dict[str, Any]], Any] | None
    answers: str = ""

    @classmethod
    def of(cls, given: Any) -> "Predicate":
        if isinstance(given, Predicate):
            return given
        if callable(given):
            named = getattr(given, "func", given)  # a partial has no name of its own
            return cls(getattr(named, "__name__", type(named).__name__), given)
        if isinstance(given, Mapping) and given.keys() == {"function", "answers"}:
            return cls(str(given["function"]), None, str(given["answers"]))
        raise InputError(
            f"constraints: {reprlib.repr(given)} is not a constraint. Give text such as 'a + b <= 10', in "
            "quotes, or from Python a function of the parameters that returns True or False."
        )

    def holds(self, box: Box, places: np.ndarray) -> np.ndarray:
        if self.function is None:
            return np.ones(len(places), dtype=bool)
        return np.array([self._ask(self.function, params) for params in _settings(box, places)], dtype=bool)

    def describe(self, box: Box, guesses: np.ndarray) -> dict[str, str]:
        """Its name, and a digest of what it answers at fixed probes and on closing in on its boundary.

        Unlike a digest of its code, this notices a changed global or captured value, and not a changed comment.
        """
        if self.function is None:
            return {"function": self.name, "answers": self.answers}
        places = np.vstack([guesses, probes(box, _PROBES, np.random.default_rng(0))])
        answers = [self._probe(box, places)]
        inside, outside = places[answers[0]], places[~answers[0]][:_BOUNDARY_PROBES]
        if len(inside):
            inside = inside[np.arange(len(outside)) % len(inside)]
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                answers.append(self._probe(box, middle))
                held = answers[-1][:, None]
                inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
        digest = hashlib.sha256(np.concatenate(answers).tobytes()).hexdigest()
        return {"function": self.name, "answers": digest[:16]}

    def _probe(self, box: Box, places: np.ndarray) -> np.ndarray:
        """A function may raise where other constraints would have kept it from being asked."""
        answers = np.zeros(len(places), dtype=bool)
        for row, params in enumerate(_settings(box, box.snap(places))):
            try:
                answers[row] = self.function is not None and self._ask(self.function, params)
            except InputError:
                continue
        return answers

    def _ask(self, function: Callable[[dict[str, Any]], Any], params: dict[str, Any]) -> bool:
        try:
            answer = function(dict(params))
        except Exception as error:
            raise InputError(
                f"constraints: the function {self.name} raised {type(error).__name__}: {error}, at "
                f"{settings(params)}. It must take the parameters as one dict, and return True or False."
            ) from error
        if not (isinstance(answer, int | np.bool_ | np.integer) and answer in (0, 1)):
            raise InputError(
                f"constraints: the function {self.name} returned {reprlib.repr(answer)}, at {settings(params)}. "
                "Return True where a setting is allowed, and False elsewhere."
            )
        return bool(answer)


def probes(box: Box, count: int, rng: np.random.Generator) -> np.ndarray:
    """Places where regions tend to lie: anywhere, near a corner or the centre, in order, or with equal parts."""
    places = rng.random((count, box.dimension))
    style = np.arange(count)[:, None] % 8
    shrunk = places * 1e-3 ** rng.random((count, 1))
    rising = np.sort(places, axis=1)
    centred = 0.5 + shrunk * np.sign(rng.random(places.shape) - 0.5) / 2
    styles = [shrunk, 1 - shrunk, centred, rising, 1 - rising, np.broadcast_to(places[:, :1], places.shape)]
    return box.snap(np.select([style == index for index in range(2, 8)], styles, places))


def _settings(box: Box, places: np.ndarray) -> Iterator[dict[str, Any]]:
    """As `box.decode` gives them, a column at a time."""
    columns: dict[str, Any] = {
        name: [value] * len(places) for name, value in box.values_at(np.zeros(box.dimension)).items()
    }
    for name, scale, units in zip(box.free, box.scales, places.T, strict=True):
        if isinstance(scale, Interval):
            inner = np.clip(scale.values(units), scale.low, scale.high)
            columns[name] = np.where(units <= 0, scale.low, np.where(units >= 1, scale.high, inner)).tolist()
        else:
            decoded = {unit: scale.decode(unit) for unit in set(units.tolist())}
            columns[name] = [decoded[unit] for unit in units.tolist()]
    activity = box.activity(places)
    for number, row in enumerate(zip(*columns.values(), strict=True)):
        params = dict(zip(columns, row, strict=True))
        for name in (name for name, rows in activity.items() if not rows[number]):
            del params[name]
        yield params
