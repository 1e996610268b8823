"""Compare a simulator with one that an earlier release described."""

from typing import Any

_NEWER_PARTS = {"command": "setup", "python": "inputs"}


def with_newer_parts(stored: Any, given: Any) -> Any:
    """A command's `setup` (env, stdin and marks) and a Python simulator's `inputs` were not always stored.

    Where such a part is unknown, any will do.
    """
    if isinstance(stored, dict) and isinstance(given, dict):
        for kind, part in _NEWER_PARTS.items():
            if kind in stored and part in given:
                return {part: given[part]} | stored
    return stored
