"""Nodes that are sick, lost, too small or without the study's disk, on a real cluster that this process joins."""

import functools
import itertools
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import nkoray
from nkoray import Command, InputError
from nkoray.cluster.connection import connect
from tests.support.cluster import wait_for
from tests.support.sickly import Licensed, Sickly
from tests.support.studies import records

pytestmark = pytest.mark.slow

LINE = {"x": (0.0, 1.0)}
SWEEP = {"name": "lhs", "increments": 1}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """The head has three CPUs and the program `solver`. The node `other` has one CPU, a GPU, and no solver."""
    from tests.support.cluster_host import Host

    solver = tmp_path_factory.mktemp("bin") / "solver"
    solver.write_text('#!/bin/sh\nwhile [ -e "$2" ]; do sleep 0.05; done\nsleep 0.05\necho "$1"\n')
    solver.chmod(0o755)
    host = Host()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEST_NODE", "")
        patch.chdir(tmp_path_factory.mktemp("nodes"))
        try:
            with patch.context() as head_only:
                head_only.setenv("PATH", str(solver.parent), prepend=os.pathsep)
                address = host.start_head(cpus=3, job_port=None)
            host.add_node("other", cpus=1, resources=None, num_gpus=1)
            with connect(address):
                yield host
        finally:
            host.cluster.shutdown()


@contextmanager
def running(study, *holds):
    """Yields the future of a study that runs beside the block. The `holds` are lifted at the block's end."""
    for hold in holds:
        hold.touch()
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(study)
        finally:
            for hold in holds:
                hold.unlink(missing_ok=True)


def test_a_node_without_the_program_is_named_set_aside_and_charges_nothing(host, optimize, tmp_path, caplog):
    """The sound replicas are slow to give a first result, so at first nothing but failures is known."""
    hold = tmp_path / "hold"
    command = Command(["solver", "{x}", hold, "{seed}"], output={"pattern": r"(?P<value>\S+)"})
    with running(lambda: optimize(command, LINE, budget=60, method=SWEEP, workers=4), hold) as study:
        wait_for(lambda: len(list(tmp_path.glob("study/work/*/nkoray-failure.txt"))) >= 3, "three failures")
    result = study.result()

    assert (result.increments, result.failures) == (60, 0)
    assert list(result.history.value) == list(result.history.x)
    node = host.nodes["other"].node_id[:8]
    assert f"(Ray node {node}) is set aside" in caplog.text and "could not be started" in caplog.text
    excused = records(result.folder, "excused")
    assert 3 <= len(excused) < 30 and all(node in record["node"] for record in excused)


@pytest.mark.own_cluster
def test_a_node_that_goes_bad_gets_another_chance_and_a_failing_region_is_charged_once(
    host, optimize, tmp_path, monkeypatch
):
    monkeypatch.setattr("nkoray.cluster.nodes.FIRST_REST_SECONDS", 0.5)
    simulator, hold = Sickly(tmp_path, edge=0.8), tmp_path / "hold-head"

    def sound_calls_on_other():
        return sum(node == "other" and not sick and x < 0.8 for node, x, sick in simulator.calls)

    with running(lambda: optimize(simulator, LINE, budget=300, method=SWEEP, workers=4), hold) as study:
        wait_for(sound_calls_on_other, "the other node to work")
        (tmp_path / "sick-other").touch()
        hold.unlink()
        wait_for(lambda: records(tmp_path / "study", "node"), "it to be set aside")
        # Not held: a node gets no new work while too many of its failures await the head's word.
        (tmp_path / "slow-head").touch()
        before = sound_calls_on_other()
        (tmp_path / "sick-other").unlink()
        wait_for(lambda: sound_calls_on_other() > before, "it to work again")
        (tmp_path / "slow-head").unlink()
    history = study.result().history
    assert sorted(history.increment) == list(range(300))
    assert list(history.error.notna()) == list(history.x > 0.8)


@pytest.mark.parametrize("crash", [False, True], ids=["raises", "crashes"])
@pytest.mark.own_cluster
def test_replicas_that_are_all_on_a_sick_node_find_the_sound_one(
    host, optimize, tmp_path, monkeypatch, crash
):
    """Even if the first to go there is killed as it starts."""
    monkeypatch.setattr("nkoray.cluster.replica_set.FIRST_PAUSE_SECONDS", 0.0)
    (tmp_path / "sick-head").touch()
    if not crash:
        (tmp_path / "mishap-other").touch()
    result = optimize(Sickly(tmp_path, crash=crash), LINE, budget=4, method=SWEEP, workers=1)
    assert (result.increments, result.failures) == (4, 0) and not (tmp_path / "mishap-other").exists()


@pytest.mark.own_cluster
def test_lost_nodes_are_no_strikes_against_an_increment(host, optimize, tmp_path, monkeypatch):
    monkeypatch.setattr("nkoray.cluster.nodes.GROWTH_SECONDS", 600.0)
    monkeypatch.setattr("nkoray.coordinator.triage.MAX_CRASHES", 1)  # One strike would be the last.
    simulator, names = Sickly(tmp_path), [f"spot{number}" for number in range(2)]

    options = {"budget": 1, "method": SWEEP, "workers": 1, "resources": {"spot": 1}}
    holds = [tmp_path / f"hold-{name}" for name in names]
    with running(lambda: optimize(simulator, LINE, **options), *holds) as study:
        for name in names:
            host.add_node(name, cpus=1, resources={"spot": 1})
            wait_for(lambda: any(node == name for node, *_ in simulator.calls), "work there")  # noqa: B023
            if name != names[-1]:
                host.remove_node(name)
    result = study.result()
    host.remove_node(names[-1])
    assert (result.increments, result.failures, len(simulator.calls)) == (1, 0, 2)


@pytest.mark.own_cluster
def test_restarts_back_off_and_outlast_a_held_licence(host, optimize, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("nkoray.cluster.replica_set.FIRST_PAUSE_SECONDS", 0.15)
    simulator = functools.partial(Licensed, str(tmp_path), 5)
    result = optimize(simulator, LINE, budget=3, workers=1, resources={"cpus": 2})
    assert (result.increments, result.failures) == (3, 0)
    times = [float(word) for word in (tmp_path / "attempts").read_text().split()]
    pauses = [later - earlier for earlier, later in itertools.pairwise(times[1:])]
    assert len(pauses) == 5 and all(pause >= 0.15 * 2**number for number, pause in enumerate(pauses))
    assert caplog.text.count("licence in use") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_logs_and_failed_runs_arrive_from_nodes_that_do_not_see_the_folder(host, optimize, tmp_path):
    script = """
        echo "solving $0"; echo "mesh" > debug.txt; head -c 3000000 /dev/zero > core
        case $0 in 1) echo "no convergence" >&2; exit 3;; 2) exec sleep 600;; esac
        echo "cost $0"
    """
    command = Command(["sh", "-c", script, "{n}", "{seed}"], output={"pattern": r"cost (?P<value>\S+)"})
    options = {"workers": 1, "resources": {"cpus": 2}, "method": SWEEP, "budget": 3}
    # This path is another folder for a process that has another current one.
    optimize(command, {"n": nkoray.Int(0, 2)}, out="/proc/self/cwd/a", increment_timeout=4, **options)
    folders = {(path / "nkoray-stdout.txt").read_text().strip(): path for path in Path("a/work").iterdir()}
    assert sorted(folders) == ["solving 1", "solving 2"]
    assert (folders["solving 1"] / "nkoray-stderr.txt").read_text() == "no convergence\n"
    assert (folders["solving 1"] / "debug.txt").read_text() == "mesh\n"
    assert (folders["solving 1"] / "core.tail").stat().st_size == 2**20
    assert "timed out" in (folders["solving 2"] / "nkoray-failure.txt").read_text()

    optimize(lambda params, rng: print("x" * 10**6) or 0.0, LINE, out="/proc/self/cwd/b", **options)
    assert Path("b/logs/replica-0.log").read_text() == ("x" * 10**6 + "\n") * 3


def test_a_replica_larger_than_any_node_is_refused(host, optimize, monkeypatch):
    monkeypatch.setattr("nkoray.cluster.nodes.GROWTH_SECONDS", 0.0)
    with pytest.raises(InputError, match=r"asks for 4 CPU.* at most 3 CPU.*sbatch --wait"):
        optimize(workers=1, resources={"cpus": 4})
    with pytest.raises(InputError, match="at most 3 CPU, 1 GPU"):
        run_grid(lambda params, rng: 0.0, resources={"gpus": 2})


def run_grid(simulator, repeats=2, **options):
    problem = nkoray.Problem(name="mine", space=LINE, simulate=simulator, truth=lambda params: params["x"])
    grid = {"problems": [problem], "methods": ["random"], "budget": 3, "repeats": repeats}
    return nkoray.bench(grid, out="grid", tracking=False, progress=False, **options)


def test_a_grid_gets_the_resources_that_it_asks_for(host):
    table = run_grid(lambda params, rng: 7.0 + int(os.environ["CUDA_VISIBLE_DEVICES"]), resources={"gpus": 1})
    assert list(table.status) == ["finished"] * 2 and list(table.value) == pytest.approx([7, 7])


def test_a_sick_node_fails_no_study_of_a_grid(host, tmp_path, caplog):
    (tmp_path / "sick-head").touch()
    table = run_grid(Sickly(tmp_path), repeats=12)
    assert list(table.status) == ["finished"] * 12
    assert "is set aside" in caplog.text and "Stale file handle" in caplog.text


def test_nor_does_one_that_fails_only_some_increments(host):
    def simulate(params, rng):
        assert os.environ["TEST_NODE"] == "other" or params["x"] < 0.7
        return params["x"]

    table = run_grid(simulate, repeats=6)
    assert list(table.failures) == [0] * 6 and "causes" not in Path("grid/studies.jsonl").read_text()


def test_nor_one_that_crashes_the_simulator(host, tmp_path):
    (tmp_path / "sick-head").touch()
    simulator = Sickly(tmp_path, crash=True)
    assert list(run_grid(simulator).status) == ["finished"] * 2
    assert any(sick for *_, sick in simulator.calls)
