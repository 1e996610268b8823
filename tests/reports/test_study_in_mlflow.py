"""A study as its user sees it in MLflow's UI."""

import pytest
from playwright.sync_api import expect

import nkoray
from nkoray.problems import PROBLEMS
from tests.support.browser import browser_tab

pytestmark = pytest.mark.slow
PATIENCE = {"timeout": 90_000}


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
