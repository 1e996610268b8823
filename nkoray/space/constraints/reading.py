"""Sort a study's constraints into those on parameters and limits on the means of outputs."""

import math
import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nkoray.errors import InputError, closest
from nkoray.space.constraints.expression import Node, evaluate
from nkoray.space.constraints.parser import as_condition, parse
from nkoray.space.constraints.predicate import Predicate

MAX_CONSTRAINTS = 200

OutputLimit = tuple[str, float, float, str]


def read_constraints(
    constraints: Any, parameter_names: Collection[str]
) -> tuple[list[Any], list[OutputLimit]]:
    """The constraints on parameters, as given, and the limits as (output, sign, bound, text).

    A limit is met where sign * (mean - bound) <= 0. A lone name that is no parameter's is taken for an output's.
    """
    on_parameters: list[Any] = []
    limits: list[OutputLimit] = []
    for constraint in _listed(constraints):
        if isinstance(constraint, str):
            with naming(constraint):
                node = parse(constraint, parameter_names)
                if any(name not in parameter_names for name in node.names()):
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
        "stands alone against a number, as in 'service >= 0.95', in backticks if its name holds signs."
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
    if node.kind == "name":
        raise InputError("it compares nothing. Write it as in 'service >= 0.95'.")
    links, limits = node.conjuncts(), []
    for link in links:
        sides = [side for side in link.parts if side.names()]
        alone = len(sides) == 1 and sides[0].kind == "name" and sides[0].value in unknown
        if not alone or link.kind not in ("<=", "<", "==") or any(n.kind == "text" for n in link.walk()):
            raise unknown_name(unknown[0], parameter_names)
        output = sides[0].value
        if link.kind == "==":
            raise InputError(
                f"{output!r} is not a parameter. {closest(output, parameter_names)} A noisy output cannot equal "
                "a number exactly: give it two bounds, or put it in targets."
            )
        upper = link.parts[0] is sides[0]
        with np.errstate(all="ignore"):
            bound = float(evaluate(link.parts[upper], {}))
        if not math.isfinite(bound):
            raise InputError(f"the bound of {output} is not a finite number.")
        label = text.strip() if len(links) == 1 else f"{output} {'<=' if upper else '>='} {bound:.15g}"
        limits.append((output, 1.0 if upper else -1.0, bound, label))
    return limits
