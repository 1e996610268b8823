"""Infill criteria for minimisation, on a fitted `Kriging` model. Each gives a value per row of `at`."""

from nkoray.criteria.public import aei, akg, ei, eqi

__all__ = ["aei", "akg", "ei", "eqi"]
