"""What a method gives back: increments to run, and an answer."""

from dataclasses import dataclass

import numpy as np

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Proposal:
    """`count` increments at a point, given by its id or by a place in the unit cube."""

    where: int | np.ndarray
    count: int = 1
    coarse: bool = False


@dataclass(frozen=True)
class Answer:
    """A place in the unit cube with its estimated value, in minimised sign."""

    unit: np.ndarray
    value: float
    sd: float
    interval: tuple[float, float] | None = None  # 95%; None stands for value ± 1.96 sd
