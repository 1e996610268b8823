from nkoray.store.paths import durable_path


def test_only_paths_in_a_jobs_upload_are_moved(tmp_path, monkeypatch, caplog):
    upload = tmp_path / "session" / "runtime_resources" / "working_dir_files" / "_ray_pkg_1f"
    upload.mkdir(parents=True)
    monkeypatch.chdir(upload)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert durable_path("configs/../runs/a") == tmp_path / "nkoray" / "runs" / "a"
    assert str(tmp_path / "nkoray" / "runs" / "a") in caplog.text
    assert durable_path(tmp_path / "mine") == tmp_path / "mine"
