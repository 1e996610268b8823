"""Dealing out common random numbers."""

from collections.abc import Sequence
from dataclasses import replace

from nkoray.methods.auto.state import State
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Proposal, Study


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


def _block_size(study: Study) -> int:
    has_levels = any(map(study.goal.levels, study.goal.needed))
    return max(TUNING.block(study.space.dimension) // (TUNING.block_divisor if has_levels else 1), 2)


def _same(one: Proposal, other: Proposal, study: Study) -> bool:
    a, b = (
        study.points.units[p.where] if isinstance(p.where, int) else study.space.snap(p.where)
        for p in (one, other)
    )
    return bool((a == b).all())
