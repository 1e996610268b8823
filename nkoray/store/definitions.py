"""Compare a simulator with one that an earlier release described."""

from typing import Any


def with_newer_parts(stored: Any, given: Any) -> Any:
    """A command's `setup` (env, stdin and marks) was not always stored. Where it is unknown, any will do."""
    if isinstance(stored, dict) and isinstance(given, dict) and "command" in stored and "setup" in given:
        return {"setup": given["setup"]} | stored
    return stored
