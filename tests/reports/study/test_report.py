import math
import re
import shutil
import time
from html import unescape

import numpy as np
import pandas as pd
import pytest

import nkoray
from nkoray import Choice, InputError, Int, Real
from nkoray.reports import write_report
from nkoray.reports.figures import label, new_figure
from nkoray.reports.study import progress
from nkoray.reports.study.landscape import Landscape
from nkoray.store.stored import load_study
from tests.support.browser import browser_tab

SCRIPT = "<script>alert(1)</script>"
ODD_NAME = "$\\frac{é$ <b>"
MIXED = {ODD_NAME: Real(1e-5, 1, log=True), "value": Int(1, 9), "_rule": Choice([SCRIPT, "$x^$", None])}


def mixed(params, rng):
    if rng.random() < 0.15:
        raise ValueError(f"{SCRIPT} diverged at step {rng.integers(1000)}")
    peak = -((math.log10(params[ODD_NAME]) + 2) ** 2) - (params["value"] - 3) ** 2 / 4
    return peak + (params["_rule"] == SCRIPT) + rng.normal(0, 0.2)


def bowl(params, rng):
    return sum((value - 0.3) ** 2 for value in params.values()) + rng.normal(0, 0.02)


def study(folder, simulator, space, **options):
    options = {"method": "lhs", "budget": 40, "workers": 0, "tracking": False, "progress": False} | options
    return nkoray.optimize(simulator, space, out=folder, **options)


def words(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def figures(folder):
    return {path.stem for path in (folder / "figures").iterdir()}


@pytest.fixture(scope="module")
def mixed_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "mixed"
    return study(folder, mixed, MIXED, name=SCRIPT, direction="maximize", method="aei", budget=70)


@pytest.mark.slow
def test_the_report_in_a_browser(mixed_study):
    result = mixed_study
    with browser_tab() as tab:
        page = tab.open_report(result.folder / "report.html")
        assert page.inner_text("h1") == SCRIPT
        shown = [float(x) for x in re.findall(r"-?\d+\.\d+", page.inner_text(".headline"))]
        assert shown == pytest.approx([result.value, *result.interval], abs=result.sd / 10)
        assert page.locator("#answer tbody td:first-child").all_inner_texts() == list(MIXED)
        luckiest = re.search(r"was (-?[\d.]*\d)", page.inner_text("#luckiest"))[1]
        assert float(luckiest) == pytest.approx(result.history.value.max(), abs=0.01)
        assert page.locator("#failures tbody td:first-child").all_inner_texts() == [str(result.failures)]
        assert SCRIPT in page.inner_text("#failures")
        assert page.locator("img").count() == len(figures(result.folder)) == 5
        assert page.locator("#map-across option").all_inner_texts() == list(MIXED)
        assert SCRIPT in page.locator("#slice-charts .xtick text").all_text_contents()
        assert ODD_NAME in page.locator("#slice-charts .xtitle").all_text_contents()

        page.set_viewport_size({"width": 390, "height": 800})
        tab.open_report(result.folder / "report.html")


@pytest.mark.usefixtures("words_only")
def test_a_study_that_was_killed_gets_a_provisional_report_and_an_empty_one_says_so(mixed_study, tmp_path):
    lines = (mixed_study.folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_bytes(b"".join(lines[:20]) + lines[20][:9])
    assert write_report(tmp_path) == tmp_path / "report.html"
    assert "has not ended" in words(tmp_path)
    assert "provisional" in words(tmp_path)
    assert "provisional" not in words(mixed_study.folder)

    (tmp_path / "journal.jsonl").write_bytes(lines[0])
    write_report(tmp_path)
    assert "There is no answer yet" in words(tmp_path)
    assert figures(tmp_path) == set()


@pytest.mark.usefixtures("words_only")
def test_the_report_that_ends_a_run_is_the_one_that_the_journal_gives(mixed_study, tmp_path):
    shutil.copy(mixed_study.folder / "journal.jsonl", tmp_path)
    write_report(tmp_path)
    assert words(tmp_path) == words(mixed_study.folder)


def test_a_folder_without_a_study_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no study"):
        write_report(tmp_path)


def test_one_lucky_result_in_a_poor_region_is_shown_beside_the_answer(tmp_path):
    def lucky_once(params, rng):
        lucky = params["x"] > 0.95 and not spent
        spent.extend([1] * lucky)
        return -0.6 if lucky else 4 * (params["x"] - 0.3) ** 2 + rng.normal(0, 0.1)

    spent = []
    result = study(tmp_path, lucky_once, {"x": (0, 1)}, method={"name": "lhs", "increments": 3}, budget=60)
    assert result.params["x"] < 0.5
    assert re.search(r"was -0.60+, at another point.*down to noise.*answer is the better", words(tmp_path))
    assert figures(tmp_path) == {"convergence", "slices", "cross-validation", "timeline"}


@pytest.mark.parametrize(
    ("simulator", "space", "budget", "drawn"),
    [
        (bowl, {f"x{i}": (0, 1) for i in range(14)}, 40, "12 of 14 parameters"),
        (lambda params, rng: 0.0, {"a": (1e9, 1e9 + 1), "b": (0, 1e-12)}, 12, "the same at every setting"),
        (bowl, {"x": (1, 1)}, 5, "Convergence"),
        (bowl, {"x": (0, 1)}, 1, "too few results for an interval"),
    ],
    ids=["many parameters", "constant response", "nothing varies", "one increment"],
)
def test_unusual_studies(tmp_path, simulator, space, budget, drawn):
    study(tmp_path, simulator, space, budget=budget)
    assert drawn in words(tmp_path)
    assert not re.search(r"\b(nan|inf)\b", words(tmp_path))


def test_the_figures_data_are_in_the_users_sign_and_units(mixed_study):
    stored = load_study(mixed_study.folder)
    landscape = Landscape(stored.result._analysis, {}, stored.optimizer.study.points.params)
    assert [len(landscape.cut("value", axis).mean) for axis in (1, 2)] == [9, 3]
    (whole_numbers,), mean, _ = landscape.cut("value", 1)
    assert whole_numbers.tolist() == list(range(1, 10)) and whole_numbers[mean.argmax()] == 3
    asked = [mixed_study.params | {"value": value} for value in range(1, 10)]
    assert mean == pytest.approx(mixed_study.predict(asked)["mean"])


def test_a_penalty_does_not_flatten_the_slices(tmp_path):
    study(tmp_path, lambda params, rng: 1e10 if params["x"] > 0.7 else bowl(params, rng), {"x": (0, 1)})
    stored = load_study(tmp_path)
    (x,), mean, _ = Landscape(stored.result._analysis, {}, stored.optimizer.study.points.params).cut(
        "value", 0
    )
    assert np.isnan(mean[x > 0.8]).all() and mean[x < 0.6] == pytest.approx((x[x < 0.6] - 0.3) ** 2, abs=0.04)
    assert "its charts are left blank" in words(tmp_path)


@pytest.mark.usefixtures("words_only")
def test_a_report_that_is_short_of_time_models_only_what_the_study_depends_on(tmp_path):
    def simulate(params, rng):
        return {"cost": bowl(params, rng), "trips": params["x"]}

    study(tmp_path, simulate, {"x": (0, 1)}, method="random", objective="cost")
    assert "Not drawn" not in words(tmp_path)
    study(tmp_path, simulate, {"x": (0, 1)}, method="random", objective="cost", budget=99, time_budget="1ms")
    assert "Not drawn: trips. The time budget left no room" in words(tmp_path)


@pytest.mark.usefixtures("words_only")
def test_a_smaller_budget_on_a_second_run_is_not_shown_as_overspent(tmp_path):
    study(tmp_path, bowl, {"x": (0, 1)}, method="random", budget=22)
    study(tmp_path, bowl, {"x": (0, 1)}, method="random", budget=15)
    assert "22 of 22 increments spent" in words(tmp_path)


def test_confirmation_is_a_stage_of_its_own_and_leaves_the_searchs_band_alone(tmp_path):
    study(tmp_path, bowl, {"x": (0, 1)}, method="auto", budget=100)
    search, confirmation = progress.course(load_study(tmp_path))["stages"]
    assert (search["confirming"], confirmation["confirming"]) == (False, True)
    assert search["spent"][-1] == confirmation["spent"][0] and confirmation["spent"][-1] == 100
    assert search["sd"][-1] < 1.5 * np.median(search["sd"][-20:])
    assert "the answer is fixed and measured afresh" in words(tmp_path)


@pytest.mark.usefixtures("words_only")
def test_a_short_pause_between_runs_is_not_counted_as_idle(tmp_path):
    def slow(params, rng):
        time.sleep(0.05)
        return bowl(params, rng)

    for budget in (5, 10):
        study(tmp_path, slow, {"x": (0, 1)}, method="random", budget=budget)
    assert "the pause before it is not counted" in words(tmp_path)

    history = pd.DataFrame({"replica": 0, "started": [112.0, 100, 103], "ended": [114.0, 102, 105]})
    work = progress.working_time(history, starts=[99.0, 110.0])
    assert (work.started.tolist(), work.ended.tolist()) == ([5, 0, 3], [7, 2, 5])
    assert progress.busy_share(work) == pytest.approx(6 / 7)


def test_a_crowded_timeline_is_tinted_by_how_busy_each_replica_was():
    starts, row = np.repeat(np.arange(60_000.0), 2), np.tile([0, 1], 60_000)
    spans = np.column_stack([starts, starts + np.where(row, 0.25, 1.0)])
    panel = new_figure(1).subplots()
    progress._draw_shares(panel, row, spans, [("black", row >= 0)])
    lightness = np.asarray(panel.images[0].get_array())
    assert lightness[0] == pytest.approx(0, abs=1e-6)
    assert lightness[1] == pytest.approx(0.75)


def test_a_name_in_a_figure_is_neither_a_formula_nor_hidden_nor_endless():
    assert label("_cost in $\n") == " _cost in \\$ "
    assert len(label("x" * 500)) == 32
