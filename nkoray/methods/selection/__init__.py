"""Selecting the best of a list of designs."""
