"""Constraints as users write them: read, checked and evaluated, without `eval`."""

from nkoray.space.constraints.predicate import Predicate
from nkoray.space.constraints.reading import MAX_CONSTRAINTS, read_constraints
from nkoray.space.constraints.system import System

__all__ = ["MAX_CONSTRAINTS", "Predicate", "System", "read_constraints"]
