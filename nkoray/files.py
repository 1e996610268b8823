"""Write files so that a reader never sees half of one, and CSV so that text stays text."""

from __future__ import annotations

import errno
import json
import math
import os
import re
import uuid
from collections.abc import Iterable
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Leading apostrophes count, so that escaping can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_ROWS_AT_ONCE = 20_000
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_atomic(path: Path, content: str | bytes) -> None:
    """Replace ``path`` in one step. A crash or a full disk leaves the old file as it was."""
    _write_parts(path, [content])


def _write_parts(path: Path, parts: Iterable[str | bytes]) -> None:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            for part in parts:
                file.write(part.encode(errors="replace") if isinstance(part, str) else part)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise write_failure(path, error) from error
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_failure(path: Path, error: OSError) -> OSError:
    cure = "make room" if error.errno in _NO_ROOM else "mend that"
    return OSError(
        error.errno,
        f"Cannot write {path}: {error.strerror}. What was written before is safe: {cure}, then run the same "
        "command again.",
    )


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON: NaN and infinities, which JSON lacks, become null."""
    write_atomic(path, json.dumps(strict_json(value), indent=2, ensure_ascii=False) + "\n")


def strict_json(value: Any) -> Any:
    """``value`` with every NaN and infinity replaced by None, dataclasses by dicts and paths by text."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table, without its index, that a spreadsheet opens without running any of it."""
    starts = range(0, max(len(table), 1), _ROWS_AT_ONCE)
    _write_parts(path, (_as_csv(table.iloc[at : at + _ROWS_AT_ONCE], header=at == 0) for at in starts))


def _as_csv(table: pd.DataFrame, header: bool) -> str:
    safe = table.rename(columns=escape_cell)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, table.iloc[:, position].map(escape_cell).array)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def escape_cell(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unescape_cell(cell: str) -> str:
    """Undo `escape_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def sync_folder(folder: Path) -> None:
    """Make the names in ``folder`` outlast a power cut, where the system allows it."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:  # Windows and some network file systems cannot sync a folder.
        pass
