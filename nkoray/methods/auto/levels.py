"""Spending on cheap levels: beside the truth, to learn how far they can be trusted, and then in its place."""

from collections.abc import Sequence
from dataclasses import replace

from nkoray.methods.auto.tuning import TUNING
from nkoray.methods.scenarios import visit
from nkoray.study import TRUTH, Proposal, Study
from nkoray.surrogate.dataset import Dataset


def cost_of(study: Study, level: int) -> float:
    """A level that is said to be free still takes its time."""
    return max(study.costs[level], TUNING.least_cost)


def best_level(study: Study, dataset: Dataset) -> int:
    """The trusted cheap level that tells most for its cost; the truth if none is worth it."""
    worths = {
        each.level: each.worth(study.costs[each.level])
        for each in dataset.agreements
        if each.is_trusted
        and each.level < len(study.costs)
        and study.costs[each.level] <= TUNING.dearest_level
    }
    return min(worths, key=worths.__getitem__, default=TRUTH)


def due_level(study: Study, level: int) -> int:
    """That level while it has had less than its share of the effort, and else the truth."""
    planned = study.planned_by_fidelity
    cheap = sum(planned[each] * cost_of(study, each) for each in range(1, len(planned)))
    return level if cheap < TUNING.cheap_share * (cheap + planned[TRUTH]) else TRUTH


def pairs(study: Study, plan: Sequence[Proposal], size: int, trusted: int = TRUTH) -> list[Proposal]:
    """The truth's new points again: at every level while they are few, and then at the `trusted` one if it is cheap.

    The design of `size` points runs twice, to show the level's noise.
    """
    new = [each for each in plan if each.fidelity == TRUTH and not isinstance(each.where, int)]
    found, least = [], visit(study)
    for level in range(1, len(study.costs)):
        is_cheap, had = study.costs[level] <= TUNING.paired_cost, study.planned_by_fidelity[TRUTH] // least
        if had < size * (1 + is_cheap) or (level == trusted and is_cheap):
            count = least * (1 + (is_cheap and had < size))
            found += [replace(each, count=count, fidelity=level, stream=None) for each in new]
    return found
