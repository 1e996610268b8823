"""Signals, time limits and child processes. Internal."""
