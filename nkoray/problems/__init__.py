"""Built-in problems. Internal, but for `Problem`, which `nkoray` exports."""

from __future__ import annotations

from nkoray.errors import InputError, closest
from nkoray.problems import classic, constrained, criticality, inventory, standardised
from nkoray.problems.problem import Problem

__all__ = ["PROBLEMS", "Problem", "get_problem"]

PROBLEMS: dict[str, Problem] = {
    problem.name: problem
    for family in (standardised, classic, constrained, inventory, criticality)
    for problem in family.PROBLEMS
}


def get_problem(name: str) -> Problem:
    """The built-in problem of that name, in any letter case."""
    key = str(name).strip().lower().replace("-", "_")
    if key not in PROBLEMS:
        raise InputError(
            f"There is no problem named {name!r}. {closest(key, PROBLEMS)} `nkoray list` shows them all."
        )
    return PROBLEMS[key]
