"""`nkoray steer`, and what a resume makes of it."""

import shutil
from pathlib import Path

import pytest

from nkoray import InputError, load
from nkoray.store.requests import pending, submit
from tests.support.cli import nkoray
from tests.support.cluster import end_tree, wait_for
from tests.support.studies import records, start_script

HINT = {"x": 0.123, "y": 0.456}
SCRIPT = """
def slow(params, rng):
    time.sleep(0.05)
    return bowl(params, rng)
nkoray.optimize(slow, SPACE, budget=100_000, workers=1, out="study", tracking=False, progress=False)
"""


def at_the_hint(history):
    return int(((history.x == HINT["x"]) & (history.y == HINT["y"])).sum())


@pytest.mark.slow
@pytest.mark.own_cluster
def test_a_study_on_ray_is_steered_killed_and_resumed_with_nothing_lost_or_done_twice(capfd, tmp_path):
    def steer(*arguments):
        ran = nkoray(capfd, "steer", "study", *arguments)
        assert ran.status == 0
        wait_for(lambda: not pending(Path("study")), "the request to be taken")

    def replicas(count):
        return {each["replica"] for each in records("study", "increment")[-count:]}

    script = start_script(tmp_path, SCRIPT)
    try:
        wait_for(lambda: records("study", "increment"), "a result")
        steer("--try", "x=0.123,y=0.456", "--workers", 3, "--budget", 50_000)
        wait_for(lambda: replicas(20) == {0, 1, 2}, "three replicas")
        steer("--workers", 2, "--time-budget", "1h")
        wait_for(lambda: replicas(20) == {0, 1}, "two replicas")
    finally:
        end_tree(script)
        script.communicate()
    before, taken = records("study", "increment"), records("study", "steer")
    submit(Path("study"), taken[0]["id"], {"try": [HINT]})  # As if the kill had come before its removal.
    assert "not running" in nkoray(capfd, "steer", "study", "--finish").out

    script = start_script(tmp_path, SCRIPT)
    try:
        assert script.communicate(timeout=300) and script.returncode == 0
    finally:
        end_tree(script)
    result, resumed = load("study"), records("study", "start")[1]
    assert (resumed["budget"], resumed["workers"], resumed["time_budget"]) == (50_000, 2, 3600)
    assert records("study", "increment")[: len(before)] == before
    assert sorted(result.history.increment) == list(range(result.increments))
    assert [each["changes"]["budget"] for each in records("study", "steer")[2:]] == [result.increments]
    assert sum("tried" in plan for plan in records("study", "plan")) == 1 and at_the_hint(result.history)
    assert result.confirmed and not result.provisional and not pending(Path("study"))


def test_a_steered_budget_stands_until_the_command_gives_another(optimize, capfd):
    optimize(budget=10)
    assert nkoray(capfd, "steer", "study", "--budget", 15).status == 0
    assert [optimize(budget=budget).increments for budget in (10, 10, 20)] == [15, 15, 20]
    assert len(records("study", "start")) == 3


def test_a_resume_may_add_to_start_and_each_is_tried_once(optimize):
    first = {"x": 0.5, "y": 0.5}
    optimize(method="auto", budget=15, start=[first])
    for budget in (22, 25):
        history = optimize(method="auto", budget=budget, start=[first, HINT]).history
    assert sum("tried" in plan for plan in records("study", "plan")) == 1 and at_the_hint(history)
    assert load("study").history.equals(history)
    with pytest.raises(InputError, match="start was"):
        optimize(method="auto", budget=30, start=[HINT])


@pytest.mark.parametrize("study", ["format_1/confirmed", "format_2/goals"])
def test_studies_of_older_formats_are_steered(capfd, monkeypatch, study):
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)
    form, name = study.split("/")
    shutil.copytree(Path(__file__).parents[1] / "store" / form, ".", dirs_exist_ok=True)
    spent = load(name).increments
    assert nkoray(capfd, "steer", name, "--budget", spent + 2).status == 0
    assert nkoray(capfd, "run", f"{name}.yaml", "--out", name, "--workers", 0).status == 0
    assert load(name).increments == spent + 2


def test_a_bad_request_is_refused_at_once_or_else_in_the_journal(optimize, capfd):
    optimize(method="auto", budget=3)
    for arguments, words in [
        ([], "nothing to do"),
        (["--try", "x=2,y=0"], "at most 1.0"),
        (["--try", "x=0.5,z=0"], "no parameter 'z'"),
        (["--try", "0.5"], "NAME=VALUE"),
        (["--budget", 0], "--budget"),
        (["--time-budget", "soon"], "--time-budget"),
        (["--finish", "--budget", 9], "contradicts"),
    ]:
        ran = nkoray(capfd, "steer", "study", *arguments)
        assert ran.status == 2 and words in ran.err
    assert not pending(Path("study"))
    submit(Path("study"), "a", {"workers": 4})
    submit(Path("study"), "b", {}).write_text('{"budg')
    assert optimize(method="auto", budget=4).increments == 4
    assert ["is refused" in each["answer"] for each in records("study", "steer")] == [True, True]
