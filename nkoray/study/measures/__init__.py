"""Measures: arithmetic on parameters and on statistics of outputs."""
