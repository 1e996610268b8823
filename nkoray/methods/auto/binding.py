"""Which scenarios get the increments beyond whole sweeps: those that bind."""

import numpy as np

from nkoray.inference.estimator import Estimator
from nkoray.inference.measures import Measuring
from nkoray.inference.proofs import least_runs
from nkoray.methods.auto.state import Candidate, State
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Study
from nkoray.study.measures.measure import Elsewhere
from nkoray.surrogate.measured import Surveying


def scenario_shares(study: Study, state: State) -> np.ndarray | None:
    """Of the increments beyond whole sweeps: to the scenarios that are worst at the points nearest the incumbent."""
    if not study.goal.has("worst") or not len(points := study.observations.merged().points):
        return None
    if state.incumbent:
        points = points[
            np.argsort(np.linalg.norm(study.points.units[points] - state.incumbent, axis=1), kind="stable")
        ]
    votes, survey = np.zeros(len(study.scenarios)), Surveying(study, points[: TUNING.voters])
    for term in (term for measure in study.goal.measures.values() for term in measure.terms.values()):
        if isinstance(term, Elsewhere) and term.kind == "worst":
            with np.errstate(all="ignore"):
                found = survey.by_scenario(term.measure)
            values = term.measure.side * np.array([each.values[:, 0] for each in found])
            # A tie is no sign of which one binds.
            tells = np.isfinite(values).all(axis=0) & (np.ptp(np.nan_to_num(values), axis=0) > 0)
            votes += np.bincount(values[:, tells].argmax(axis=0), minlength=len(votes))
    return votes / votes.sum() if votes.any() else None


def proving_shares(estimator: Estimator, state: State, candidate: Candidate) -> np.ndarray | None:
    """Every scenario must be proved, so half goes to those that are not yet, by the strict bounds of an early look."""
    study, early = estimator.study, candidate.at_look(candidate.looks + 1).answer
    unproved, worst = np.zeros(len(study.scenarios)), scenario_shares(study, state)
    for limit in study.goal.limits:
        if (measure := study.goal.measures.get(limit.output)) and measure.has("worst"):
            for at in range(len(unproved)):
                is_new = early.point >= len(study.points)
                found = None if is_new else Measuring(estimator, early, scenario=at).estimate(measure)
                unproved[at] = unproved[at] or not (found and limit.margin(found).interval[0] >= 0)
    if not unproved.any():
        return worst
    unproved /= unproved.sum()
    # Proofs by counts take as many runs in a quiet scenario as in the worst.
    by_counts = any(least_runs(study, limit) for limit in study.goal.limits)
    return unproved if worst is None or by_counts else (unproved + worst) / 2
