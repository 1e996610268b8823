"""Parameters, their constraints and the unit cube. Only `Real`, `Int` and `Choice` are public."""

from nkoray.space.box import MAX_DIMENSION
from nkoray.space.cube import Space
from nkoray.space.parameters import MAX_CHOICES, Choice, Int, Parameter, Real

__all__ = ["MAX_CHOICES", "MAX_DIMENSION", "Choice", "Int", "Parameter", "Real", "Space"]
