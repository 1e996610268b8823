"""The files that a Python simulator lists are part of what defines its study."""

from pathlib import Path

import pytest

from nkoray import InputError
from nkoray.config.study import read_study


@pytest.fixture
def run(optimize):
    Path("tables").mkdir()
    Path("tables/demand.csv").write_bytes(b"1\n2\n")
    Path("listing.py").write_text("def simulate(params, rng): return params['x']")

    def run(budget, files="[tables]"):
        simulator = f"{{python: listing.py:simulate, files: {files}}}"
        Path("study.yaml").write_text(f"simulator: {simulator}\nspace: {{x: [0, 1]}}\nbudget: {budget}")
        return optimize(read_study("study.yaml").arguments["simulator"], budget=budget)

    return run


@pytest.mark.parametrize("budget", [4, 6])
def test_a_changed_file_is_refused_until_it_is_restored(run, budget):
    run(4)
    Path("tables/demand.csv").write_bytes(b"1\n3\n")
    with pytest.raises(InputError, match=r"tables/demand\.csv has changed"):
        run(budget)
    Path("tables/demand.csv").write_bytes(b"1\r\n2\r\n")
    assert run(budget).increments == budget


def test_a_new_file_in_a_listed_folder_is_refused_but_a_cache_is_not(run):
    run(4)
    Path("tables/__pycache__").mkdir()
    Path("tables/__pycache__/reader.pyc").write_bytes(b"\0")
    run(5)
    Path("tables/more.csv").write_text("3")
    with pytest.raises(InputError, match=r"tables/more\.csv"):
        run(6)


def test_a_study_that_recorded_no_files_resumes(run):
    run(4, files="[]")
    assert run(6).increments == 6
