"""What the status of a study and of a grid share."""

from collections import Counter
from datetime import datetime
from typing import Any

from nkoray.phrases import failure_cause

_MOST_CAUSES, _LONGEST_MESSAGE = 8, 300


def by_cause(messages: list[str]) -> list[dict[str, Any]]:
    """The commonest causes of failure, each with its count and the first line of its first case."""
    counts, examples = Counter[str](), dict[str, str]()
    for message, count in Counter(messages).items():
        counts[cause := failure_cause(message)] += count
        examples.setdefault(cause, message.partition("\n")[0][:_LONGEST_MESSAGE])
    return [{"count": count, "message": examples[cause]} for cause, count in counts.most_common(_MOST_CAUSES)]


def moment(timestamp: float | None) -> str | None:
    """In ISO 8601, in this machine's time zone. None stays None, and so does a date too far off to write."""
    try:
        return (
            None if timestamp is None else datetime.fromtimestamp(round(timestamp)).astimezone().isoformat()
        )
    except (OverflowError, ValueError):
        return None
