"""Results that are repeated to learn what kind of simulator this is."""

import numpy as np

from nkoray.methods.auto.search.decision import Search
from nkoray.study import Proposal

_LEAST_BUDGET = 15
_GROWTH = 3  # of the study, between doubts that its simulator repeats itself


def due_repeats(search: Search) -> list[Proposal]:
    """One more increment at a point whose one result is doubtful, or that tests whether there is any noise."""
    study, observations = search.study, search.study.observations
    points = search.evidence.doubtful or _noise_probe(search)
    return [
        Proposal(point)
        for point in points[:1]
        if study.room(point) > 0 and observations.pending[point] == 0 and observations.failures[point] < 2
    ]


def _noise_probe(search: Search) -> list[int]:
    """Until some replicates differ: the best point, and then now and again the one that is most surprisingly bad.

    A noisy simulator may often give the same result, as a shop does whenever it sells out. Its other results stand
    out from their neighbours, and those do not repeat.
    """
    study, evidence, memory = search.study, search.evidence, search.memory
    if study.budget < _LEAST_BUDGET or study.noise_variance == 0:
        return []
    if any(study.observations_of(name).has_spread for name in evidence.signs):
        return []
    asked, planned = memory.get("probes", (0, 0))
    # Each waits for the last, which nearly always settles the question.
    if asked > evidence.first.dof.sum() + study.observations.failures.sum():
        return []
    if asked >= 2 and study.planned < _GROWTH * planned:
        return []
    memory["probes"] = [asked + 1, study.planned]
    if not asked:
        return [int(evidence.first.points[np.argmin(evidence.first.mean)])]
    responses = search.regions.latest().responses.values()
    surprise = np.max(
        [each.surface.weights / np.sqrt(each.surface.precision_diagonal) for each in responses], axis=0
    )
    merged = next(iter(responses)).merged
    return [int(merged.points[np.lexsort((-surprise, merged.dof))[0]])]
