from pathlib import Path

import pandas as pd
import pytest

from nkoray import InputError
from nkoray.optimizer.conditions import check_fidelities, check_scenarios

DAYS = {
    "calm": {"demand": 1.05, "callers": 1200, "wet": False, "scenario_weight": 5},
    "Fête": {"demand": 0.5, "callers": 640, "wet": True},
}
HEADER = "scenario,demand,callers,wet,scenario_weight\n"
PLAIN = HEADER + "calm,1.05,1200,false,5\nFête,0.5,640,true,\n"


def read(text, encoding="utf-8"):
    Path("days.csv").write_bytes(text.encode(encoding))
    return check_scenarios("scenarios", "days.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        ("Days of the year\n\n" + PLAIN.replace(",", "\t"), "utf-16"),
        ("".join(f",{line}\n" for line in PLAIN.splitlines()), "utf-8"),
        (PLAIN.removeprefix("scenario"), "utf-8"),
        (
            "Name;demand;callers;wet;Scenario weight\r\ncalm;1,05;1 200;FALSE;5\r\nFête;0,5;640;TRUE;\r\n",
            "cp1252",
        ),
    ],
)
def test_a_file_is_read_however_it_was_saved(text, encoding):
    rows = read(text, encoding)
    assert rows == DAYS and type(rows["calm"]["callers"]) is int


def test_a_frame_and_a_list_give_the_same_rows():
    assert check_scenarios("scenarios", pd.DataFrame.from_dict(DAYS, orient="index")) == DAYS
    assert check_scenarios("scenarios", [{"name": name} | row for name, row in DAYS.items()]) == DAYS
    assert list(check_scenarios("scenarios", list(DAYS.values()))) == ["0", "1"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "Total,1.55,1840,true,6\n", "line 4: scenario: 'Total' seems to add up"),
        (PLAIN.replace("0.5", ""), "line 3: demand: the cell holds no value"),
        (PLAIN.replace("0.5", "N/A"), "line 3: demand: the cell holds no value"),
        (PLAIN.replace("0.5", "half"), "line 3: demand: 'half' is not a number"),
        (PLAIN.replace("Fête", "calm"), "'calm' is empty or used twice"),
        (PLAIN.replace("false,5", "false,0"), "the scenario_weight of 'calm'"),
        ("demand,scenario_wieght\n1,2\n", "Did you mean 'scenario_weight'"),
        (HEADER, "there are 0 rows"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=f"^scenarios: .*({words})"):
        read(text)


def test_the_finest_level_comes_last():
    with pytest.raises(InputError, match="Put the finest last"):
        check_fidelities("fidelities", {"full": {"relative_cost": 1}, "rough": {"relative_cost": 0.1}})
