"""From one increment's outputs to the results of the expressions that statistics are taken of."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nkoray.errors import InputError
from nkoray.readers.samples import Digest
from nkoray.space.constraints.expression import COMPARISONS, Node, evaluate, judge, linear_form
from nkoray.study.measures.measure import FAILED, Elsewhere, Measure
from nkoray.study.measures.statistics import Mean, Prob, key_of

_JUST_HOLDS = 1e-300


class Variable(NamedTuple):
    """Of samples, counts on either side of the `levels` are kept exactly. With None, only their mean is kept."""

    node: Node
    levels: tuple[float, ...] | None = None

    @property
    def is_about_failure(self) -> bool:
        return self.node.is_condition and FAILED in self.node.names()

    def result(self, values: Mapping[str, Any]) -> float | Digest:
        """`values` are numbers and arrays. A condition gives its margin, which is positive where it holds."""
        sizes = {name: len(values[name]) for name in self.node.names() if np.ndim(values[name])}
        if len(set(sizes.values())) > 1:
            listed = " and ".join(f"{size:,} of {name}" for name, size in sizes.items())
            raise InputError(
                f"{self.node.source} pairs samples by position, but an increment gave {listed}. Give as many "
                "of each, or take a statistic of each by itself."
            )
        with np.errstate(all="ignore"):
            if self.node.is_condition:
                holds, margin = judge(self.node, values)
                margin = np.clip(np.nan_to_num(margin), -1e100, 1e100)
                found = np.where(holds, np.maximum(margin, _JUST_HOLDS), np.minimum(margin, 0.0))
            else:
                found = evaluate(self.node, values)
            return Digest.of(found, self.levels) if sizes else float(found)


def variables_of(measure: Measure, levels: list[float], found: dict[str, Variable]) -> None:
    """Add those of a measure, which is compared with `levels`."""
    for each in measure.statistics:
        known = found.setdefault(each.key, Variable(each.variable))
        if not isinstance(each, Mean):
            own = [0.0] if isinstance(each, Prob) else levels * (measure.sole_statistic is each)
            found[each.key] = known._replace(levels=tuple({*(known.levels or ()), *own}))
        for part in each.variable.walk() if isinstance(each, Prob) else ():
            if part.kind in COMPARISONS:  # Their margins give the search a slope.
                found.setdefault(key_of(part), Variable(part))


def check_takes_means(name: str, measure: Measure, results: Mapping[str, Any], merged: str) -> None:
    """Refuse a statistic of numbers that are `merged`: a tail or a product of means is not that of the results."""
    for each in measure.statistics:
        is_sum = isinstance(each, Mean) and linear_form(each.variable, {}) is not None
        if not (is_sum or isinstance(results[each.key], Digest) or each.variable.names() == [FAILED]):
            raise InputError(
                f"{name} needs single values of {each.variable.source}, and got {merged}. Give the new values of "
                "each increment as nkoray.Samples(values), or return one independent result each time."
            )


def single_value(measure: Measure, params: Mapping[str, Any], results: Mapping[str, Any]) -> float:
    """By one increment alone, for the history. `results` hold a number or a digest for each variable."""
    terms = {}
    for key, term in measure.terms.items():
        if isinstance(term, Elsewhere):
            terms[key] = single_value(term.measure, params, results) if term.kind == "worst" else math.nan
        elif not isinstance(result := results[term.key], Digest):
            terms[key] = term.of(np.array([result]), np.ones(1))
        elif isinstance(term, Mean) or not result.size:
            terms[key] = result.mean if result.size else math.nan
        else:
            terms[key] = term.of(np.array(result.values), np.array(result.counts) / result.size)
    value = float(measure.value(params, {key: np.float64(each) for key, each in terms.items()}))
    return value if math.isfinite(value) else math.nan
