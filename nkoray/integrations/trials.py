"""A host's trials and the search's own notes, in a form that is the same for every host and fits in JSON."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

CUT = "cut short by its host"


@dataclass(frozen=True)
class Suggestion:
    """The setting that a trial was given."""

    params: dict[str, Any]
    unit: list[float]
    """Its place in the unit cube, to the last bit, which the parameters' values do not give back."""
    slot: int | None = None
    """The place in a plan's queue that it takes up, if it was planned."""
    problem: str = ""
    """The digest of the space and goal for which it was planned."""
    confirms: bool = False
    """Whether it measures the answer."""


@dataclass(frozen=True)
class Trial:
    id: int | str
    params: dict[str, Any]
    """One that is left out is taken to have had no effect on this trial."""
    outputs: dict[str, Any] | None = None
    error: str | None = None
    suggestion: Suggestion | None = None
    free: bool = False
    """Whether it was run elsewhere, and so is not charged to the budget."""
    curve: Sequence[Sequence[float]] = ()
    """Pairs of a step and the objective as reported there, in order."""

    @property
    def running(self) -> bool:
        return self.outputs is None and self.error is None


@dataclass(frozen=True)
class Plan:
    """All that the search knows beyond the trials. It is void once the space or the goal changes."""

    problem: str
    points: list[Any] = field(default_factory=list)
    """In the order of their ids: a finished trial's id, or else a place in the unit cube."""
    queue: list[list[int]] = field(default_factory=list)
    """Pairs of a slot and a point."""
    memory: dict[str, Any] = field(default_factory=dict)
    stop: dict[str, Any] | None = None


def with_guesses(trials: Sequence[Trial], objective: str) -> list[Trial]:
    """A cut trial gets its last value, plus what whole trials have gained from that step on: for the search alone.

    One that measures the answer stays a failure.
    """
    finals = [(each.curve, each.outputs.get(objective)) for each in trials if each.outputs and each.curve]
    whole = [
        (np.array(curve).T, final)
        for curve, final in finals
        if isinstance(final, float) and math.isfinite(final)
    ]

    def guessed(trial: Trial) -> Trial:
        if not (whole and trial.error == CUT and trial.curve) or (
            trial.suggestion and trial.suggestion.confirms
        ):
            return trial
        step, value = trial.curve[-1]
        gain = np.mean([final - np.interp(step, *curve) for curve, final in whole])
        return replace(trial, outputs={objective: value + float(gain)}, error=None)

    return [guessed(each) for each in trials]
