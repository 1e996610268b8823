"""Reading what a simulator returned: a value, a value with its variance, or a mapping of such outputs."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.readers.samples import Digest, Samples

MAX_MAGNITUDE = 1e100  # sums of squares of larger values could overflow
MAX_OUTPUTS = 200

Measurement = tuple[float, float | None]
"""A value and, if one was reported, its variance."""


def read_outcome(outcome: Any) -> Measurement:
    """A variance that is NaN or infinite counts as none."""
    if type(outcome) is float:
        return outcome, None
    parts = outcome.ravel().tolist() if isinstance(outcome, np.ndarray) else outcome
    is_several = isinstance(parts, tuple | list) or getattr(parts, "shape", None) == (2,)
    parts = list(parts) if is_several else [parts]
    if len(parts) == 1 or (len(parts) == 2 and parts[1] is None):
        parts = [parts[0], math.nan]
    try:
        if any(isinstance(part, str | bytes | complex) for part in parts):
            raise TypeError
        value, variance = (float(part.item() if isinstance(part, np.ndarray) else part) for part in parts)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the simulator gave {reprlib.repr(outcome)}: give a number or a pair (mean, variance of that "
            "mean), or a mapping from names to those."
        ) from None
    return value, variance if math.isfinite(variance) else None


def is_named(outcome: Any) -> bool:
    """Whether it holds outputs by name: a mapping, or a pandas Series whose index is text."""
    if hasattr(outcome, "iloc") and getattr(outcome, "ndim", 0) == 1:
        return all(isinstance(name, str) for name in outcome.index)
    return isinstance(outcome, Mapping)


def read_outputs(outcome: Mapping[Any, Any]) -> dict[str, Measurement | Samples | Digest | str]:
    """Each output's measurement, or else text that says what stood in its place."""
    if len(outcome) > MAX_OUTPUTS and not any(isinstance(each, Digest) for each in outcome.values()):
        raise InputError(
            f"the simulator gave {len(outcome):,} outputs, and the limit is {MAX_OUTPUTS}. Return fewer."
        )
    outputs: dict[str, Measurement | Samples | Digest | str] = {}
    for name, entry in outcome.items():
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"the simulator gave an output the name {name!r}. Name each with text.")
        if isinstance(entry, Samples | Digest):
            values = np.abs(entry.values)
            fault = fault_in(float(values.max()), None) if len(values) else None
            outputs[str(name)] = f"{fault} among its samples" if fault else entry
            continue
        try:
            measurement = read_outcome(entry)
            outputs[str(name)] = fault_in(*measurement) or measurement
        except InputError:
            cure = ". Give many values as nkoray.Samples(values)" * isinstance(entry, list | np.ndarray)
            words = f"the simulator gave {reprlib.repr(entry)}{cure}"
            outputs[str(name)] = entry if isinstance(entry, str) else words
    return outputs


def fault_in(value: float, variance: float | None) -> str | None:
    """Why a result cannot be used, if so."""
    if not math.isfinite(value):
        return f"the simulator returned {value}"
    if abs(value) > MAX_MAGNITUDE:
        return f"the simulator returned {value:g}, beyond the limit of {MAX_MAGNITUDE:g}"
    if variance is not None and not 0 <= variance <= MAX_MAGNITUDE**2:
        return f"the simulator reported the variance {variance:g}, outside 0 to {MAX_MAGNITUDE**2:g}"
    return None
