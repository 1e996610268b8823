"""Plain text for standard output, which holds results and nothing else."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Divert what a simulator prints in this process, its compiled parts included."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


def aligned(rows: Sequence[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in rows), default=0)
    hanging = "\n" + " " * (width + 4)
    return "\n".join(f"  {label:<{width}}  " + text.replace("\n", hanging) for label, text in rows)


def near_path(path: Path) -> str:
    """Relative to the current folder, if it lies under it."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def next_places(folder: Path | None, table: tuple[str, str], run_id: str | None, tracking: Any) -> str | None:
    """Where to look when a run ends. `table` is the label and the file of its results."""
    places = [
        (label, near_path(folder / name))
        for label, name in (("report", "report.html"), table)
        if folder and (folder / name).exists()
    ]
    if run_id:
        places.append(("MLflow", f"{mlflow_way(tracking)}   (run {run_id})"))
    return "Next\n" + aligned(places) if places else None


def mlflow_way(tracking: Any) -> str:
    """The address at which, or the command with which, the user sees the runs of that store."""
    from nkoray.tracking.credentials import public_uri
    from nkoray.tracking.store import DEFAULT_STORE, resolve_uri, sqlite_path

    uri = resolve_uri(tracking) or ""
    if uri.startswith(("http://", "https://")):
        return public_uri(uri)
    path = sqlite_path(uri)
    if path == DEFAULT_STORE.absolute() and not os.environ.get("MLFLOW_TRACKING_URI"):
        return "nkoray ui"
    store = near_path(path) if path and path.suffix == ".db" else public_uri(uri)
    return f"nkoray ui --tracking-uri {shlex.quote(store)}"
