"""Reading what a simulator returned."""

import math
import reprlib
from typing import Any

import numpy as np

from nkoray.errors import InputError

MAX_MAGNITUDE = 1e100  # sums of squares of larger values could overflow


def read_outcome(outcome: Any) -> tuple[float, float | None]:
    """A value and, if one was reported, its variance. A variance that is NaN or infinite counts as none."""
    parts = outcome.ravel().tolist() if isinstance(outcome, np.ndarray) else outcome
    parts = (
        list(parts) if isinstance(parts, tuple | list) or getattr(parts, "shape", None) == (2,) else [parts]
    )
    if len(parts) == 1 or (len(parts) == 2 and parts[1] is None):
        parts = [parts[0], math.nan]
    try:
        if any(isinstance(part, str | bytes | complex) for part in parts):
            raise TypeError
        value, variance = (float(part.item() if isinstance(part, np.ndarray) else part) for part in parts)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the simulator gave {reprlib.repr(outcome)}: give a number or a pair (mean, variance of that mean)."
        ) from None
    return value, variance if math.isfinite(variance) else None


def fault_in(value: float, variance: float | None) -> str | None:
    """Why a result cannot be used, if so."""
    if not math.isfinite(value):
        return f"the simulator returned {value}"
    if abs(value) > MAX_MAGNITUDE:
        return f"the simulator returned {value:g}, beyond the limit of {MAX_MAGNITUDE:g}"
    if variance is not None and not 0 <= variance <= MAX_MAGNITUDE**2:
        return f"the simulator reported the variance {variance:g}, outside 0 to {MAX_MAGNITUDE**2:g}"
    return None
