"""Tracking to PostgreSQL with a password: through an MLflow server, and straight to the database."""

import json
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.systems import needs, running_postgresql
from tests.support.tracking import MlflowServer

pytestmark = needs("postgresql and psycopg2")

SECRET = "Xq7zebra"
PASSWORD = f"ab/{SECRET}+E@F"


@pytest.fixture(scope="module")
def database():
    with running_postgresql(PASSWORD) as port:
        yield f"127.0.0.1:{port}/postgres"


@pytest.fixture(scope="module")
def server(database, tmp_path_factory):
    store = f"postgresql+psycopg2://me:{quote(PASSWORD, safe='')}@{database}"
    with MlflowServer(tmp_path_factory.mktemp("server"), store) as server:
        yield server


@pytest.mark.parametrize(
    "uri",
    [
        "{server}",
        "postgresql+psycopg2://me:{password}@{database}",
        "postgresql+psycopg2://{database}?user=me&password={escaped}",
        "postgresql+psycopg2://me:wrong{password}@{database}",
    ],
    ids=["server", "database", "query", "mistyped"],
)
def test_the_password_is_in_no_output_and_no_file(server, database, tmp_path, uri):
    uri = uri.format(
        server=server.uri, database=database, password=PASSWORD, escaped=quote(PASSWORD, safe="")
    )
    Path("study.yaml").write_text("simulator: {problem: branin}\nbudget: 8\nmethod: random\nworkers: 0\n")
    command = [sys.executable, "-m", "nkoray", "run", "study.yaml", "--out", "study"]
    done = subprocess.run(
        command, env=os.environ | {"MLFLOW_TRACKING_URI": uri}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert SECRET not in done.stdout + done.stderr
    files = [path for folder in (tmp_path, server.folder) for path in folder.rglob("*") if path.is_file()]
    assert len(files) > 5 and not [path for path in files if SECRET.encode() in path.read_bytes()]

    run_id = json.loads(Path("study/result.json").read_text())["mlflow_run_id"]
    if "wrong" in uri:
        assert run_id is None and "password authentication failed" in done.stderr
    else:
        run = server.client().get_run(run_id)
        assert run.info.status == "FINISHED" and "estimate" in run.data.metrics and SECRET not in str(run)
