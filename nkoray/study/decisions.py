"""What a method gives back: increments to run, and an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from nkoray.study.condition import TRUTH, Condition

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Proposal:
    """`count` increments at a point, given by its id or by a place in the unit cube.

    With common random numbers, `stream` is that of the first increment, and the next ones count up from it.
    """

    where: int | np.ndarray
    count: int = 1
    fidelity: int = TRUTH
    stream: int | None = None

    def condition(self, stream: int) -> Condition:
        """That of its first increment, once the ledger has settled the stream."""
        return Condition(stream, self.fidelity)


@dataclass(frozen=True)
class Estimate:
    """An estimate of a mean, with its uncertainty.

    Attributes:
        value: The estimate.
        sd: Its standard error, which is not the spread of single results.
        interval: A 95% interval `(low, high)`. An end is infinite where the results cannot support one.
    """

    value: float
    sd: float
    interval: tuple[float, float]

    def __post_init__(self) -> None:
        low, high = self.interval
        vars(self).update(value=float(self.value), sd=float(self.sd), interval=(float(low), float(high)))


@dataclass(frozen=True)
class TradeOff:
    """A place on the front of several objectives, with its outputs in the user's sign."""

    unit: np.ndarray
    outputs: Mapping[str, Estimate]


@dataclass(frozen=True)
class Answer:
    """A place in the unit cube with its estimated value, in minimised sign. With targets, that is the loss."""

    unit: np.ndarray
    value: float
    sd: float
    interval: tuple[float, float] | None = None  # 95%; None stands for value ± 1.96 sd
    outputs: Mapping[str, Estimate] = field(default_factory=dict)
    """In the user's sign. The optimizer estimates those that are left out."""
    feasibility: str | None = None
    gain: Estimate | None = None
    """Over the baseline, and positive if the answer is better."""
    front: tuple[TradeOff, ...] = ()
    notes: tuple[str, ...] = ()
    """Whole sentences for the user."""
    dropped: int = 0
    """How many results were set aside as glitches."""

    def estimate(self, sign: float = 1.0) -> Estimate:
        """The value, multiplied by `sign`."""
        low, high = self.interval or (self.value - Z95 * self.sd, self.value + Z95 * self.sd)
        return Estimate(sign * self.value, self.sd, (low, high) if sign > 0 else (-high, -low))
