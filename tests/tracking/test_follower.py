"""The last send, to a real MLflow server behind a gateway that refuses some requests."""

import pytest

from tests.support.tracking import Gateway

pytestmark = pytest.mark.slow


@pytest.fixture
def gateway(mlflow_server):
    with Gateway(mlflow_server) as gateway:
        yield gateway


def status_and_files(server, result):
    client = server.client()
    files = {file.path for file in client.list_artifacts(result.mlflow_run_id)}
    return client.get_run(result.mlflow_run_id).info.status, files - {"report.html"}


def test_a_busy_server_is_tried_again(optimize, gateway, mlflow_server, tmp_path, caplog):
    refusals = iter([429, 429])
    gateway.refuse = lambda path: next(refusals, None) if "runs/update" in path else None
    result = optimize(tracking=gateway.uri)
    assert next(refusals, None) is None and "Cannot track" not in caplog.text
    assert status_and_files(mlflow_server, result) == ("FINISHED", {"result.json", "history.csv"})


def test_an_upload_that_fails_keeps_back_neither_the_status_nor_other_files(
    optimize, gateway, mlflow_server, caplog
):
    gateway.refuse = lambda path: 413 if "result.json" in path else None
    result = optimize(tracking=gateway.uri)
    assert "Cannot track" in caplog.text
    assert status_and_files(mlflow_server, result) == ("FINISHED", {"history.csv"})


def test_a_refusal_is_not_taken_for_an_outage(optimize, gateway, caplog):
    gateway.refuse = lambda path: 403 if "runs/create" in path else None
    assert optimize(tracking=gateway.uri, budget=3).mlflow_run_id is None
    assert "refuses you" in caplog.text and "MLFLOW_EXPERIMENT_NAME" in caplog.text


def test_on_databricks_an_experiment_is_named_by_a_path(mlflow_server, monkeypatch):
    """MLflow's Databricks client, against a server of its own: they share this part of the protocol."""
    from nkoray.tracking.store import ensure_experiment, make_client

    monkeypatch.setenv("DATABRICKS_HOST", mlflow_server.uri)
    monkeypatch.setenv("DATABRICKS_TOKEN", "unchecked")
    monkeypatch.setenv("MLFLOW_ENABLE_DB_SDK", "false")
    client = make_client("databricks")
    created = [ensure_experiment(client, name) for name in ("nkoray grid: a/b", "/Users/me/mine")]
    names = [mlflow_server.client().get_experiment(experiment).name for experiment in created]
    assert names == ["/Shared/nkoray grid: a-b", "/Users/me/mine"]
