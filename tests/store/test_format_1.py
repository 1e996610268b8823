"""Folders written in format 1 must always open and resume. Never write them anew to make this pass."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from nkoray.config.study import read_study
from nkoray.store.stored import load_study
from tests.support.studies import records


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy"))


def test_a_finished_study_opens_with_its_answer_and_history(folder):
    stored = load_study(folder / "eqi")
    expected = json.loads((folder / "eqi" / "result.json").read_text())
    opened = stored.result.to_dict() | {"folder": None}
    assert {key: opened[key] for key in expected} == expected
    history = pd.read_csv(folder / "eqi" / "history.csv")
    columns = ["increment", "point", "x", "servers", "policy", "value", "variance"]
    assert_frame_equal(stored.history[columns], history[columns], check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize(("name", "done", "budget"), [("eqi", 48, 54), ("auto", 38, 48)])
def test_a_finished_study_extends_and_a_killed_one_resumes(optimize, folder, name, done, budget):
    kept = records(folder / name)
    assert load_study(folder / name).result.increments == done
    result = optimize(**read_study(folder / f"{name}.yaml", budget=budget).arguments)
    assert result.stop_reason == "budget" and sorted(result.history.increment) == list(range(budget))
    assert records(folder / name)[: len(kept)] == kept
