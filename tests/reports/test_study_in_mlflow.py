"""A study as its user sees it in MLflow's UI."""

import pytest
from playwright.sync_api import expect

import nkoray
from nkoray.problems import PROBLEMS
from nkoray.results.wording import estimate_words
from nkoray.tracking.study_run import StudyRun
from nkoray.tracking.views import first_page
from tests.support.browser import browser_tab

pytestmark = pytest.mark.slow
PATIENCE = {"timeout": 90_000}


@pytest.mark.own_cluster
def test_the_run_is_seen_with_its_curves_and_artifacts(mlflow_server):
    problem = PROBLEMS["wave"]
    result = nkoray.optimize(
        problem.simulator(),
        problem.space,
        budget=30,
        method="aei",
        name="seen <b>in</b> the UI",
        workers=0,
        tracking=mlflow_server.uri,
        progress=False,
    )
    experiment = mlflow_server.client().get_run(result.mlflow_run_id).info.experiment_id
    run = f"{mlflow_server.uri}/#/experiments/{experiment}/runs/{result.mlflow_run_id}"

    with browser_tab() as tab:
        page = tab.page
        page.goto(run)
        expect(page.get_by_text("seen <b>in</b> the UI").first).to_be_visible(**PATIENCE)
        expect(page.get_by_text("Finished").first).to_be_visible(**PATIENCE)

        page.goto(f"{run}/model-metrics")
        for metric, last in (("estimate", result.value), ("estimate_sd", result.sd)):
            card = page.get_by_test_id("experiment-view-compare-runs-card").filter(has_text=f"({metric})")
            expect(card.locator(".scatterlayer path.js-line").first).to_be_visible(**PATIENCE)
            curve = card.locator(".js-plotly-plot").evaluate("plot => [plot.data[0].x, plot.data[0].y]")
            assert curve[0] == list(range(10, 31))
            assert curve[1][-1] == pytest.approx(last)

        page.goto(f"{run}/artifacts")
        for name in ("figures", "history.csv", "result.json"):
            expect(page.get_by_text(name, exact=True).first).to_be_visible(**PATIENCE)
        page.get_by_text("report.html", exact=True).first.click()
        report = page.frame_locator("iframe[src^='blob:']")
        expect(report.locator("#answer")).to_contain_text(f"{result.params['x']:.6g}", **PATIENCE)
        expect(report.locator("#convergence-chart .js-line").first).to_be_attached(**PATIENCE)


def noisy_bowl(params, rng):
    return {"cost": 1 + (params["x"] - 0.3) ** 2 + rng.normal(0, 0.2), "wait": 1 + rng.normal(0, 0.01)}


@pytest.mark.own_cluster
def test_the_first_page_ranks_confirmed_answers_and_tells_runs_apart(
    optimize, mlflow_server, monkeypatch, tmp_path
):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "compared")
    results = {}
    for method, seed in (("random", 1), ("auto", 1), ("auto", 2), ("spsa", 1)):
        goal = {"objective": "cost", "constraints": ["wait <= 3"] * (method == "auto")}
        name = f"bowl ({method}, seed {seed})"
        results[name] = optimize(
            noisy_bowl,
            {"x": (0, 1)},
            name="bowl",
            method=method,
            seed=seed,
            out=tmp_path / f"{method}{seed}",
            **goal,
        )
        run = StudyRun(results[name].folder, mlflow_server.uri)
        run.connect()
        run.send(last=True)
    confirmed = sorted((name for name in results if "auto" in name), key=lambda name: results[name].value)

    def column(page, key):
        cells = page.locator(f".ag-row [col-id='{key}']")
        expect(cells).to_have_count(4, **PATIENCE)
        return [
            cell.inner_text().splitlines()[-1]
            for cell in sorted(cells.all(), key=lambda cell: cell.bounding_box()["y"])
        ]

    with browser_tab(width=2100) as tab:
        page = tab.page
        page.goto(f"{mlflow_server.uri}/{first_page(mlflow_server.client())}")
        estimates, names = column(page, "tags.`confirmed estimate`"), column(page, "attributes.`Run Name`")
        assert names[:2] == confirmed and set(names) == set(results)
        assert estimates[:2] == [
            f"cost {estimate_words(results[name].outputs['cost'], '')}" for name in confirmed
        ]
        assert estimates[2:] == ["none: see nkoray compare"] * 2
        assert column(page, "tags.`verdict`") == ["requirements met"] * 2 + ["not confirmed"] * 2
        assert column(page, "tags.`state`") == ["finished"] * 4
        shown = zip(column(page, "params.`method`"), column(page, "params.`seed`"), strict=True)
        assert [f"bowl ({method}, seed {seed})" for method, seed in shown] == names
        expect(page.get_by_text("nkoray compare CONFIG")).to_be_visible()

        page.locator("label:has(input[value=CHART])").click()
        for title in ("too good to compare/cost", "margins/wait"):
            card = page.get_by_test_id("experiment-view-compare-runs-card").filter(has_text=title)
            card.scroll_into_view_if_needed()
            expect(card.locator(".scatterlayer path.js-line").first).to_be_attached(**PATIENCE)
            expect(card.locator(".xtitle")).to_have_text("increments spent")

        page.get_by_role("link", name=confirmed[1]).click()
        with page.expect_popup() as opened:
            page.get_by_text("Back to the comparison").click()
        assert column(opened.value, "tags.`confirmed estimate`") == estimates
