"""Requests to steer a study: files in its folder, which the coordinator removes once it has journaled them."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nkoray.files import sync_folder, write_atomic
from nkoray.store.journal import JOURNAL, Records
from nkoray.store.records import check_format, latest_start

_REQUESTS = "requests"


def submit(folder: Path, name: str, request: Mapping[str, Any]) -> Path:
    """Requests are taken in the order of their names, and each name only once."""
    (folder / _REQUESTS).mkdir(exist_ok=True)
    write_atomic(path := folder / _REQUESTS / f"{name}.json", json.dumps(request))
    sync_folder(path.parent)
    return path


def pending(folder: Path) -> list[Path]:
    return sorted((folder / _REQUESTS).glob("*.json"))


def as_steered(
    folder: Path, asked: dict[str, Any], starts: Any
) -> tuple[dict[str, Any], Any, dict[str, Any]]:
    """What a resume runs with. A steered value stands for as long as the resume asks for what the last run did.

    Also the study's own starts, and by the names of their requests those that the resume has added to them.
    """
    if not ((folder / JOURNAL).is_file() and (records := Records.of(folder / JOURNAL))):
        return asked, starts, {}
    check_format(header := next(iter(records)), folder / JOURNAL)
    last, steered, own = latest_start(records, header), dict(asked), header.get("start") or []
    for keys in ("budget", "time_budget"), ("workers",):
        if last.asked and all(last.asked.get(key) == asked[key] for key in keys):
            steered |= {key: getattr(last, key) for key in keys}
    if any(each not in (starts or ()) for each in own):
        return steered, starts, {}
    added = {f"start-{zlib.crc32(repr(each).encode()):08x}": each for each in starts or () if each not in own}
    return steered, own or None, added
