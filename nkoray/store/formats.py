"""The formats of a study's journal."""

from pathlib import Path

from nkoray.errors import InputError
from nkoray.store.journal import Record

FORMAT = 2
"""Format 2 added named outputs, goals and streams. A study that was begun in format 1 has none of these, and
stays in it: what a resume appends there is format 1 with keys and kinds of record that its readers pass over.
"""


def check_format(record: Record, path: Path) -> None:
    """Refuse a first record that is no study's header, or is of a later release."""
    if record.get("kind") != "study":
        raise InputError(f"{path} is not the journal of a study. Use another folder.")
    if record["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {record['format']}, and this nkoray reads up to {FORMAT}. Upgrade nkoray."
        )
