"""Whether the noise that a simulator reports is the noise that its results show.

The usual cause is `return cost, service`, where the second number is taken for the variance of the first.
"""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtr

from nkoray.study import Merged, Study

_RATIO = 25.0  # of variances. Those reported from a few samples are far off, but not so far throughout.
_CHANCE = 1e-4
_FEWEST_POINTS = 8
_MOST_POINTS = 2000


def disagreement(reported_sd: float, seen_sd: float, output: str | None = None) -> str:
    subject = "The reported and the seen noise" + (f" of {output}" if output else "")
    facts = f"{subject} disagree: an SD of {reported_sd:.2g} is reported, and results vary by {seen_sd:.2g}."
    return (
        f"{facts} A pair is read as (mean, variance of that mean), so an SD must be squared. If the second "
        'number is another output, return a mapping instead, such as {"cost": cost, "service": service}.'
        + " If it is the variance, the simulator may be ignoring its seed."
        * (seen_sd == 0)
    )


def is_too_quiet(ratio: float, dof: float, chance: float = _CHANCE) -> bool:
    """Whether a sample variance that is `ratio` times the reported one lies too far below it."""
    return ratio < 1 / _RATIO and chdtr(dof, ratio * dof) < chance


def noise_warnings(study: Study) -> list[str]:
    warnings = []
    for name in study.goal.needed:
        merged = study.observations_of(name).merged(math.inf)
        merged = merged.select(np.flatnonzero(merged.reported > 0))
        seen = _among_replicates(merged)
        if seen is None and merged.dof.sum() < _FEWEST_POINTS and not study.common_random_numbers:
            seen = _among_neighbours(merged, study.points.units[merged.points])
        if seen is not None:
            reported = math.sqrt(np.median(merged.reported * merged.weight))
            warnings.append(disagreement(reported, seen, name if name != "value" else None))
    return warnings


def _among_replicates(merged: Merged) -> float | None:
    """The SD of one increment, if it is far from that reported."""
    merged = merged.select(np.flatnonzero(merged.dof > 0))
    dof, reported = merged.dof.sum(), merged.reported * merged.weight
    if dof < 3 or (dof < 6 and not merged.squares.any()):  # A few counts may well be equal.
        return None
    too_loud = np.median(merged.squares / merged.dof / reported) > _RATIO
    too_loud &= merged.squares.sum() > _RATIO * (reported @ merged.dof)
    too_quiet = is_too_quiet(np.sum(merged.squares / reported) / dof, dof)
    return math.sqrt(merged.squares.sum() / dof) if too_loud or too_quiet else None


def _among_neighbours(merged: Merged, units: np.ndarray) -> float | None:
    """Without replicates, results differ from their nearest by no less than their noise."""
    if len(units) < _FEWEST_POINTS or not units.shape[1]:
        return None
    merged, units = merged.select(np.arange(len(units))[-_MOST_POINTS:]), units[-_MOST_POINTS:]
    nearest = KDTree(units).query(units, k=2)[1][:, 1]
    gaps = (merged.mean - merged.mean[nearest]) ** 2
    ratios = gaps / (merged.reported + merged.reported[nearest])
    # Half of the ratios should be over 0.45. Ties are left out, since counts and rounded results have many.
    if np.count_nonzero(gaps) < _FEWEST_POINTS or np.quantile(ratios[gaps > 0], 0.6) > 0.25 / _RATIO:
        return None
    return math.sqrt(np.median(gaps[gaps > 0]) / 2)
