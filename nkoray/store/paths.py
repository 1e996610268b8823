"""Where output goes: never into the temporary folder in which `ray job submit` runs a job."""

import logging
import os
import re
from pathlib import Path

from nkoray.errors import InputError

log = logging.getLogger("nkoray")

_UPLOADS = ("runtime_resources", "working_dir_files")
_announced: set[Path] = set()


def durable_path(path: str | os.PathLike[str]) -> Path:
    """``path`` made absolute, and moved under ``~/nkoray`` if it lies in a job's uploaded folder.

    Ray deletes that copy when the job ends, and names it after its contents, so neither results
    nor a resume could be found there. Ordinary paths are only made absolute.
    """
    absolute = Path(os.path.abspath(Path(path).expanduser()))
    if (inner := within_upload(absolute)) is None:
        return absolute
    moved = _kept_at(inner)
    if moved not in _announced:
        _announced.add(moved)
        log.warning(
            "Ray deletes a job's working folder, so %s goes to %s on this node. "
            "Give an absolute path to choose the place.",
            inner,
            moved,
        )
    return moved


def earlier_output(path: Path) -> Path:
    """``path``; or if a job's uploaded folder lacks it, what an earlier job wrote under that name."""
    inner = None if os.path.exists(path) else within_upload(Path(os.path.abspath(path)))
    return moved if inner and os.path.exists(moved := _kept_at(inner)) else path


def _kept_at(inner: Path) -> Path:
    return Path.home() / "nkoray" / inner


def given_folder(out: object) -> Path:
    """The folder that a user gave as `out`."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out) or "://" in os.fspath(out):
        raise InputError(f"out must be the path of a folder on a mounted disk, not {out!r}.")
    return durable_path(out)


def folder_name(name: str, fallback: str) -> str:
    return re.sub(r"[^\w.\-]+", "-", name).strip("-.")[:60] or fallback


def within_upload(path: Path) -> Path | None:
    """Where ``path`` lies in a job's uploaded folder; None if it is in none."""
    parts = path.parts
    for index in range(len(parts) - 2):
        if parts[index : index + 2] == _UPLOADS:
            return Path(*parts[index + 3 :])
    return None
