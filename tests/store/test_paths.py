import pytest

from nkoray.cli import main
from nkoray.store.paths import durable_path
from tests.support.studies import records


def test_only_paths_in_a_jobs_upload_are_moved(tmp_path, monkeypatch, caplog):
    upload = tmp_path / "session" / "runtime_resources" / "working_dir_files" / "_ray_pkg_1f"
    upload.mkdir(parents=True)
    monkeypatch.chdir(upload)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert durable_path("configs/../runs/a") == tmp_path / "nkoray" / "runs" / "a"
    assert str(tmp_path / "nkoray" / "runs" / "a") in caplog.text
    assert durable_path(tmp_path / "mine") == tmp_path / "mine"


def test_a_job_reads_the_results_of_an_earlier_job_or_says_why_it_cannot(
    tmp_path, monkeypatch, capsys, optimize
):
    upload = tmp_path / "runtime_resources" / "working_dir_files" / "_ray_pkg_1"
    upload.mkdir(parents=True)
    monkeypatch.chdir(upload)
    monkeypatch.setenv("HOME", str(tmp_path))
    (upload / "study.yaml").write_text(
        "simulator: {problem: branin}\nbudget: 5\ndata: runs/old/history.csv\ntracking: false\n"
    )
    with pytest.raises(SystemExit):
        main(["run", "study.yaml"])
    assert (
        "It lacks what .gitignore, .rayignore and the runtime env's `excludes` name"
        in capsys.readouterr().err
    )

    optimize(out="runs/old")
    assert len(records(optimize(data="runs/old/history.csv").folder)[0]["data"]) == 30
