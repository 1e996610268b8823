from pathlib import Path

import pytest

import nkoray
from nkoray import InputError
from nkoray.cluster.resources import Resources
from nkoray.store.paths import durable_path, keeping_current_folder
from tests.support.cluster import free_port
from tests.support.studies import SPACE, bowl

MISTAKES = [
    {"workers": -1},
    {"workers": 5000},
    {"timeout": 0},
    {"increment_timeout": "soon"},
    {"name": ""},
    {"out": "s3://bucket/study"},
    {"tracking": "./mlruns"},
    {"tracking": 1},
    {"address": 6379},
    {"coarse_cost": 0.1},
    {"resources": 4},
    {"resources": {"memory": 8}},
    {"resources": {"cpus": 1.5}},
    {"resources": {"cpus": 0}},
    {"resources": {"cpus": 100_000}},
    {"resources": {"licence": 1}},
]


@pytest.mark.parametrize("mistake", MISTAKES, ids=str)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, mistake):
    with pytest.raises(InputError, match=f"^{next(iter(mistake))}"):
        nkoray.optimize(bowl, SPACE, budget=10, **mistake)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("address", "cause"),
    [("127.0.0.1:{}", "nothing answers"), ("http://127.0.0.1:{}", "job server"), ("127.0.0.1", "host:port")],
)
def test_a_wrong_address_is_refused_at_once(optimize, address, cause):
    with pytest.raises(InputError, match=cause):
        optimize(workers=1, address=address.format(free_port()))


def test_cokriging_with_nothing_coarse_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="coarse"):
        nkoray.optimize(bowl, SPACE, budget=10, method={"name": "spo", "model": "cokriging"})
    assert not list(tmp_path.iterdir())


def test_a_named_study_has_one_folder_and_a_nameless_one_a_new_folder(optimize, tmp_path):
    assert optimize(out=None, name="../<b>é").folder == tmp_path / "runs" / "b-é"
    first, second = (optimize(out=None).folder for _ in range(2))
    assert first != second and first.parent == tmp_path / "runs" and first.name.startswith("bowl-")


def test_room_is_counted_node_by_node():
    resources = Resources.read({"cpus": 4, "gpus": 0.5, "memory": "2GiB", "licence": 1})
    assert resources.actor_options() == {
        "num_cpus": 4,
        "num_gpus": 0.5,
        "memory": 2**31,
        "resources": {"licence": 1},
    }
    node = {"CPU": 11, "GPU": 4, "memory": 2**35, "licence": 5}
    assert resources.room([node, node, node | {"licence": 0}, {"CPU": 64}]) == 4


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
