"""Folders written in format 2 must always open and resume. Never write them anew to make this pass."""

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
    return Path(shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "copy"))


def test_a_finished_study_opens_with_its_answer_and_history(folder):
    stored = load_study(folder / "goals")
    expected = json.loads((folder / "goals" / "result.json").read_text())
    opened = stored.result.to_dict() | {"folder": None}
    assert opened["requirements"][0].pop("needed") is None  # which is newer than this study
    assert stored.header["format"] == 2 and {key: opened[key] for key in expected} == expected
    history = pd.read_csv(folder / "goals" / "history.csv")
    columns = ["increment", "stream", "x", "servers", "value", "cost", "service", "service_variance", "trips"]
    assert_frame_equal(stored.history[columns], history[columns], check_dtype=False, rtol=1e-12)


@pytest.mark.pinned
def test_a_study_that_was_cut_while_confirming_goes_on_with_the_same_answer(optimize, folder):
    kept, journal = records(folder / "goals"), folder / "goals" / "journal.jsonl"
    last = [row for row, record in enumerate(kept) if record["kind"] == "increment"][-4]
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[: last + 1]))
    assert [record["phase"] for record in kept[:last] if record["kind"] == "plan"][-1] == "confirm"
    result, answer = optimize(**read_study(folder / "goals.yaml").arguments), kept[-1]["answer"]
    assert result.params == answer["params"]
    at_answer = result.history[result.history["x"] == answer["params"]["x"]]
    fixed = next(each["memory"]["confirmation"] for each in kept if each.get("phase") == "confirm")
    fresh = at_answer["value"][int(fixed["answer"]["tries"]) :].dropna()  # Two of its runs fail.
    assert len(fresh) > 10 and result.value == pytest.approx(fresh.mean())


@pytest.mark.pinned
@pytest.mark.parametrize(("name", "budget"), [("goals", 70), ("timed", 60)])
def test_a_finished_study_extends_and_a_killed_one_resumes(optimize, folder, name, budget):
    kept = records(folder / name)
    assert 0 < load_study(folder / name).result.increments < budget
    result = optimize(**read_study(folder / f"{name}.yaml", budget=budget).arguments)
    assert result.stop_reason == "budget" and sorted(result.history.increment) == list(range(budget))
    assert records(folder / name)[: len(kept)] == kept
