"""A variance law as JSON: a power as it is, and a function as a table."""

import math
from typing import Any

import numpy as np

_TIMES = sorted({round(2 ** (eighth / 8)) for eighth in range(8 * 20 + 1)})


def law_to_table(law: Any, max_time: float) -> Any:
    """A function cannot be stored, so its values are: as far as it is defined, to 12 digits."""
    if not callable(law):
        return law
    variances = []
    for moment in _TIMES:
        try:
            variance = float(f"{law(moment):.12g}")
        except Exception:
            break
        if not 0 < variance < math.inf or moment > max(max_time, 10):
            break
        variances.append(variance)
    return {"times": _TIMES[: len(variances)], "variances": variances}


def law_from_table(stored: Any) -> Any:
    """Interpolated in logarithms, which is exact for a power law; C/t beyond the table."""
    if not isinstance(stored, dict):
        return stored
    times, variances = stored["times"], stored["variances"]
    log_times, log_variances = np.log(times), np.log(variances)
    return lambda t: math.exp(np.interp(math.log(t), log_times, log_variances)) * min(times[-1] / t, 1.0)
