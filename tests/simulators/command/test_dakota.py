"""Dakota 6.24 ran dakota/study.in, with and without `aprepro`, and wrote the other files beside the driver."""

from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from nkoray import Choice, Command, InputError, Int
from nkoray.config.study import read_study
from nkoray.simulators import IncrementFailure
from nkoray.space import Space

FOLDER = Path(__file__).with_name("dakota")
SPACE = Space({"thickness": (-1, 5), "layers": Int(1, 6), "alloy": Choice(["brass", "steel"])})


def run(command, params, work):
    with closing(command.start(work)) as runner:
        return runner.run(params, 0, 0).value


@pytest.mark.parametrize("form", ["standard", "aprepro"])
def test_a_driver_gets_the_file_that_dakota_writes_and_gives_the_same_results(form, tmp_path):
    dakota = {
        "responses": ["cost", "stress"],
        "analysis_components": ["mesh.dat"],
        "aprepro": form == "aprepro",
    }
    command = Command(["./driver.sh"], dakota=dakota, keep_folders=True, folder=FOLDER)
    assert [warning[:6] for warning in command.check(SPACE)] == ["{seed}"]
    for row in pd.read_csv(FOLDER / "dakota_tabular.dat", sep=r"\s+").to_dict("records"):
        params, work = {name: row[name] for name in SPACE.names}, tmp_path / str(row["%eval_id"])
        if pd.isna(row["cost"]):
            with pytest.raises(IncrementFailure, match="the driver reports a failure"):
                run(command, params, work)
        else:
            expected = {name: (pytest.approx(row[name]), None) for name in ("cost", "stress")}
            assert run(command, params, work) == expected
    [written] = tmp_path.glob("1/*/params.in")
    assert written.read_text() == (FOLDER / f"params.{form}").read_text()


@pytest.mark.parametrize(
    "results", ["1.5\n-2D0\n", "1.5 f1 -2 f2", "-2 b\n1.5 a", "1.5 a\n-2\n[ 3 4 ]\n[ 5 6 ]"]
)
def test_results_are_read_by_label_or_else_in_order(results, tmp_path):
    Path("study.yaml").write_text(
        "space: {x: [0, 1]}\nbudget: 9\nobjective: both\nsimulator:\n"
        "  command: [sh, -c, 'grep -q \" run$\" $0 && cp given out']\n  files: [given]\n  derived: {run: seed}\n"
        "  dakota: {responses: [a, b], results_file: out}\n  outputs: {both: {formula: a + b}}\n"
    )
    Path("given").write_text(results)
    command = read_study("study.yaml").arguments["simulator"]
    assert command.check(Space({"x": (0, 1)})) == []
    assert run(command, {"x": 0.5}, tmp_path) == {"a": (1.5, None), "b": (-2, None), "both": (-0.5, None)}


def test_a_missing_response_shifts_no_other(tmp_path):
    with pytest.raises(IncrementFailure, match="holds 1 values, but dakota names 2"):
        run(Command(["sh", "-c", "echo 1 >$1"], dakota=["a", "b"]), {"x": 0.5}, tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dakota": True}, "name each response"),
        ({"dakota": ["a", "a"]}, "name each response once"),
        ({"dakota": {"response": ["a"]}}, "Did you mean 'responses'"),
        ({"dakota": {"responses": ["a"], "results_file": "../out"}}, "plain file name"),
        ({"dakota": ["a"], "mode": "cumulative"}, "Remove output and mode"),
        ({"dakota": ["a"], "outputs": {"a": {"json": "a"}}}, "already a response"),
        ({"dakota": ["peak stress"]}, "as one word"),
    ],
)
def test_a_wrong_description_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Command(["true"], **options).check(SPACE)
