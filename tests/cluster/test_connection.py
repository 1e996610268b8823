from pathlib import Path

from nkoray.cluster.connection import keeping_current_folder


def test_a_current_folder_that_ray_unpacks_anew_is_entered_again(tmp_path, monkeypatch):
    (upload := tmp_path / "upload").mkdir()
    monkeypatch.chdir(upload)
    with keeping_current_folder():
        upload.rmdir()
        upload.mkdir()
    assert Path.cwd() == upload
