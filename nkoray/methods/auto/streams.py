"""Dealing out common random numbers, and scenarios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nkoray.methods.auto.state import State
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Proposal, Study
from nkoray.study.measures.measure import Elsewhere
from nkoray.surrogate.measured import Surveying


def in_blocks(study: Study, state: State, plan: Sequence[Proposal]) -> Sequence[Proposal]:
    """The plan on streams that a block of points shares, if the study has common random numbers.

    What a stream adds to all its points drops out of their differences. But a stream also tilts the response, and
    only fresh ones average that away. A block of about as many points as there are parameters balances the two.
    Where an output must meet a level, the offsets matter too, and blocks are smaller.
    """
    if not study.common_random_numbers:
        return plan
    (first, used), free = state.block or (study.next_stream, 0), study.next_stream
    dealt: list[Proposal] = []
    for proposal in plan:
        where = proposal.where
        point = where if isinstance(where, int) else study.points.find(study.space.snap(where))
        had = [] if point is None else study.streams.get(point, [])
        again = any(start >= first for start, _ in had) or any(
            each.stream == first and _same(each, proposal, study) for each in dealt
        )
        if again or used >= _block_size(study):
            first, used = free, 0
        free, used = max(free, first + proposal.count), used + 1
        dealt.append(replace(proposal, stream=first))
    state.block = [first, used]
    return dealt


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
                values = term.measure.side * np.array(
                    [each.values[:, 0] for each in survey.by_scenario(term.measure)]
                )
            # A tie is no sign of which one binds.
            tells = np.isfinite(values).all(axis=0) & (np.ptp(np.nan_to_num(values), axis=0) > 0)
            votes += np.bincount(values[:, tells].argmax(axis=0), minlength=len(votes))
    return votes / votes.sum() if votes.any() else None


def _block_size(study: Study) -> int:
    has_levels = any(map(study.goal.levels, study.goal.needed))
    return max(TUNING.block(study.space.dimension) // (TUNING.block_divisor if has_levels else 1), 2)


def _same(one: Proposal, other: Proposal, study: Study) -> bool:
    a, b = (
        study.points.units[p.where] if isinstance(p.where, int) else study.space.snap(p.where)
        for p in (one, other)
    )
    return bool((a == b).all())
