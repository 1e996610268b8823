"""The expected excess of a normal variable, in log space so that a search never meets a flat zero."""

import math

import numpy as np
from scipy.special import erfcx

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def log_excess(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log(φ(z) + z Φ(z)) and its derivative, accurate far into the lower tail (Ament et al. 2023, eq. 9)."""
    depth = np.minimum(np.abs(z), 1e100)
    squared = depth * depth
    mills = erfcx(depth * math.sqrt(0.5)) * math.sqrt(math.pi / 2)
    # 1 - depth * mills cancels to nothing beyond 1e7; its lower bound takes over long before.
    tail = np.where(depth > 1e3, 1 / (squared + 3), 1.0 - depth * mills)
    log_density = -0.5 * squared - LOG_ROOT_TWO_PI
    value, slope = log_density + np.log(tail), mills / tail
    above = z > 0
    if above.any():
        density = np.exp(log_density[above])
        excess = depth[above] + density * tail[above]
        value[above], slope[above] = np.log(excess), (1 - density * mills[above]) / excess
    return value, slope
