from pathlib import Path

from nkoray.store.paths import durable_path, keeping_current_folder


def test_only_paths_in_a_jobs_upload_are_moved(tmp_path, monkeypatch, caplog):
    upload = tmp_path / "session" / "runtime_resources" / "working_dir_files" / "_ray_pkg_1f"
    upload.mkdir(parents=True)
    monkeypatch.chdir(upload)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert durable_path("configs/../runs/a") == tmp_path / "nkoray" / "runs" / "a"
    assert str(tmp_path / "nkoray" / "runs" / "a") in caplog.text
    assert durable_path(tmp_path / "mine") == tmp_path / "mine"


def test_a_current_folder_that_ray_unpacks_anew_is_entered_again(tmp_path, monkeypatch):
    (upload := tmp_path / "upload").mkdir()
    monkeypatch.chdir(upload)
    with keeping_current_folder():
        upload.rmdir()
        upload.mkdir()
    assert Path.cwd() == upload
