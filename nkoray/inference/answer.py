"""What a method hands over for the claims to be made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nkoray.inference.holdout import Holdout
from nkoray.surrogate.region import Region


@dataclass(frozen=True)
class Answer:
    """A place in the unit cube, and what the method knows that bears on the claims about it.

    Those rest on the `holdout` if there is one, or else on the method's own estimate, or else on the outputs' models.
    """

    unit: np.ndarray
    value: float = math.nan
    sd: float = math.nan
    interval: tuple[float, float] | None = None
    """The method's own estimate, in minimised sign. No interval stands for value ± 1.96 sd."""
    holdout: Holdout | None = None
    baseline: Holdout | None = None
    """The baseline's results on the holdout's streams."""
    front: np.ndarray | None = None
    """The places of all the trade-offs, the answer's among them."""
    regions: tuple[Region, ...] = ()
    """Models that it has fitted already, the smallest region first."""
    outputs: Mapping[str, float] | None = None
    """Its own estimates of what the goal needs, which say whether the best so far seems feasible."""
    notes: tuple[str, ...] = ()
    """Whole sentences for the user."""
