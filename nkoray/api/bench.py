"""`bench`: check a grid, run what its folder lacks, and write the results."""

from __future__ import annotations

import logging
import os
import pickle
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nkoray.config.document import Document, read_document
from nkoray.config.grid import read_grid
from nkoray.config.study import read_places
from nkoray.coordinator.options import RunOptions
from nkoray.errors import InputError
from nkoray.grids.grid import Grid
from nkoray.grids.scheduler import run_missing
from nkoray.processes.signals import Interruption
from nkoray.simulators import Portable
from nkoray.store.grid.folder import claim
from nkoray.store.grid.record import GridRecord
from nkoray.store.lock import folder_lock
from nkoray.store.paths import folder_name, given_folder
from nkoray.tracking.credentials import public_uri
from nkoray.tracking.store import resolve_uri
from nkoray.tracking.tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("nkoray")


def bench(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    tracking: bool | str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    resources: Mapping[str, float | str] | None = None,
) -> pd.DataFrame:
    """Run, resume or extend a grid of studies, and return its `results.csv`: a row per study.

    An argument that is not None replaces the config's key of that name. After Ctrl-C or SIGTERM the table
    holds the studies that have ended. Its `attrs` are `folder`, `planned` (the number of studies in the
    grid), `tracking_uri` (without credentials) and `mlflow_run_id` (the parent run's).

    Args:
        config: A YAML file, or a mapping with the same keys, which may hold `Problem` and method objects.
        out: The grid's folder; by default `runs/NAME`.
        workers: The most studies to run at once; by default as many as there is room for. 0 runs here, without Ray.
        address: A Ray cluster to attach to, as for `optimize`.
        tracking: An MLflow URI; True (the default) for `MLFLOW_TRACKING_URI`, or else `runs/mlflow.db`;
            False for none.
        retry_failed: Whether to run again the studies that are recorded as failed.
        progress: Whether to show progress on standard error.
        resources: What each running study needs, as a replica does in `optimize`.

    Raises:
        InputError: The config is wrong, or `out` holds studies that cannot be compared with these.
    """
    if not isinstance(config, str | os.PathLike | Mapping):
        raise InputError(f"config must be a YAML file's path or a mapping, not {config!r}.")
    document = Document(config) if isinstance(config, Mapping) else read_document(Path(config))
    grid = read_grid(document)
    arguments = {
        "out": out,
        "workers": workers,
        "resources": resources,
        "address": address,
        "tracking": tracking,
    }
    given = {key: value for key, value in arguments.items() if value is not None}
    document = document.without(given)
    chosen = {**document.data, **(read_places(document) if document.path else {}), **given}
    with document.placing_mistakes():
        options = _options(grid, chosen, progress)
        out = chosen.get("out")
        folder = given_folder(Path("runs", folder_name(grid.plan.name, "grid")) if out is None else out)
        uri = resolve_uri(chosen.get("tracking"))
    return _run(grid, folder, uri, options, bool(retry_failed))


def _options(grid: Grid, chosen: Mapping[str, Any], progress: bool) -> RunOptions:
    address = chosen.get("address")
    if not isinstance(address, str | None):
        raise InputError(f"address must be host:port, 'auto' or 'local', not {address!r}.")
    given = {key: chosen.get(key) for key in ("workers", "resources", "address")}
    options = RunOptions.from_mapping(
        given | {"increment_timeout": grid.increment_timeout, "progress": progress}
    )
    if options.workers != 0:
        pickle.dumps(Portable(grid))  # Says what cannot travel, before Ray starts.
    return options


def _run(grid: Grid, folder: Path, uri: str | None, options: RunOptions, retry_failed: bool) -> pd.DataFrame:
    with Interruption() as interruption, folder_lock(folder):
        record = GridRecord(folder)
        retry_failed |= claim(folder, grid.plan, grid.definitions, record)
        with Tracker(folder, uri) if uri else nullcontext() as tracker:
            run_missing(
                grid,
                record,
                interruption,
                options.workers,
                options.address,
                retry_failed,
                options.progress,
                options.resources,
            )
            table = _conclude(grid, record, folder)
    run_id = tracker.run_id if tracker else None
    table.attrs = {
        "folder": folder,
        "planned": len(grid.plan),
        "tracking_uri": uri and public_uri(uri),
        "mlflow_run_id": run_id,
    }
    return table


def _conclude(grid: Grid, record: GridRecord, folder: Path) -> pd.DataFrame:
    from nkoray.store.grid.results import GridResults

    results = GridResults.read(grid.plan, record)
    results.write(folder)
    try:
        from nkoray.reports.grid_page import write_grid_report

        write_grid_report(folder, results)
    except Exception as error:  # A figure must not cost the user their results.
        log.warning("The report could not be written (%r). Try `nkoray report %s`.", error, folder)
    return results.table
