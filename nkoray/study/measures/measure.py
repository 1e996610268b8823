"""A measure as its terms, and the arithmetic on them."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nkoray.errors import InputError
from nkoray.space.constraints.expression import CALLS, Node, evaluate, linear_form
from nkoray.space.constraints.parser import Misplaced, as_condition, marked, parse
from nkoray.study.measures.statistics import STATISTICS, Mean, OrderStatistic, Prob, Statistic

FAILED = "failed"
"""Inside a statistic, it is true of an increment that gave no result."""

# A level, a comparison, a call that is not closed, or a call within a call.
_SURELY_A_MEASURE = re.compile(
    rf"\b((quantile|cvar)\(.*,|prob\(.*[<>]|({'|'.join(CALLS)})\([^)]*$|(worst|baseline)\(.*\()"
)


@dataclass(frozen=True)
class Elsewhere:
    """A measure at the "baseline", or in the "worst" scenario."""

    kind: str
    measure: "Measure"


Term = Statistic | Elsewhere


@dataclass(frozen=True, eq=False)
class Measure:
    """The names in `node` are parameters, or else the keys of `terms`. `side` is 1 where less is better."""

    node: Node
    terms: Mapping[str, Term]
    side: float = 1.0

    @classmethod
    def of(cls, node: Node, parameters: Collection[str], side: float = 1.0) -> "Measure":
        terms: dict[str, Term] = {}

        def with_terms(part: Node, side: float) -> Node:
            if part.kind in CALLS or (part.kind == "name" and part.value not in parameters):
                terms[key := f"{part.value or part.source} {side:+}"] = _term(part, parameters, side)
                return Node("name", value=key)
            if part.is_condition and not {*part.names()} <= {*parameters}:
                raise Misplaced(
                    f"{part.source} compares outputs. For how often it holds, put it in prob().", part.source
                )
            sides = _sides(part, side)
            return part._replace(parts=tuple(map(with_terms, part.parts, sides)))

        return cls(with_terms(node, side), terms, side)

    @classmethod
    def mean_of(cls, output: str) -> "Measure":
        return cls.of(Node("name", value=output), ())

    def value(self, params: Mapping[str, Any], terms: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return evaluate(self.node, {**params, **terms})

    @cached_property
    def statistics(self) -> list[Statistic]:
        return [term for term in self._walk() if isinstance(term, Statistic)]

    def has(self, kind: str) -> bool:
        return any(isinstance(term, Elsewhere) and term.kind == kind for term in self._walk())

    @property
    def sole_term(self) -> Term | None:
        """If it has no arithmetic."""
        return self.terms.get(self.node.value) if self.node.kind == "name" else None

    @property
    def sole_statistic(self) -> Statistic | None:
        """The same, in whichever scenario."""
        term = self.sole_term
        return term.measure.sole_statistic if isinstance(term, Elsewhere) else term

    @cached_property
    def is_linear(self) -> bool:
        """In its terms. If so, its value for one increment is not biased."""
        own = {
            key for key, term in self.terms.items() if not isinstance(term, Elsewhere) or term.kind == "worst"
        }
        fixed = {name: np.float64(1.0) for name in self.node.names() if name not in own}
        inner = [term.measure for term in self.terms.values() if isinstance(term, Elsewhere)]
        with np.errstate(all="ignore"):
            return linear_form(self.node, fixed) is not None and all(each.is_linear for each in inner)

    def _walk(self) -> Iterator[Term]:
        for term in self.terms.values():
            yield term
            if isinstance(term, Elsewhere):
                yield from term.measure._walk()


def edges_of(measure: Measure, least: float) -> dict[str, Measure]:
    """For a yield of several comparisons, measures that are positive where each leaves room for another to bind."""
    term = measure.sole_term
    parts = term.variable.conjuncts() if isinstance(term, Prob) and 0 < least < 1 else []
    if len(parts) < 2 or any(part.kind not in ("<", "<=") or FAILED in part.names() for part in parts):
        return {}
    edges = [OrderStatistic(part, -1.0, (1 - least) / 2) for part in parts]
    return {each.key: Measure(Node("name", value=each.key), {each.key: each}, -1.0) for each in edges}


def is_surely_a_measure(text: str) -> bool:
    """An output may have any name, so other text is known to be a measure only once the outputs are."""
    return bool(_SURELY_A_MEASURE.search(text))


def read_measure(text: str, parameters: Collection[str], side: float) -> Measure | None:
    """None for the bare name of an output."""
    with marked(text):
        node = parse(text, parameters, statistics=True)
        if node.kind == "name" and text not in parameters and "`" not in text:
            return None
        if not node.names() or any(
            part.kind == "text" for part in (node, *node.parts) if not node.is_condition
        ):
            raise InputError("it names no output and no parameter.")
        return Measure.of(node, parameters, side)


def _term(call: Node, parameters: Collection[str], side: float) -> Term:
    if call.kind == "name":
        return Mean(call, side)
    inner, place = call.parts[0], call.source
    if any(
        part.kind == "text"
        for each in inner.walk()
        if each.kind not in ("==", "!=")
        for part in (*each.parts, inner)
    ):
        raise Misplaced("text in quotes can only be compared by == or !=. Put a name in backticks.", place)
    if call.kind not in STATISTICS:
        measure = Measure.of(inner, parameters, side)
        if measure.has(call.kind) or (call.kind == "baseline" and not inner.names()):
            raise Misplaced(f"{call.kind}() holds itself, or nothing that varies. Remove one.", place)
        return Elsewhere(call.kind, measure)
    if nested := next((each for each in inner.walk() if each.kind in CALLS), None):
        raise Misplaced(
            f"{nested.kind}() cannot stand inside {call.kind}(), which takes one increment's outputs. Put it "
            "outside, as in 'worst(quantile(wait, 0.95)) <= 1.05 * baseline(quantile(wait, 0.95))'.",
            nested.source,
        )
    if call.kind == "prob" or (call.kind == "mean" and inner.is_condition):
        return Prob(as_condition(inner), side)
    p = math.nan
    if len(call.parts) > 1:
        p = math.nan if call.parts[1].names() else float(evaluate(call.parts[1], {}))
        if not 0 < p < 1:
            raise Misplaced(
                f"the level of {call.kind}() must be a number between 0 and 1: write 95% as 0.95.", place
            )
    return STATISTICS[call.kind](
        Node("+", (inner,), source=f"+({inner.source})") if inner.is_condition else inner, side, p
    )


def _sides(node: Node, side: float) -> list[float]:
    """Whether less of each part is better. A factor that is not a constant is taken to be positive."""
    if node.kind == "negative":
        return [-side]
    if node.kind not in ("*", "/"):
        return [side] * len(node.parts)
    left, right = (-1.0 if not part.names() and evaluate(part, {}) < 0 else 1.0 for part in node.parts)
    return [side * right, side * left * (1.0 if node.kind == "*" else -1.0)]
