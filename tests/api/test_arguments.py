import pytest

import nkoray
from nkoray import InputError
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
    {"coarse_simulator": bowl, "coarse_cost": 0.1, "method": "aei"},
    {"coarse_simulator": bowl, "coarse_cost": 0.1, "method": {"name": "spo", "model": "forest"}},
    {"resources": 4},
    {"resources": {"memory": 8}},
    {"resources": {"cpus": 1.5}},
    {"resources": {"cpus": 0}},
    {"resources": {"cpus": 100_000}},
    {"resources": {"licence": 1}},
]


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda mistake: str(mistake).replace(str(bowl), "bowl"))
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


def test_a_study_that_began_with_an_unused_coarse_simulator_resumes(optimize, monkeypatch, caplog):
    coarse = {"coarse_simulator": bowl, "coarse_cost": 0.1, "method": "random"}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("nkoray.api.preparing.runs_coarse", lambda method: True)
        optimize(budget=5, **coarse)
    assert optimize(budget=8, **coarse).increments == 8
    assert "the method random never runs it" in caplog.text


def test_a_goal_of_more_outputs_than_a_simulator_may_give_is_refused(optimize, tmp_path):
    targets = {f"t{index}": 1 for index in range(200)}
    nkoray.Optimizer(SPACE, 10, targets=targets)
    with pytest.raises(InputError, match=r"^constraints: the goal names 201 outputs"):
        nkoray.Optimizer(SPACE, 10, targets=targets, constraints=["more <= 1"])
    with pytest.raises(InputError, match=r"^targets: the goal names 201 outputs.*at most 200"):
        optimize(method="auto", targets=targets | {"more": 1})
    assert not list(tmp_path.iterdir())


def test_a_study_that_began_with_too_many_targets_opens(optimize, monkeypatch):
    monkeypatch.setattr("nkoray.api.preparing.check_goal", lambda study: None)
    with pytest.raises(InputError, match="plain number"):
        optimize(method="auto", targets={f"t{index}": 1 for index in range(500)})
    assert nkoray.load("study").increments == 0


def test_a_named_study_has_one_folder_and_a_nameless_one_a_new_folder(optimize, tmp_path):
    assert optimize(out=None, name="../<b>é").folder == tmp_path / "runs" / "b-é"
    first, second = (optimize(out=None).folder for _ in range(2))
    assert first != second and first.parent == tmp_path / "runs" and first.name.startswith("bowl-")
