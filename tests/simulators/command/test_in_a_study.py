"""What a study does with a command's setup and folders."""

import json
import os
from pathlib import Path

import pytest

import nkoray
from nkoray import Command, InputError
from nkoray.store.journal import Journal, read_journal

LINE = {"x": (0.0, 1.0)}
VALUE = {"pattern": r"(?P<value>\S+)"}


def echo(**setup):
    for name in ("a.in", "b.in"):
        Path(name).write_text(name)
    setup = {"env": {"LICENCE": "hunter2"}, "stdin": "a.in"} | setup
    return Command(["echo", "{seed}", "{x}"], files=["a.in", "b.in"], output=VALUE, **setup)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"env": {"LICENCE": "hunter3"}}, "env.LICENCE has changed"),
        ({"env": {"LICENCE": "hunter2", "MESH": "fine"}}, "env.MESH was added"),
        ({"env": None}, "env.LICENCE was removed"),
        ({"stdin": "b.in"}, 'simulator.stdin was "a.in" and is now "b.in"'),
    ],
)
def test_a_resume_with_another_env_or_stdin_is_refused_and_no_secret_is_stored(optimize, change, named):
    folder = optimize(echo(), LINE, budget=2).folder
    with pytest.raises(InputError, match=named):
        optimize(echo(**change), LINE, budget=3)
    assert not any(b"hunter" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_folders_from_before_the_setup_was_stored_resume(optimize, tmp_path):
    path = optimize(echo(), LINE, budget=2).folder / "journal.jsonl"
    header, *rest = read_journal(path)
    del header["simulator"]["setup"]
    path.unlink()
    with Journal(path) as journal:
        for record in (header, *rest):
            journal.append(record)
        journal.sync()
    assert optimize(echo(), LINE, budget=3).increments == 3

    def grid(repeats, **setup):
        problem = nkoray.Problem(name="echo", space=LINE, simulate=echo(**setup), truth=sum_of)
        config = {"problems": [problem], "methods": ["random"], "budget": 2, "repeats": repeats}
        return nkoray.bench(config, out="grid", workers=0, tracking=False, progress=False)

    grid(1)
    with pytest.raises(InputError, match="another problem"):
        grid(2, stdin="b.in")
    stored = json.loads(Path("grid/grid.json").read_text())
    del stored["definitions"]["problems"]["echo"]["simulator"]["setup"]
    Path("grid/grid.json").write_text(json.dumps(stored))
    assert len(grid(2)) == 2


def sum_of(params):
    return sum(params.values())


def test_after_a_stop_only_the_folders_of_failures_stay(optimize, tmp_path):
    check_the_folders_after_a_stop(optimize, tmp_path, workers=0)


@pytest.mark.slow
def test_and_so_it_is_on_a_replica(embedded_ray, optimize, tmp_path):
    check_the_folders_after_a_stop(optimize, tmp_path, workers=1)


def check_the_folders_after_a_stop(optimize, tmp_path, workers):
    """The runs leave a chain open, fail, and are interrupted."""
    script = f"""
        echo >> {tmp_path}/runs
        case $(wc -l < {tmp_path}/runs | tr -d ' ') in 2) exit 3;; 3) kill -INT {os.getpid()}; exec sleep 600;; esac
        echo $0
    """
    command = Command(["sh", "-c", script, "{x}", "{seed}"], output=VALUE, mode="cumulative")
    result = optimize(command, LINE, budget=5, method={"name": "lhs", "increments": 1}, workers=workers)
    assert result.stop_reason == "interrupted"
    [kept] = (result.folder / "work").iterdir()
    assert "exit status 3" in (kept / "nkoray-failure.txt").read_text()
