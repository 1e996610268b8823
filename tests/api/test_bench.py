"""Grids in this process. `test_cluster.py` runs them on Ray."""

import json
import os
import shutil
import signal
import statistics
from pathlib import Path

import pandas as pd
import pytest

import nkoray
from nkoray.cli import main
from nkoray.store.grid.record import GridRecord

pytestmark = pytest.mark.usefixtures("words_only")

SMALL = {"problems": ["branin"], "methods": ["AEI", "RS"], "budget": 12, "initial_points": 8, "repeats": 2}
STORED = Path(__file__).parents[1] / "store" / "grid" / "format_1"


def bench(config, out="grid", **options):
    return nkoray.bench(config, out=out, workers=0, tracking=False, progress=False, **options)


def lines(folder="grid"):
    return Path(folder, "studies.jsonl").read_text().splitlines()


def hill(params):
    return 3 - (params["x"] - 0.25) ** 2


def settling(params, rng):
    total = 0.0
    for time in range(1, 10**6):
        total += hill(params) + rng.normal(0, 0.1)
        yield total / time, 0.01 / time


class Walk:
    """Its own state would leak from one study to the next, were it shared."""

    def __init__(self):
        self.x = 0.0

    def propose(self, study):
        self.x += 0.125
        return {"x": self.x}


class Needy(Walk):
    def propose(self, study):
        if not Path("licence").exists():
            raise OSError("no licence")
        return super().propose(study)


class Stopping(Walk):
    def propose(self, study):
        if Path("stop").exists():
            Path("stop").unlink()
            os.kill(os.getpid(), signal.SIGTERM)
        return super().propose(study)


HILL = nkoray.Problem("hill", {"x": (0, 1)}, truth=hill, minimum=3, direction="maximize")


def test_a_row_is_the_study_that_an_optimizer_gives_with_its_seed():
    from nkoray.problems import get_problem
    from nkoray.streams import simulator_rng

    row = bench(SMALL | {"noise_sd": 0.3, "noise_known": True}).iloc[1]
    problem, seed = get_problem("branin"), int(row.seed)
    method = {"name": "aei", "initial_points": 8, "range_bounds": (0.1, 1)}
    optimizer = nkoray.Optimizer(problem.space, 12, method=method, noise_variance=0.09, seed=seed)
    while increment := optimizer.ask():
        noise = 0.3 * simulator_rng(seed, increment.id).standard_normal()
        optimizer.tell(increment, problem.truth(increment.params) + noise)
    result = optimizer.result()
    assert (row.method, row["repeat"], json.loads(row.answer)) == ("AEI", 1, result.params)
    assert (row.value, row.sd, row.low, row.high) == (result.value, result.sd, *result.interval)
    assert row.regret == pytest.approx(problem.truth(result.params) + 1.047410, abs=1e-4)
    assert row.points == result.history.point.nunique()


def test_methods_share_the_design_and_its_observations():
    seen = []

    def simulate(params, rng):
        seen.append((params["x"], rng.random()))
        return seen[-1][1]

    problem = nkoray.Problem("spy", {"x": (0, 1)}, truth=hill, simulate=simulate)
    bench(SMALL | {"problems": [problem]})
    aei, search, next_repeat = seen[:12], seen[12:24], seen[24:36]
    assert aei[:8] == search[:8]
    assert aei[8:] != search[8:]
    assert not set(aei) & set(next_repeat)


def test_own_problems_and_methods_with_regret_and_s99_by_hand():
    config = {
        "problems": [HILL],
        "methods": [{"label": "=walk", "method": Walk()}],
        "budget": 6,
        "repeats": 2,
    }
    table = bench(config)
    assert table.answer.tolist() == ['{"x": 0.25}'] * 2
    assert table[["regret", "true_value", "s99", "increments"]].values.tolist() == [[0, 3, 2, 6]] * 2
    assert GridRecord(Path("grid")).read(table.study[0])["curve"] == [[1, 3 - 1 / 64], [2, 3]]
    assert pd.read_csv("grid/results.csv").method[0] == "'=walk"
    early = bench(config | {"stop_at_s99": True}, out="early")
    assert early[["s99", "increments", "stop_reason"]].values.tolist() == [[2, 2, "solved"]] * 2


def test_an_answer_without_a_truth_is_judged_by_fresh_increments():
    problem = {"name": "chains", "simulator": settling, "space": {"x": [0, 1]}, "direction": "maximize"}
    table = bench({"problems": [problem], "methods": "RS", "budget": 30, "judging_increments": 400})
    truths = table.answer.map(json.loads).map(hill)
    assert (table.true_value - truths).abs().max() < 4 * 0.1 / 20
    assert (table.value - truths).mean() > 0.1  # the luckiest observation flatters itself
    assert table.regret.isna().all()


def test_chains_that_judge_an_answer_are_weighted_by_their_time():
    lengths = iter([1, 3, 2])

    def simulate(params, rng):
        length = next(lengths)
        yield from [(10.0 * length, 1.0)] * length

    problem = nkoray.Problem("brief", {"x": (0, 1)}, simulate=simulate)
    config = {"problems": [problem], "methods": "RS", "budget": 1, "repeats": 1, "judging_increments": 5}
    assert bench(config).true_value[0] == pytest.approx((3 * 30 + 2 * 20) / 5)


def test_the_judging_increments_share_no_stream_with_the_study():
    draws = []

    def simulate(params, rng):
        draws.append(rng.random())
        return draws[-1]

    problem = nkoray.Problem("spy", {"x": (0, 1)}, simulate=simulate)
    table = bench({"problems": [problem], "methods": "RS", "budget": 5, "repeats": 1})
    assert len(set(draws)) == 5 + 30
    assert table.true_value[0] == pytest.approx(statistics.fmean(draws[5:]))


@pytest.mark.parametrize(("method", "start"), [("AEI", statistics.median), ("RSS", lambda truths: truths[0])])
def test_the_gap_is_measured_from_the_designs_median_or_the_first_point(method, start):
    truths = []

    def truth(params):
        return params["x"] ** 4

    def simulate(params, rng):
        truths.append(truth(params))
        return truths[-1]

    problem = nkoray.Problem("quartic", {"x": (0, 1)}, truth=truth, simulate=simulate, minimum=-1)
    (row,) = bench({"problems": [problem], "methods": method, "budget": 20, "repeats": 1}).itertuples()
    gap = start(truths[:10]) + 1
    assert row.gap_closed == pytest.approx((gap - row.regret) / gap)


def test_a_grid_extends_and_shrinks_and_runs_only_what_is_missing():
    larger = SMALL | {"methods": ["MQ10", "RS", "AEI"], "repeats": 3}
    first = bench(SMALL)
    before = lines()
    bench(larger)
    assert lines()[:4] == before
    assert len(lines()) == 9
    bench(larger, out="at-once")
    assert Path("grid/results.csv").read_bytes() == Path("at-once/results.csv").read_bytes()
    assert bench(SMALL).equals(first)
    assert len(lines()) == 9

    for change, words in [
        ({"seed": 1}, "seed 0, not 1"),
        ({"methods": [{"name": "MQ10", "beta": 0.2, "label": "MQ10"}]}, "beta was null and is now 0.2"),
        ({"problems": [{"name": "camel", "label": "branin"}]}, "another problem 'branin'"),
    ]:
        files = {path: path.read_bytes() for path in Path("grid").glob("*.*")}
        with pytest.raises(nkoray.InputError, match=words):
            bench(SMALL | change)
        assert files == {path: path.read_bytes() for path in files}


def test_a_study_that_raises_is_recorded_and_ranks_last_until_it_is_retried():
    broken = nkoray.Problem("broken", {"x": (0, 1)}, simulate=lambda params, rng: params["y"])
    config = {"problems": [HILL, broken], "methods": [Needy(), Walk()], "budget": 4, "repeats": 1}
    table = bench(config)
    assert table.status.tolist() == ["failed", "finished", "failed", "failed"]
    assert table.error[0] == "OSError: no licence"
    assert "KeyError: 'y'" in table.error[3]
    assert pd.read_csv("grid/tables/ranks.csv").average_rank.tolist() == [2, 1, 1.5, 1.5]
    Path("licence").touch()
    assert bench(config).equals(table)
    assert bench(config, retry_failed=True).status.tolist() == ["finished", "finished", "failed", "failed"]

    mended = nkoray.Problem("broken", {"x": (0, 1)}, simulate=lambda params, rng: params["x"] + 1)
    assert set(bench(config | {"problems": [HILL, mended]}).status) == {"finished"}


def test_sigterm_keeps_what_has_ended_and_the_study_cut_short_is_not_a_failure():
    config = {"problems": [HILL], "methods": [Walk(), Stopping()], "budget": 4, "repeats": 1}
    Path("stop").touch()
    table = bench(config)
    assert (table.method.tolist(), table.attrs["planned"]) == (["Walk"], 2)
    assert "Unfinished: 1 of 2" in Path("grid/report.html").read_text()
    assert bench(config).status.tolist() == ["finished"] * 2

    Path("stop").touch()
    assert bench(config | {"methods": [Stopping()]}, out="empty").empty
    assert "Unfinished: 0 of 1" in Path("empty/report.html").read_text()


def test_a_folder_of_format_1_opens_and_resumes(capsys):
    """The stored folder must never be written again: it stands for the users' own."""
    shutil.copytree(STORED, "stored")
    before = lines("stored/grid")
    with pytest.raises(SystemExit) as ending:
        main(["report", "stored/grid"])
    assert ending.value.code == 0
    opened = pd.read_csv("stored/grid/results.csv")
    pd.testing.assert_frame_equal(opened, pd.read_csv(STORED / "results.csv"))

    with pytest.raises(SystemExit) as ending:
        main(["bench", "stored/grid.yaml", "--workers", "0"])
    assert ending.value.code == 0
    assert "12 of 12 studies finished" in capsys.readouterr().out
    assert lines("stored/grid")[:8] == before[:8]
    resumed = pd.read_csv("stored/grid/results.csv")
    pd.testing.assert_frame_equal(resumed[resumed["repeat"] < 2].reset_index(drop=True), opened)
    assert len(lines("stored/grid")) == len(resumed) == 12


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("journal.jsonl", "", "holds a study"),
        ("grid.json", "{", "damaged"),
        ("grid.json", '{"format": 2}', "Upgrade"),
    ],
)
def test_a_folder_that_is_not_this_grids_is_left_alone(name, content, words):
    Path("grid").mkdir()
    Path("grid", name).write_text(content)
    with pytest.raises(nkoray.InputError, match=words):
        bench(SMALL)
    assert [path.name for path in Path("grid").glob("[!.]*")] == [name]
    assert Path("grid", name).read_text() == content
