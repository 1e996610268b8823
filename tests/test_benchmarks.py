"""The benchmarks are too slow to run here. These tests keep them importable, and in step with the docs."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from benchmarks import ROOT, find_benchmarks, module_name, recorded

BENCHMARKS = find_benchmarks()
OPTIONAL = {"cma", "cocoex", "mrg32k3a", "optuna", "pybads", "simopt", "torch"}


def run(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_imports(name):
    try:
        import_module(module_name(BENCHMARKS[name]))
    except ModuleNotFoundError as error:
        if error.name not in OPTIONAL:
            raise
        pytest.skip(f"{error.name} is not installed")


def test_the_listing_has_every_benchmark_under_the_page_that_gives_its_command():
    documented = {
        (f"docs/{page.name}", name)
        for page in ROOT.glob("docs/*.md")
        for name in re.findall(r"python -m benchmarks (\w+)", page.read_text("utf-8"))
    }
    listed = set()
    for section in run().stdout.split("\n\n")[1:]:
        page, *lines = section.splitlines()
        listed |= {(page, line.split()[0]) for line in lines}
    assert {name for _, name in listed} == {name for _, name in documented} == set(BENCHMARKS)
    assert listed <= documented


def test_arguments_reach_the_benchmark():
    assert "invalid int value: 'many'" in run("throughput", "--budget", "many").stderr


def test_an_unknown_name_is_refused_with_the_listing():
    refused = run("anwser")
    assert refused.returncode == 1
    assert "No benchmark is named 'anwser'" in refused.stderr and "\n  answer " in refused.stderr


@pytest.fixture
def complete(tmp_path, monkeypatch):
    """Completes the runs of a benchmark with two solvers, and returns those that were made and the table."""
    monkeypatch.setattr(recorded, "OWN_ROWS", tmp_path / "runs")
    runs = recorded.RecordedRuns(tmp_path / "toy.py", own=["auto"], peers={"peer": "numpy"})

    def complete(seeds, *arguments):
        made = []

        def solve(solver, seed):
            if seed < 0:
                raise KeyboardInterrupt
            made.append((solver, seed))
            return {"regret": seed / 4}

        table = runs.complete(solve, [{"seed": seed} for seed in seeds], runs.parser().parse_args(arguments))
        return made, list(table[["solver", "seed", "regret"]].itertuples(index=False, name=None))

    return complete


def test_an_interrupted_benchmark_makes_only_the_missing_runs(complete):
    with pytest.raises(KeyboardInterrupt):
        complete([1, -1, 2])
    made, table = complete([1, 2])
    assert made == [("auto", 2), ("peer", 1), ("peer", 2)]
    assert table == [("auto", 1, 0.25), ("auto", 2, 0.5), ("peer", 1, 0.25), ("peer", 2, 0.5)]


def test_redo_spares_other_cases_and_peers_that_are_not_named(complete, tmp_path):
    complete([1, 2])
    assert "auto" not in (tmp_path / "toy.csv").read_text()
    assert complete([2], "--redo")[0] == [("auto", 2)]
    assert complete([1, 2], "--redo", "peer")[0] == [("peer", 1), ("peer", 2)]


def test_a_solver_that_lacks_a_case_is_not_compared(complete):
    complete([1])
    assert {solver for solver, *_ in complete([1], "--solvers", "auto")[1]} == {"auto", "peer"}
    assert {solver for solver, *_ in complete([1, 2], "--solvers", "auto")[1]} == {"auto"}
