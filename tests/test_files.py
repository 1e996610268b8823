import csv
import errno
import json
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray.files import escape_cell, unescape_cell, write_atomic, write_csv, write_json
from nkoray.store.grid.record import GridRecord


def test_formulas_become_text_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@SUM(A1)", "plain, é"], "value": [-1.5, 0.1 + 0.2, math.nan]})
    write_csv(tmp_path / "table.csv", table)
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=name", "value"],
            ["'=1+1", "-1.5"],
            ["'@SUM(A1)", "0.30000000000000004"],
            ["plain, é", ""],
        ]
    assert table.iloc[0, 0] == "=1+1"


@pytest.mark.parametrize("rows", [0, 3, 7])
def test_a_table_that_is_written_in_parts_has_one_header_and_every_row(tmp_path, monkeypatch, rows):
    monkeypatch.setattr("nkoray.files._ROWS_AT_ONCE", 3)
    write_csv(tmp_path / "table.csv", pd.DataFrame({"n": range(rows), "text": ["=a"] * rows}))
    assert (tmp_path / "table.csv").read_text().split() == ["n,text", *(f"{n},'=a" for n in range(rows))]


@settings(derandomize=True, database=None)
@given(st.text("'=+-@\t\ra1"))
def test_escaping_can_be_undone(text):
    assert not escape_cell(text).startswith(("=", "+", "-", "@", "\t", "\r"))
    assert unescape_cell(escape_cell(text)) == text


def test_json_has_no_nan(tmp_path):
    write_json(tmp_path / "a.json", {"interval": (math.nan, math.inf), "value": 1.0})
    assert json.loads((tmp_path / "a.json").read_text()) == {"interval": [None, None], "value": 1.0}


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    write_atomic(tmp_path / "file", "old")
    with pytest.raises(TypeError):
        write_atomic(tmp_path / "file", None)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


def test_a_full_disk_is_named_with_its_file_and_the_cure(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match=r"result\.json: No space.*make room"):
        write_json(tmp_path / "result.json", {})
    with pytest.raises(OSError, match=r"studies\.jsonl: No space.*make room"):
        GridRecord(tmp_path).append([{"study": "a"}])
