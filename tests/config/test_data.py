import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray import Choice, InputError, Int, Optimizer
from nkoray.config.data import read_data
from nkoray.config.rows import EarlierResult
from nkoray.files import write_csv
from nkoray.readers.table import MAX_DATA_BYTES, MAX_ROWS
from nkoray.space import Space

SPACE = Space({"débit": (-1, 5000), "n": Int(1, 9), "policy": Choice(["no", "a;b, c"]), "fixed": (2, 2)})
ROWS = [
    ["débit", "n", "policy", "value", "sd", "increments", "fidelity"],
    ["-0.25", "3", "no", "1234.5", "0.5", "4", "fine"],
    ["1.125", "9", "a;b, c", "-1e-06", "", "", "coarse"],
]
EXPECTED = [
    EarlierResult({"débit": -0.25, "n": 3, "policy": "no", "fixed": 2.0}, 1234.5, 0.25, 4, False),
    EarlierResult({"débit": 1.125, "n": 9, "policy": "a;b, c", "fixed": 2.0}, -1e-6, None, 1, True),
]


def saved(rows=ROWS, cell=str, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([cell(item) for item in row] for row in rows)
    return text.getvalue()


def with_commas(cell):
    return cell.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, space=SPACE):
        (tmp_path / "old.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(tmp_path / "old.csv", Space(space))

    return read


VARIANTS = {
    "clean": saved(),
    "byte-order mark": saved().encode("utf-8-sig"),
    "unicode text": saved(delimiter="\t").encode("utf-16"),
    "code page": saved().encode("cp1252"),
    "decomposed accent": saved().replace("é", "e\u0301"),
    "old Mac": saved(lineterminator="\r"),
    "semicolons": saved(delimiter=";"),
    "decimal commas": "sep=;\n" + saved(cell=with_commas, delimiter=";"),
    "quoted decimal commas": saved(cell=with_commas),
    "thousands": saved(cell=lambda cell: cell.replace("1234", "1,234")),
    "European thousands": saved(cell=lambda cell: with_commas(cell).replace("1234", "1.234"), delimiter=";"),
    "spaced thousands": saved(cell=lambda cell: cell.replace("1234", "1\u202f234").replace("-0", "−0")),
    "upper case": saved(cell=str.upper),
    "padded": saved(cell=" {} ".format, quoting=csv.QUOTE_ALL),
    "whole numbers as floats": saved().replace(",3,", ",3.00,"),
    "title and blank rows": 'My "results; n, 2024\n,,\n\n' + saved().replace("\n", "\n,,,\n\n"),
    "reordered and indexed": saved([["", *row[::-1], ""] for row in ROWS]),
    "header as a comment": "# " + saved(cell=lambda cell: cell or "nan", delimiter=" "),
    "comment above the header": "# débit n policy value\n" + saved(),
    "joined files": saved([ROWS[0], ROWS[1], ROWS[0], ROWS[2]]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, caplog, variant):
    assert repr(read(VARIANTS[variant])) == repr(EXPECTED)
    assert caplog.text == ""


def test_a_dataframe_reads_as_its_file():
    frame = pd.read_csv(io.StringIO(saved()))
    assert read_data(frame, SPACE) == read_data(frame.set_index(["n", "policy"]), SPACE) == EXPECTED
    with pytest.raises(InputError, match="the DataFrame, row 1: n: 90 is outside 1 to 9"):
        read_data(frame.assign(n=[3, 90]), SPACE)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(-1e90, 1e90), min_size=1, max_size=4), st.sampled_from(["", ";", "\t", " "]))
def test_no_digit_is_lost(tmp_path_factory, values, separator):
    rows = [["x", "value"], *(["0.5", repr(value)] for value in values)]
    path = tmp_path_factory.getbasetemp() / "digits.csv"
    path.write_text(saved(rows, with_commas, delimiter=separator) if separator else saved(rows))
    assert [result.value for result in read_data(path, Space({"x": (0, 1)}))] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;value\n1;1,234", "line 2: '1,234' may be 1.234 or 1234"),
        ("x;value\n1;1.234", "line 2: '1.234' may be 1.234 or 1234"),
        ('x,value\n0.5,"1,234"', "line 2: value: '1,234' may be"),
        ("x;value\n0,5;0.25", "line 2: '0,5' has a decimal comma, but '0.25'"),
        ("x,value\n0,5,1,25", "line 2: 4 cells under a header of 2"),
        ("x,value\n\n0.5,12%", "line 3: value: '12%' is not a number"),
        ("x,value\n0.5,1\nTotal,1", "line 3: x: 'Total' is not a number"),
        ("x,value\n,1", "line 2: x: the cell holds no number"),
        ("x,value\n1.5,1", "line 2: x: 1.5 is outside 0 to 1"),
        ('x,value\n0.5,"1\n0.6,2', "line 2: not valid CSV"),
        ("x,value,sd\n0.5,1,-1", "line 2: sd must be"),
        ("x,value,increments\n0.5,1,2.5", "line 2: increments must be a whole number"),
        ("x,value,fidelity\n0.5,1,course", "Did you mean 'coarse'"),
        ("x,valeu\n0.5,1", "no column 'value'.*Rename 'valeu'"),
        ("0.5,1\n0.6,2", "no column 'x'"),
        ("x,value,value\n0.5,1,2", "'value' 2 times"),
        ("x,value,sd,variance\n0.5,1,1,1", "both the columns"),
        ("x,value\n0.5,#N/A", "holds no result: of its rows, 1 have no value"),
        ("\n\n", "holds no table"),
        pytest.param("x,value\n" + "0,1\n" * (MAX_ROWS + 1), "limit of 1,000,000 rows", id="rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=rf"^data: .*old\.csv.*{message}"):
        read(content, {"x": (0, 1)})


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_DATA_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MiB"):
        read_data(tmp_path / "big.csv", SPACE)


def test_whatever_is_left_out_is_said(read, caplog):
    results = read("T,t,value,error,varience\n1,2,3,0.1,1\n1,2,nan,,\n", {"t": (2, 3), "T": (0, 1)})
    assert results == [EarlierResult({"t": 2, "T": 1}, 3)]
    assert "1 have no value (the first is line 3)" in caplog.text
    assert "not read: error, varience" in caplog.text


def test_a_history_gives_each_chains_last_estimate_even_after_sorting(tmp_path, caplog):
    awkward = Choice(["=1+1", "-a", "'@b", 'q"\n,', None, True, -1, 1, 2.5])
    space = {"=x": (0, 1), "value": Int(1, 3), "kind": awkward}
    optimizer = Optimizer(space, 98, method="random")
    expected, rng = [], np.random.default_rng(0)
    while increment := optimizer.ask():
        if increment.id % 7 == 0:
            optimizer.fail(increment, "=crashed,\nbadly")
        else:
            expected.append(EarlierResult(dict(increment.params), rng.normal(), rng.random()))
            optimizer.tell(increment, (expected[-1].value, expected[-1].variance), chain=increment.id)
    history = optimizer.result().history
    continued = history.iloc[[1, 1]].assign(increment=[99, 98], value=[7.0, 8.0], variance=[0.25, 0.5])
    history = pd.concat([continued, history])
    expected[0] = EarlierResult(expected[0].params, 7.0, 0.25, increments=3)
    assert len({repr(result.params["kind"]) for result in expected}) == len(awkward.choices)

    write_csv(tmp_path / "history.csv", history)
    assert repr(read_data(tmp_path, Space(space))) == repr(read_data(history, Space(space))) == repr(expected)
    assert "14 have no value" in caplog.text and "not read" not in caplog.text

    narrowed = read_data(history, Space(space | {"=x": (0, 0.5)}))
    assert narrowed == [result for result in expected if result.params["=x"] <= 0.5]
    assert "lie outside the space" in caplog.text
