"""The method for `Designs`: run those that may yet be the best side by side, on the same streams."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.inference.comparison import FIRST_TRIES, Comparison
from nkoray.methods.base import Method
from nkoray.study import Proposal, Study

_GROWTH = 1.08


class Race(Method):
    """It remembers nothing: each plan follows from the results and the increments that are out."""

    honours: ClassVar[frozenset[str]] = frozenset(
        {"constraints", "baseline", "tolerance", "measures", "scenarios", "fidelities"}
    )

    def propose(self, study: Study) -> Sequence[Proposal]:
        if study.outstanding and study.cache.get("proved"):
            return []  # Results that are still out could undo the proof.
        comparison = study.cache["comparison"] = Comparison(study)
        is_needed = _needed(study, comparison)
        study.cache["proved"] = not is_needed.any()
        if not (is_needed.any() or study.outstanding):
            study.stop_reason = "converged" if comparison.contenders.any() or study.tolerance else "exhausted"
        if not (
            designs := [
                each for each in comparison.ranking.tolist() if is_needed[each] and study.room(each) > 0
            ]
        ):
            return []
        sweep = len(study.scenarios) if study.scenarios.swept else 1
        planned = (comparison.tries + study.observations.pending)[designs].astype(int)
        counts = np.maximum(sweep * (int(_GROWTH * (planned.min() // sweep)) + 1) - planned, 0)
        if counts.sum() > study.remaining:
            counts = np.diff(np.ceil(np.cumsum(counts) * study.remaining / counts.sum()), prepend=0).astype(
                int
            )
        if not study.scenarios.swept:
            return list(map(Proposal, designs, counts.tolist()))
        # A stream has the same scenario in every design.
        runs = zip(designs, planned.tolist(), (planned + counts).tolist(), strict=True)
        return [Proposal(design, scenario=turn % sweep) for design, *span in runs for turn in range(*span)]

    def answer(self, study: Study) -> Answer:
        return _leader(Comparison(study))

    def incumbent(self, study: Study) -> Answer | None:
        leader = _leader(study.cache["comparison"])
        return None if np.isnan(leader.value) else leader

    def phase(self, study: Study) -> str:
        return "compare"


def _needed(study: Study, comparison: Comparison) -> np.ndarray:
    """Without a tolerance the budget is spent, so a clear winner goes on beside the runner-up."""
    leader = comparison.ranking[0]
    if study.tolerance is None:
        is_needed = comparison.contenders.copy()
        is_needed[comparison.ranking[: 2 if is_needed.sum() < 2 else 1]] = True
    else:
        is_needed = (comparison.lead_at_risk > study.tolerance) | (
            comparison.contenders & (comparison.tries < FIRST_TRIES)
        )
        is_needed[leader] = is_needed.any() or not (comparison.is_confirmed | comparison.is_violated)[leader]
    if study.baseline is not None and is_needed.any():
        is_needed[study.baseline] = True
    return is_needed & ~comparison.is_broken


def _leader(comparison: Comparison) -> Answer:
    study, leader = comparison.study, comparison.ranking[0]
    found, outputs = (
        comparison.losses.at(leader),
        {name: each.value[leader] for name, each in comparison.means.items()},
    )
    return Answer(study.points.units[leader], found.value, found.sd, found.interval, outputs=outputs)
