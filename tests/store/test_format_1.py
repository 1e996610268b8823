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


@pytest.mark.parametrize(("done", "budget"), [(50, 80), (77, 80), (80, 100)])
def test_the_released_default_goes_on_from_its_search_its_confirmation_and_its_end(
    optimize, folder, done, budget
):
    kept, journal = records(folder / "confirmed"), folder / "confirmed" / "journal.jsonl"
    last = [row for row, record in enumerate(kept) if record["kind"] == "increment"][done - 1]
    if done < 80:
        journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[: last + 1]))
    result = optimize(**read_study(folder / "confirmed.yaml", budget=budget).arguments)
    assert result.increments == budget and not result.provisional
    if done == 77:
        assert result.params == kept[-1]["answer"]["params"]
        assert result.value == pytest.approx(result.history["value"][-5:].mean())
