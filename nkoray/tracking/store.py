"""Find, create and open the MLflow store. MLflow itself is imported only when needed."""

from __future__ import annotations

import itertools
import math
import os
import re
import sqlite3
import sys
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from nkoray.errors import InputError
from nkoray.files import write_atomic
from nkoray.processes.lock import exclusive
from nkoray.store.paths import durable_path
from nkoray.tracking.credentials import public_uri, with_escaped_password, without_credentials

if TYPE_CHECKING:
    from mlflow import MlflowClient

DEFAULT_STORE = Path("runs", "mlflow.db")
MAX_VALUE_LENGTH = 6000
CHOSEN_IN = "NKORAY_EXPERIMENT_STORE"
"""The variable that names the store of which MLFLOW_EXPERIMENT_ID is an id."""

_LONGEST_KEY = 190  # MLflow takes 250, with the section's name and a checksum.
_MEASURE = re.compile(r"\b(mean|sd|prob|quantile|cvar|baseline|worst)\(|\S [-+*/] \S")
_SIGNS = {"<=": "at most", ">=": "at least", "<": "below", ">": "above", "==": "is", "!=": "is not"}
_SIGNS |= {"(": "of", ",": "at", "/": "over", "*": "times", "**": "to the", "+": "plus", "-": "minus"}
_SQLITE = "sqlite:///"
_DATABASES = ("postgresql", "mysql", "mssql")
_DATABRICKS_FOLDER = "/Shared/"  # An experiment's name there is a path in the workspace.
_LOCAL_DISKS = {"apfs", "btrfs", "ext3", "ext4", "f2fs", "ntfs", "overlay", "tmpfs", "xfs", "zfs"}
_UPLOADS_FAILED = 3  # Then it is the store, and not the file.
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
"""For a writer that retries by itself. MLflow's own retries hold a call for four minutes, and can
create a run twice when an answer is lost."""


def resolve_uri(tracking: bool | str | os.PathLike[str] | None) -> str | None:
    """The tracking URI that ``tracking`` means, with any SQLite path absolute; None for False."""
    if tracking is False:
        return None
    if tracking is True or tracking is None:
        tracking = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{DEFAULT_STORE}"
    if not isinstance(tracking, str | os.PathLike):
        raise InputError(f"tracking: expected true, false or a URI, not {tracking!r}.")
    uri = os.fspath(tracking)
    if "://" not in uri and uri.endswith((".db", ".sqlite", ".sqlite3")):
        uri = _SQLITE + uri
    if uri.startswith(_SQLITE):
        path, mark, query = uri.removeprefix(_SQLITE).partition("?")
        if path not in ("", ":memory:"):
            return f"{_SQLITE}{durable_path(path).as_posix()}{mark}{query}"
    elif uri.startswith(("databricks", "arn:")) or (
        "://" in uri and not uri.startswith(("file:", "sqlite:"))
    ):
        return with_escaped_password(uri) if uri.startswith(_DATABASES) else uri
    raise InputError(
        f"tracking: {public_uri(uri)!r} is not a store that MLflow can use. Give a database such "
        "as sqlite:///runs/mlflow.db or a server such as http://host:5000 (and check "
        "MLFLOW_TRACKING_URI)."
    )


def sqlite_path(uri: str) -> Path | None:
    """The file of a SQLite URI; None for any other."""
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]) if uri.startswith(_SQLITE) else None


def quiet_environment() -> dict[str, str]:
    """Variables that keep MLflow silent and its telemetry off, unless the user set them."""
    return {name: os.environ.get(name, value) for name, value in _DEFAULTS.items()}


def make_client(uri: str) -> MlflowClient:
    """A client of the store, which is created if it is a SQLite file that does not exist."""
    if (path := sqlite_path(uri)) is not None:
        create_sqlite(path)
    elif uri.startswith(_DATABASES):
        import sqlalchemy

        # MLflow would try a wrong password again and again, for minutes.
        sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect().close()
    return _client(uri)


def _client(uri: str) -> MlflowClient:
    os.environ.update(quiet_environment())  # MLflow reads some of these as it is imported.
    from mlflow import MlflowClient

    return MlflowClient(tracking_uri=uri)


def create_sqlite(path: Path) -> None:
    """Build the store aside and move it in: MLflow cannot open one whose creation was cut short."""
    if _has_content(path):
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with exclusive(path.with_name(f".{path.name}.lock"), wait=math.inf):
        if _has_content(path):
            return
        # Its migrations sync hundreds of times, which costs nothing in memory.
        memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        with tempfile.TemporaryDirectory(dir=memory, ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch, "mlflow.db")
            _client(f"{_SQLITE}{draft.as_posix()}").search_experiments()
            write_atomic(path, draft.read_bytes())
        if _is_on_local_disk(path):  # Write-ahead logging is thrice as fast, but unsafe on NFS.
            with closing(sqlite3.connect(path)) as database:
                database.execute("PRAGMA journal_mode=WAL")


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _is_on_local_disk(path: Path) -> bool:
    real = path.resolve()
    mounts = [m for m in psutil.disk_partitions(all=True) if real.is_relative_to(m.mountpoint)]
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and nearest.fstype.lower() in _LOCAL_DISKS


def store_of_chosen_experiment() -> str:
    """`mlflow.set_experiment` leaves only an id, which means another experiment in another store."""
    was_set = getattr(sys.modules.get("mlflow.tracking.fluent"), "_active_experiment_id", None)
    return str(
        sys.modules["mlflow"].get_tracking_uri() if was_set else os.environ.get("MLFLOW_TRACKING_URI", "")
    )


def ensure_experiment(client: MlflowClient, default: str) -> str:
    """The id of the experiment that the user chose, or else of the one named `default`. A new one is created."""
    from mlflow.exceptions import MlflowException

    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or default
    if chosen := os.environ.get("MLFLOW_EXPERIMENT_ID"):
        name = _client(os.environ.get(CHOSEN_IN) or client.tracking_uri).get_experiment(chosen).name
    if client.tracking_uri.startswith("databricks") and not name.startswith("/"):
        name = _DATABRICKS_FOLDER + name.replace("/", "-")
    # A deleted experiment keeps its name, and is not ours to restore.
    names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
    while True:
        candidate = next(names)
        experiment = client.get_experiment_by_name(candidate)
        if experiment is None:
            try:
                return client.create_experiment(candidate, _artifact_location(client))
            except MlflowException:
                if (experiment := client.get_experiment_by_name(candidate)) is None:
                    raise  # Otherwise another process has just created it.
        if experiment.lifecycle_stage == "active":
            return str(experiment.experiment_id)


def _artifact_location(client: MlflowClient) -> str | None:
    """Beside a SQLite store. MLflow would choose the current folder; a server chooses its own."""
    uri = client.tracking_uri
    if (path := sqlite_path(uri)) is not None:
        return (path.absolute().parent / "mlartifacts").as_uri()
    if uri.startswith(_DATABASES):
        return durable_path(DEFAULT_STORE.with_name("mlartifacts")).as_uri()
    return None


def log_batch(
    client: MlflowClient,
    run_id: str,
    *,
    params: Mapping[str, object] = {},
    tags: Mapping[str, object] = {},
    metrics: Sequence[tuple[str, float, int, int]] = (),
) -> None:
    """A metric is a key, a value, milliseconds and a step. MLflow's client splits what is too much for a call."""
    from mlflow.entities import Metric, Param, RunTag

    client.log_batch(
        run_id,
        [Metric(*metric) for metric in metrics],
        [Param(key, safe_value(value)) for key, value in params.items()],
        [RunTag(key, safe_value(value)) for key, value in tags.items()],
        synchronous=True,
    )


def log_files(client: MlflowClient, run_id: str, folder: Path, *patterns: str) -> None:
    """One that fails does not keep back the others. The first failure is raised at the end."""
    failures: list[Exception] = []
    for file in (file for pattern in patterns for file in sorted(folder.glob(pattern)) if file.is_file()):
        if len(failures) < _UPLOADS_FAILED:
            try:
                client.log_artifact(run_id, str(file), None if file.parent == folder else file.parent.name)
            except Exception as error:
                failures.append(error)
    if failures:
        raise failures[0]


def remove_files(client: MlflowClient, run_id: str, *names: str) -> None:
    """The client has no public way to, and some stores allow none. There the files stay until they are replaced."""
    with suppress(Exception):
        for name in {file.path for file in client.list_artifacts(run_id)} & set(names):
            client._tracking_client._get_artifact_repo(run_id).delete_artifacts(name)


def safe_key(name: str) -> str:
    """A valid MLflow key for a user's name. Different names get different keys. A measure is spelt out."""
    spelt = re.sub(r"[<>=!]=|\*\*|[^\w.]", lambda sign: f" {_SIGNS.get(sign[0], '')} ", name)
    key = " ".join(spelt.split()) + " id" if _MEASURE.search(name) else name
    key = re.sub(r"[^\w.\- ]|\.(?=\.)|^\.", "_", key)[:_LONGEST_KEY]
    return key if key == name and key else f"{key}-{zlib.crc32(name.encode(errors='replace')):08x}"


def safe_value(value: object) -> str:
    """``value`` as text that MLflow stores whole."""
    text = str(value)
    return text if len(text) <= MAX_VALUE_LENGTH else text[: MAX_VALUE_LENGTH - 1] + "…"


def explain(error: BaseException, uri: str = "") -> str:
    """One line on why MLflow at `uri` failed, with the cure where it is known."""
    text = " ".join(without_credentials(str(error), uri).split()) or type(error).__name__
    if "Invalid Host header" in text:
        return (
            "the server refuses this host name (403); add it to the server's --allowed-hosts or "
            "MLFLOW_SERVER_ALLOWED_HOSTS"
        )
    if re.search(r"code 40[13]\b|PERMISSION_DENIED|UNAUTHENTICATED", text):
        return (
            "the server refuses you (401 or 403). Check MLFLOW_TRACKING_USERNAME and _PASSWORD, and name an "
            "experiment of your own in MLFLOW_EXPERIMENT_NAME. On a Mac, AirPlay answers so on port 5000"
        )
    if "No Experiment with id" in text:
        return f"{text[:300]}; correct or unset MLFLOW_EXPERIMENT_ID"
    if is_unreachable(error):
        return "nothing answers there"
    if isinstance(error, ModuleNotFoundError):
        return f"{text}; install the driver of this database or artifact store"
    if "FallbackAsyncAdaptedQueuePool" in text:
        return (
            "this MLflow needs an older SQLAlchemy for a database; install 'sqlalchemy<2.1', or use a server"
        )
    if uri.startswith("databricks"):
        return f"{text[:300]}; on Databricks, MLFLOW_EXPERIMENT_NAME can name a path that you may write to"
    return text[:300]


def is_unreachable(error: BaseException) -> bool:
    return any(
        sign in str(error) for sign in ("Connection refused", "Failed to establish", "Failed to resolve")
    )
