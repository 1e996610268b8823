import math
from pathlib import Path

import pytest

import nkoray
from nkoray.store.grid.folder import read_header
from nkoray.store.grid.record import GridRecord
from nkoray.tracking.grid_writer import GridWriter, child_of
from nkoray.tracking.store import make_client
from tests.support.cluster import free_port

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("words_only")]


class Needy:
    def propose(self, study):
        Path("licence").read_text()
        return study.sample()


CONFIG = {
    "name": "<b>é [1]",
    "problems": ["branin"],
    "methods": ["RS", {"label": "=it's", "method": Needy()}],
    "budget": 40,
    "repeats": 2,
}


def bench(tracking=False, **options):
    return nkoray.bench(CONFIG, out="grid", workers=0, tracking=tracking, progress=False, **options)


def catch_up(uri):
    writer = GridWriter(Path("grid").absolute(), uri)
    parent = writer.connect()
    while writer.send(last=True):
        pass
    return parent


def children(client, parent):
    experiment = client.get_run(parent).info.experiment_id
    runs = client.search_runs([experiment], f"tags.mlflow.parentRunId = '{parent}'")
    by_study = {run.data.tags["nkoray.grid_study"]: run for run in runs}
    assert len(by_study) == len(runs) == len(client.search_runs([experiment])) - 1
    return by_study


def test_a_grid_goes_on_without_mlflow_and_catches_up_exactly_once(tracking_uri, caplog):
    table = bench(f"http://127.0.0.1:{free_port()}")
    assert (len(table), table.attrs["mlflow_run_id"]) == (4, None)
    assert caplog.text.count("Cannot track") == 1

    client, parent = make_client(tracking_uri), catch_up(tracking_uri)
    runs = children(client, parent)
    assert [runs[study].info.status for study in table.study] == ["FINISHED"] * 2 + ["FAILED"] * 2
    assert "licence" in runs[table.study[2]].data.tags["error"]
    run, row = runs[table.study[1]], table.iloc[1]
    assert run.data.params == {
        "problem": "branin",
        "method": "RS",
        "noise_sd": "0.2",
        "noise_known": "False",
        "budget": "40",
        "initial_points": "default",
        "kernel": "default",
        "repeat": "1",
        "seed": str(row.seed),
    }
    curve = client.get_metric_history(run.info.run_id, "regret")
    assert sorted(metric.step for metric in curve) == list(range(2, 41, 2))
    assert run.data.metrics["regret"] == row.regret < max(metric.value for metric in curve) < math.inf

    Path("licence").touch()
    bench(retry_failed=True)
    assert catch_up(tracking_uri) == parent
    again = children(client, parent)
    assert [again[study].info.status for study in table.study] == ["FINISHED"] * 4
    assert again[table.study[1]].info.run_id == run.info.run_id
    assert client.get_run(parent).info.status == "FINISHED"
    assert {file.path for file in client.list_artifacts(parent)} == {"report.html", "results.csv", "tables"}


def test_runs_left_half_written_or_doubled_are_mended_on_any_page(tracking_uri, monkeypatch):
    monkeypatch.setattr("nkoray.tracking.grid_writer.PAGE", 1)
    table, client = bench(), make_client(tracking_uri)
    header, record = read_header(Path("grid")), GridRecord(Path("grid"))
    first, second = (
        child_of(record.read(study), header.plan.problems["branin"]) for study in table.study[:2]
    )
    one, other = (GridWriter(Path("grid"), tracking_uri) for _ in range(2))
    assert one.connect() == other.connect()
    one.send_child(first._replace(status="RUNNING", metrics=first.metrics[:7]))
    one.send_child(second)
    other.send_child(second)

    runs = children(client, catch_up(tracking_uri))
    assert runs.keys() == set(table.study)
    assert runs[first.study].info.status == "FINISHED"
    assert len(client.get_metric_history(runs[first.study].info.run_id, "regret")) == 20
