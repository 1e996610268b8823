"""Optimal computing budget allocation: which points to replicate, to be surest of which is best."""

import numpy as np


def allocate(means: np.ndarray, variances: np.ndarray, counts: np.ndarray, more: int) -> np.ndarray:
    """Share `more` increments among points with these sample means, variances of one increment and counts.

    The totals approach the ratios of Bartz-Beielstein et al. 2015, eq. 1. A point already past its share
    gets none, and what rounding leaves over goes to the best.
    """
    best = int(np.argmin(means))
    ratios = _ratios(means - means[best], variances, best)
    open_ = np.ones(len(means), dtype=bool)
    while True:
        totals = (more + counts[open_].sum()) * ratios / ratios[open_].sum()
        added = np.where(open_, np.floor(totals + 1e-9) - counts, 0)
        if (added >= 0).all():
            break
        open_ &= added >= 0
        if not open_.any():
            added[:] = 0
            break
    added[best] += more - added.sum()
    return added.astype(int)


def _ratios(gaps: np.ndarray, variances: np.ndarray, best: int) -> np.ndarray:
    """Floors on the gaps and the variances give ties and exact values the limit of the formula."""
    if len(gaps) == 1:
        return np.ones(1)
    gaps = np.maximum(gaps / (gaps.max() or 1.0), 1e-9)
    variances = np.maximum(variances / (variances.max() or 1.0), 1e-12)
    ratios = variances / gaps**2
    ratios[best] = 0.0
    ratios[best] = np.sqrt(variances[best] * np.sum(ratios**2 / variances))
    return ratios
