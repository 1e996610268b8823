"""An interval for arithmetic on estimates, which keeps their asymmetry and their correlation (Zou and Donner 2008)."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from nkoray.inference.holdout import TAIL
from nkoray.inference.pooled import Linearized
from nkoray.study import Z95

_DRAWS = 4000
_FEWEST_PAIRS = 3


def propagated(function: Callable[[Mapping[str, Any]], Any], parts: Mapping[str, Linearized]) -> Linearized:
    """Its ends are wrong as often as the parts' are. An open end of a part opens the end that it moves."""
    with np.errstate(all="ignore"):
        value = float(function({key: np.float64(each.value) for key, each in parts.items()}))
        if not parts:
            return Linearized(value, value, value, 0.0)
        streams = np.unique(np.concatenate([each.streams for each in parts.values()]))
        influences = np.array([_along(streams, each) for each in parts.values()])
        deviates = _correlated(influences)
        draws = {key: _drawn(each, row) for (key, each), row in zip(parts.items(), deviates, strict=True)}
        found = np.broadcast_to(function(draws), _DRAWS)
        low = np.quantile(np.where(np.isnan(found), -np.inf, found), TAIL, method="lower")
        high = np.quantile(np.where(np.isnan(found), np.inf, found), 1 - TAIL, method="higher")
        slopes = np.nan_to_num([_slope(function, parts, key) for key in parts], posinf=0.0, neginf=0.0)
        sds = np.array([each.sd for each in parts.values()])
        sd = float(np.std((slopes * sds) @ deviates))
    for slope, each in zip(slopes, parts.values(), strict=True):
        opened = [side * slope for side, end in ((-1, each.low), (1, each.high)) if not math.isfinite(end)]
        low = -math.inf if min(opened, default=1) <= 0 else low
        high = math.inf if max(opened, default=-1) >= 0 else high
    if not math.isfinite(value):
        return Linearized(math.nan, -math.inf, math.inf, math.nan)
    return Linearized(value, min(low, value), max(high, value), sd, streams, slopes @ influences)


def _along(streams: np.ndarray, part: Linearized) -> np.ndarray:
    shown = part.influence * (len(part.streams) >= _FEWEST_PAIRS)
    return np.bincount(np.searchsorted(streams, part.streams), shown, len(streams))


def _correlated(influences: np.ndarray) -> np.ndarray:
    """Standard normal draws, a row for each part."""
    norms = np.linalg.norm(influences, axis=1, keepdims=True)
    units = influences / np.where(norms > 0, norms, 1.0)
    correlations = units @ units.T
    np.fill_diagonal(correlations, 1.0)
    values, vectors = np.linalg.eigh(correlations)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0.0))) @ _normal_draws(len(values)))


def _drawn(part: Linearized, deviates: np.ndarray) -> np.ndarray:
    reach = np.where(deviates > 0, part.high - part.value, part.value - part.low)
    return np.asarray(part.value + np.nan_to_num(reach, posinf=0.0) * deviates / Z95)


def _slope(function: Callable[[Mapping[str, Any]], Any], parts: Mapping[str, Linearized], key: str) -> float:
    values = {name: np.float64(each.value) for name, each in parts.items()}
    step = 1e-3 * (np.nan_to_num(parts[key].sd) or abs(values[key]) or 1.0)
    return float((function(values | {key: values[key] + step}) - function(values)) / step)


@cache
def _normal_draws(count: int) -> np.ndarray:
    from scipy.stats import qmc

    half = ndtri(qmc.Halton(count, seed=0).random(_DRAWS // 2).T)
    return np.hstack([half, -half])
