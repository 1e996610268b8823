"""Increasing transforms of a response that keeps one sign (Jones et al. 1998)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Transform:
    apply: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    undo: Callable[[float, float], float]  # takes the sign of the responses too
    needs_one_sign: bool = True

    def suits(self, responses: np.ndarray) -> bool:
        return not self.needs_one_sign or bool((responses > 1e-50).all() or (responses < -1e-50).all())


TRANSFORMS = {
    "none": Transform(lambda y: y, np.ones_like, lambda z, side: z, needs_one_sign=False),
    "log": Transform(
        lambda y: np.sign(y) * np.log(np.abs(y)),
        lambda y: 1 / np.abs(y),
        lambda z, side: side * math.exp(min(side * z, 700.0)),
    ),
    "inverse": Transform(
        lambda y: -1 / y,
        lambda y: 1 / (y * y),
        lambda z, side: -1 / z if z * side < 0 else side * 1e100,
    ),
}
