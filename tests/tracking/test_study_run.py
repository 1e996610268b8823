import json
import shutil
import socket
import threading
from pathlib import Path

import pytest

import nkoray
from nkoray.tracking.store import make_client, safe_key
from nkoray.tracking.study_run import StudyRun
from tests.support.cluster import free_port
from tests.support.studies import SPACE, Scripted, flaky_bowl

pytestmark = pytest.mark.slow

AWKWARD = "=dose [mSv], (é)"


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)


def study(simulator=flaky_bowl, space=SPACE, **options):
    defaults = {"budget": 30, "method": "random", "workers": 0, "out": "study", "tracking": False}
    return nkoray.optimize(simulator, space, **(defaults | options))


def catch_up(uri, folder="study"):
    """What the follower does, without the seconds that its process takes to start."""
    run = StudyRun(Path(folder).absolute(), uri)
    run_id = run.connect()
    run.send(last=True)
    return make_client(uri).get_run(run_id)


def all_runs(client):
    return client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])


def test_a_study_that_began_with_mlflow_down_catches_up_and_extends_in_one_run(tracking_uri, caplog, capfd):
    options = {"space": SPACE | {AWKWARD: (0.0, 1.0)}, "name": "<script>é"}
    first = study(tracking=f"http://user:secret@127.0.0.1:{free_port()}", **options)
    assert (first.stop_reason, first.mlflow_run_id) == ("budget", None)
    [warning] = [message for message in caplog.messages if "MLflow" in message]
    assert "nothing answers" in warning and "secret" not in warning

    earlier = catch_up(tracking_uri)
    result = study(tracking=tracking_uri, budget=45, **options)
    catch_up(tracking_uri)

    client = make_client(tracking_uri)
    [run] = all_runs(client)
    assert run.info.run_id == result.mlflow_run_id == earlier.info.run_id
    assert (run.info.status, run.info.run_name, run.data.tags["budget"]) == ("FINISHED", "<script>é", "45")
    assert run.data.metrics == {
        "estimate": result.value,
        "estimate_sd": result.sd,
        "failures": result.failures,
        "increments spent": 45,
        "Estimate in the search - too good to compare/value": result.value,
    }
    assert (run.data.params["method"], run.data.params["seed"]) == ("random", "0")
    assert [value for key, value in run.data.tags.items() if "dose" in key] == [str(result.params[AWKWARD])]
    failures = {
        metric.step: metric.value for metric in client.get_metric_history(run.info.run_id, "failures")
    }
    assert failures == {step: result.history.error.head(step).count() for step in failures}
    steps = sorted(metric.step for metric in client.get_metric_history(run.info.run_id, "estimate"))
    assert steps == list(range(steps[0], 46)) and steps[0] < 30

    uploaded = Path(client.download_artifacts(run.info.run_id, "result.json"))
    assert json.loads(uploaded.read_text()) == result.to_dict()
    assert run.info.artifact_uri.startswith(Path("store").absolute().as_uri())
    assert capfd.readouterr().out == ""


def test_a_server_that_hangs_holds_up_no_increment():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        called, finished = threading.Event(), threading.Event()
        calls = []

        def hang():
            with server, server.accept()[0]:
                called.set()
                finished.wait(120)

        def simulator(params, rng):
            assert called.wait(120)
            calls.append(server.fileno() != -1)
            if len(calls) == 30:
                finished.set()
            return rng.random()

        threading.Thread(target=hang).start()
        result = study(simulator, tracking=f"http://127.0.0.1:{server.getsockname()[1]}")
    assert calls == [True] * 30 and result.failures == 0


def test_the_final_status_follows_the_journal(tracking_uri, tmp_path):
    study(Scripted(tmp_path, {5: "interrupt"}))
    assert catch_up(tracking_uri).info.status == "KILLED"
    study(Scripted(tmp_path))
    assert catch_up(tracking_uri).info.status == "FINISHED"

    Path("killed").mkdir()
    lines = (study(out="other").folder / "journal.jsonl").read_text().splitlines(keepends=True)
    Path("killed", "journal.jsonl").write_text("".join(lines[:-5]))
    assert catch_up(tracking_uri, "killed").info.status == "KILLED"

    with pytest.raises(nkoray.SimulatorError):
        study(lambda params, rng: 1 / 0, out="broken")
    broken = catch_up(tracking_uri, "broken")
    assert (broken.info.status, broken.data.metrics) == ("FAILED", {"failures": 10, "increments spent": 10})
    assert len(all_runs(make_client(tracking_uri))) == 3


def test_a_deleted_experiment_is_left_deleted_and_a_moved_folder_keeps_its_run(tracking_uri):
    study()
    client = make_client(tracking_uri)
    client.delete_experiment(catch_up(tracking_uri).info.experiment_id)
    run = catch_up(tracking_uri)
    assert client.get_experiment(run.info.experiment_id).name == "nkoray (2)"
    shutil.move("study", "moved")
    assert catch_up(tracking_uri, "moved").info.run_id == run.info.run_id


def test_runs_are_named_by_what_differs_unless_their_user_has_renamed_them(tracking_uri):
    def named(out, **options):
        return catch_up(tracking_uri, study(out=out, name="bowl", budget=3, **options).folder).info.run_id

    client, first = make_client(tracking_uri), named("a")
    assert client.get_run(first).info.run_name == "bowl"
    runs = [first, named("b", seed=1)]
    assert [client.get_run(run).info.run_name for run in runs] == ["bowl (seed 0)", "bowl (seed 1)"]
    client.update_run(first, name="mine")
    runs += [named("c", seed=1), named("d", direction="maximize")]
    assert [client.get_run(run).info.run_name for run in runs] == [
        "mine",
        "bowl (seed 1, direction minimize, b)",
        "bowl (seed 1, direction minimize, c)",
        "bowl (seed 0, direction maximize, d)",
    ]


def test_the_experiment_that_was_set_in_mlflow_is_used_even_in_another_store(
    tracking_uri, mlflow_server, monkeypatch
):
    import mlflow

    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_ID"):
        monkeypatch.setenv(name, "")  # for their removal afterwards
    monkeypatch.setattr("mlflow.tracking.fluent._active_experiment_id", None)
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._tracking_uri", None)
    mlflow.set_tracking_uri(mlflow_server.uri)
    mlflow.set_experiment("mine")
    client, run_id = make_client(tracking_uri), study(tracking=tracking_uri, budget=3).mlflow_run_id
    assert client.get_experiment(client.get_run(run_id).info.experiment_id).name == "mine"


def test_named_outputs_and_the_budget_that_was_spent_reach_the_run(optimize, tracking_uri):
    def simulate(params, rng):
        return {"cost [$]": params["x"] + rng.normal(0, 0.01), "wait": 1 + rng.normal(0, 0.01)}

    goal = {"objective": "cost [$]", "constraints": ["wait <= 3"], "baseline": {"x": 0.9}, "method": "auto"}
    optimize(simulate, {"x": (0, 1)}, budget=44, **goal)
    result = optimize(simulate, {"x": (0, 1)}, budget=30, **goal)
    run = StudyRun(result.folder, tracking_uri)
    run_id = run.connect()
    run.send(last=True)
    data = make_client(tracking_uri).get_run(run_id).data
    assert (data.tags["budget"], data.tags["feasibility"]) == ("44", "confirmed")
    assert data.metrics[f"outputs/{safe_key('cost [$]')}"] == data.metrics["estimate"] == result.value
    assert data.metrics["margins/wait"] == pytest.approx(2, abs=0.05)
    assert data.metrics["gain"] == result.gain.value

    other = StudyRun(optimize(out=result.folder.with_name("other")).folder, tracking_uri).connect()
    assert (
        make_client(tracking_uri).get_run(other).data.tags["mlflow.runColor"] != data.tags["mlflow.runColor"]
    )
