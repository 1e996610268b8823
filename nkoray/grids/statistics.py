"""Paired comparisons. A sample is a matrix of losses: a row per block, a column per rival.

Only the order within a row counts, so problems of any scale can be pooled and a failed study can
stand as an infinite loss.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

LEVEL = 0.05


def ranks(losses: np.ndarray) -> np.ndarray:
    """1 for the lowest loss of each row; ties share their mean rank."""
    own, others = losses[:, :, None], losses[:, None, :]
    return (others < own).sum(axis=2) + ((others == own).sum(axis=2) + 1) / 2


def friedman(losses: np.ndarray) -> tuple[float, float]:
    """Friedman's (1937) statistic, corrected for ties, and its p-value by the χ² approximation.

    SciPy's refuses two rivals and divides by zero when all tie.
    """
    rivals = losses.shape[1]
    centred = ranks(losses) - (rivals + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (rivals - 1) * np.sum(centred.sum(axis=0) ** 2) / np.sum(centred**2)
    return float(statistic), float(special.chdtrc(rivals - 1, statistic))


def proportion_interval(successes: ArrayLike, trials: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The exact 95% interval of Clopper and Pearson (1934), which agrees with the sign test."""
    hits, misses = np.asarray(successes), np.subtract(trials, successes)
    low = np.where(hits > 0, special.betaincinv(hits, misses + 1, LEVEL / 2), 0.0)
    high = np.where(misses > 0, special.betainccinv(hits + 1, misses, LEVEL / 2), 1.0)
    return low, high


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's (1979) step-down correction of a family of p-values."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def sign_tests(losses: np.ndarray) -> dict[str, np.ndarray]:
    """For each pair of columns: how often the first wins, with a two-sided sign test.

    The proportion is that of Picheny, Wagner and Ginsbourger (2012, section 5.1.1), over the blocks
    that are not tied.
    """
    first, second = np.triu_indices(losses.shape[1], k=1)
    wins = np.sum(losses[:, first] < losses[:, second], axis=0)
    defeats = np.sum(losses[:, first] > losses[:, second], axis=0)
    decided = wins + defeats
    low, high = proportion_interval(wins, decided)
    p_values = np.minimum(2 * special.bdtr(np.minimum(wins, defeats), decided, 0.5), 1.0)
    return {
        "first": first,
        "second": second,
        "wins": wins,
        "defeats": defeats,
        "ties": len(losses) - decided,
        "proportion": np.where(decided > 0, wins / np.maximum(decided, 1), np.nan),
        "low": low,
        "high": high,
        "p": p_values,
        "p_holm": holm(p_values),
    }


def median_band(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each column's median between the order statistics that hold it with 95% confidence.

    With fewer than six rows, no pair does, and the band is the range. NaN, which stands for a study with no
    feasible answer yet, counts as the largest.
    """
    ordered = np.sort(sample, axis=0)
    outside = max(int((special.bdtr(np.arange(len(sample)), len(sample), 0.5) < LEVEL / 2).sum()) - 1, 0)
    median = (ordered[(len(sample) - 1) // 2] + ordered[len(sample) // 2]) / 2
    return ordered[outside], median, ordered[-1 - outside]
