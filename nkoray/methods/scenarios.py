"""How many increments a point needs before it has a value at all, and how they are dealt among scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkoray.study import NO_SCENARIO, Proposal, Study

_FOR_SPREAD, _FOR_BIAS = 3, 2  # replicates
_FEW_SCENARIOS = 6  # with more, they make most of a mixture's spread themselves
_MOST_FOR_THE_WORST = 4  # increments of a visit beyond its sweeps


def replicates(study: Study) -> int:
    """One result tells nothing of a spread, and a ratio of single results is not the ratio of their means."""
    scenarios, count = study.scenarios, 1
    for name in (*study.goal.needed, *study.goal.edges):
        if (measure := study.measure_of(name)) is None:
            continue
        if scenarios.swept and len(scenarios) > _FEW_SCENARIOS and not measure.has("worst"):
            continue
        for each in measure.statistics:
            observations = study.observations_of(each.key)
            if each.has_spread and not observations.has_samples:
                return _FOR_SPREAD
            is_biased = each.has_spread or observations.sizes_vary or not measure.is_linear
            if is_biased and not measure.has("worst"):  # The worst scenario has further increments anyway.
                count = _FOR_BIAS
    return count


def visit(study: Study) -> int:
    """The fewest increments for a new point."""
    count = len(study.scenarios) if study.scenarios.swept else 1
    return count * replicates(study) + min(count - 1, _MOST_FOR_THE_WORST) * study.goal.has("worst")


def dealt(study: Study, plan: Sequence[Proposal], shares: np.ndarray | None = None) -> Sequence[Proposal]:
    """Where scenarios are swept, each proposal as whole sweeps and then the rest by `shares`, or else by weight."""
    if not study.scenarios.swept:
        return plan
    count, sweeps, split = len(study.scenarios), replicates(study), []
    # The further increments of a visit are for the worst scenario, once there is a sign of which that is.
    unused = (visit(study) - count * sweeps) * (shares is None)
    shares = study.scenarios.weights if shares is None else shares
    order = np.argsort(-shares, kind="stable")
    for proposal in plan:
        if proposal.scenario != NO_SCENARIO:
            split.append(proposal)
            continue
        whole = min(max(proposal.count // count, 1), sweeps)
        rest = max(proposal.count - whole * count - unused, 0)
        further = np.diff(np.ceil(np.cumsum(shares[order]) * rest - 1e-9), prepend=0)
        stream = proposal.stream
        for scenario, size in [*zip(order, [whole] * count, strict=True), *zip(order, further, strict=True)]:
            split += [replace(proposal, count=int(size), stream=stream, scenario=int(scenario))] * bool(size)
            stream = None if stream is None else stream + math.ceil(size)
    return split
