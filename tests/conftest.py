"""Settings and fixtures for every test. Nothing that a test starts may leave loopback."""

import os
import shutil

import pytest

import nkoray
from tests.support.cluster import LOOPBACK_ENVIRONMENT
from tests.support.studies import SPACE, bowl
from tests.support.tracking import MlflowServer

pytest_plugins = ["tests.support.scheduling", "tests.support.seeds"]

# Before Ray or MLflow is imported, since both read these then.
os.environ.update(LOOPBACK_ENVIRONMENT)
for inherited in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(inherited, None)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    """A study's default `runs/` must not land in the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def words_only(monkeypatch):
    """Figures are set up but not rendered, which is most of a report's time."""
    monkeypatch.setattr("matplotlib.backends.backend_agg.FigureCanvasAgg.print_png", lambda *_, **__: None)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory, pytestconfig):
    """A SQLite store to copy, since creating one takes seconds. The workers of one run share it."""
    from nkoray.tracking.store import create_sqlite

    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if hasattr(pytestconfig, "workerinput") else folder) / "store" / "mlflow.db"
    create_sqlite(path)
    return path


@pytest.fixture
def tracking_uri(empty_store, tmp_path):
    """The URI of a new, empty store."""
    (tmp_path / "store").mkdir()
    return f"sqlite:///{shutil.copy(empty_store, tmp_path / 'store')}"


@pytest.fixture(scope="session")
def mlflow_server(empty_store, tmp_path_factory):
    """A real `mlflow server`, at `.uri`. It is shared: find your runs by id or experiment."""
    folder = tmp_path_factory.mktemp("server")
    shutil.copy(empty_store, folder)
    with MlflowServer(folder) as server:
        yield server


@pytest.fixture
def optimize(tmp_path, monkeypatch):
    """`nkoray.optimize` with defaults for a quick study in `tmp_path/study`, less its slow report."""
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)

    def run(simulator=bowl, space=SPACE, **options):
        defaults = {"budget": 30, "method": "random", "workers": 0, "tracking": False, "progress": False}
        return nkoray.optimize(simulator, space, **({"out": tmp_path / "study"} | defaults | options))

    return run
