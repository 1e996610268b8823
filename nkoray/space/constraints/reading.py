"""Sort a study's constraints into those on parameters and limits on outputs or on measures of them."""

import math
import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nkoray.errors import InputError, closest
from nkoray.space.constraints.expression import CALLS, Node, evaluate
from nkoray.space.constraints.parser import as_condition, marked, parse
from nkoray.space.constraints.predicate import Predicate

MAX_CONSTRAINTS = 200

OutputLimit = tuple[str | Node, float, float, str]


def read_constraints(
    constraints: Any, parameter_names: Collection[str]
) -> tuple[list[Any], list[OutputLimit]]:
    """The constraints on parameters, as given, and the limits as (output or measure, sign, bound, text).

    A limit is met where sign * (mean - bound) <= 0. A name that is no parameter's is taken for an output's.
    """
    on_parameters: list[Any] = []
    limits: list[OutputLimit] = []
    for constraint in _listed(constraints):
        if isinstance(constraint, str):
            with naming(constraint), marked(constraint):
                node = parse(constraint, parameter_names, statistics=True)
                if _is_measured(node, parameter_names):
                    limits += _limits(constraint, node, parameter_names)
                    continue
                as_condition(node)
        else:
            Predicate.of(constraint)
        on_parameters.append(constraint)
    return on_parameters, limits


@contextmanager
def naming(text: str) -> Iterator[None]:
    """Say which constraint a mistake in the block is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"constraints: in {quoted(text)}, {error}") from None


def quoted(text: str) -> str:
    return repr(text if len(text) <= 120 else text[:117] + "...")


def unknown_name(name: str, parameter_names: Collection[str]) -> InputError:
    return InputError(
        f"{name!r} is not a parameter. {closest(name, parameter_names)} A choice goes in quotes. An output "
        "is bounded by <= or >=, as in 'service >= 0.95', and stands in backticks if its name holds signs. "
        "How often a condition holds is prob(condition)."
    )


def _listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if isinstance(constraints, str) or callable(constraints):
        return [constraints]
    if not isinstance(constraints, list | tuple):
        raise InputError(
            f"constraints must be a list, such as ['a + b <= 10'], not {reprlib.repr(constraints)}."
        )
    if len(constraints) > MAX_CONSTRAINTS:
        raise InputError(f"constraints: there are {len(constraints):,}, and the limit is {MAX_CONSTRAINTS}.")
    return list(constraints)


def _limits(text: str, node: Node, parameter_names: Collection[str]) -> list[OutputLimit]:
    unknown = [name for name in node.names() if name not in parameter_names]
    if not node.is_condition:
        raise InputError("it compares nothing. Write it as in 'service >= 0.95'.")
    links, limits = node.conjuncts(), []
    for link in links:
        is_worded = any(part.kind == "text" for part in link.parts)
        is_worded |= link.kind == "==" and all(part.kind == "name" for part in link.parts)
        if link.kind not in ("<=", "<", "==") or is_worded or not _is_measured(link, parameter_names):
            raise unknown_name((unknown or node.names())[0], parameter_names)
        if link.kind == "==":
            cure = "cannot equal a number exactly: give it two bounds, or put it in targets."
            if any(part.kind in CALLS for part in link.walk()):
                raise InputError(f"a statistic {cure}")
            name = (unknown or [link.source])[0]
            raise InputError(
                f"{name!r} is not a parameter. {closest(name, parameter_names)} A noisy output {cure}"
            )
        upper = _is_measured(link.parts[0], parameter_names)
        subject, other = link.parts if upper else link.parts[::-1]
        if other.names():
            bracketed = f"({other.source})" if other.kind == "+" else other.source
            source = f"{subject.source} - {bracketed}"
            subject, other = (
                Node("+", (subject, Node("negative", (other,))), source=source),
                Node("number", value=0.0),
            )
        with np.errstate(all="ignore"):
            bound = float(evaluate(other, {}))
        output = subject.value if subject.kind == "name" else subject.source
        if not math.isfinite(bound):
            raise InputError(f"the bound of {output} is not a finite number.")
        label = text.strip() if len(links) == 1 else f"{output} {'<=' if upper else '>='} {bound:.15g}"
        limits.append((output if subject.kind == "name" else subject, 1.0 if upper else -1.0, bound, label))
    return limits


def _is_measured(node: Node, parameter_names: Collection[str]) -> bool:
    if any(part.kind in CALLS and not part.names() for part in node.walk()):
        raise InputError("it takes a statistic of a constant. Name an output there.")
    return any(
        part.kind in CALLS or (part.kind == "name" and part.value not in parameter_names)
        for part in node.walk()
    )
