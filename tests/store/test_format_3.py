"""Folders written in format 3 must always open and resume. Never write them anew to make this pass."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from nkoray.config.study import read_study
from nkoray.store.stored import load_study
from tests.support.studies import records


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format_3"), tmp_path / "copy"))


def test_a_finished_study_opens_with_its_answer_and_history(folder):
    stored = load_study(folder / "swept")
    expected = json.loads((folder / "swept" / "result.json").read_text())
    opened = stored.result.to_dict() | {"folder": None}
    assert stored.header["format"] == 3 and {key: opened[key] for key in expected} == expected
    history = pd.read_csv(folder / "swept" / "history.csv")
    columns = ["increment", "stream", "scenario", "fidelity", "x", "cost", "wait", "late", "calls"]
    assert_frame_equal(stored.history[columns], history[columns], check_dtype=False, rtol=1e-12)


@pytest.mark.pinned
@pytest.mark.parametrize("name", ["swept", "drawn"])
def test_each_increment_is_read_with_the_conditions_that_it_ran_under(folder, name):
    """A table's scenarios are drawn from the streams, and are not in the journal."""
    history = load_study(folder / name).history.dropna(subset="cost")
    rows = records(folder / name)[0]
    assert np.allclose(history.ran_demand, [rows["scenarios"][each]["demand"] for each in history.scenario])
    assert history.ran_cells.tolist() == [rows["fidelities"][each]["cells"] for each in history.fidelity]


@pytest.mark.pinned
@pytest.mark.parametrize(("name", "budget"), [("swept", 75), ("drawn", 54)])
def test_a_finished_study_extends_and_a_killed_one_resumes(optimize, folder, name, budget):
    kept = records(folder / name)
    result = optimize(**read_study(folder / f"{name}.yaml", budget=budget).arguments)
    assert result.increments > sum(record["kind"] == "increment" for record in kept)
    assert not result.provisional and sorted(result.history.increment) == list(range(result.increments))
    assert records(folder / name)[: len(kept)] == kept
