import json
from pathlib import Path

import pandas as pd
import pytest

import nkoray
from nkoray.config.study import read_study
from nkoray.grids.tables import comparisons, summary
from nkoray.problems import PROBLEMS
from nkoray.store.grid.folder import read_header
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.results import GridResults
from tests.support.studies import SPACE, warehouse

pytestmark = pytest.mark.usefixtures("words_only")


def bench(problems, methods=("auto",)):
    config = {"problems": problems, "methods": list(methods), "budget": 20, "repeats": 2}
    return nkoray.bench(config, out="grid", workers=0, tracking=False, progress=False)


def test_a_grid_gives_the_true_feasibility_of_each_answer():
    own = {"name": "own", "simulator": warehouse, "space": SPACE, "objective": "cost"}
    table = bench(["gramacy", own | {"constraints": ["service >= 2"]}, "branin"])
    assert set(table.status) == {"finished"} and table[table.problem == "branin"].feasible.isna().all()
    for row in table[table.problem == "gramacy"].itertuples():
        wave = PROBLEMS["gramacy"].true_outputs(json.loads(row.answer))["wave"]
        assert (row.feasible, row.violation, pd.isna(row.regret)) == (wave <= 0, max(wave, 0), wave > 0)
    for row in table[table.problem == "own"].itertuples():
        assert row.violation == pytest.approx(1.5 - json.loads(row.answer)["x"] / 2, abs=0.01)
        assert row.feasibility == "violated"
    assert pd.read_csv("grid/tables/summary.csv").set_index("problem").feasible_rate["own"] == 0
    assert "Truly feasible" in Path("grid/report.html").read_text()


def test_an_infeasible_answer_ranks_below_every_feasible_one():
    bench(["gramacy"], ["auto", {"name": "auto", "label": "cheat"}])
    results = GridResults.read(read_header(Path("grid")).plan, GridRecord(Path("grid")))
    cheats = results.table.method == "cheat"
    results.table[["true_value", "violation"]] = [(0.1, 1.0) if each else (1.5, 0.0) for each in cheats]
    results.table["feasible"], results.table["feasibility"] = ~cheats, "confirmed"
    assert comparisons(results)["ranks"].average_rank.tolist() == [1, 2]
    assert summary(results).wrongly_confirmed_rate.tolist() == [0, 1]


def test_a_method_that_cannot_keep_the_constraints_is_refused_before_the_grid_runs():
    with pytest.raises(nkoray.InputError, match=r"on gramacy, constraints: the method aei .* auto"):
        bench(["gramacy"], ["aei"])


def test_a_study_of_a_built_in_problem_takes_its_constraints():
    Path("s.yaml").write_text("simulator: {problem: gardner2}\nbudget: 10")
    assert list(read_study("s.yaml").arguments["constraints"]) == ["product <= -0.95"]
