"""The report and the saved views, in a real browser."""

import math
from pathlib import Path

import pandas as pd
import pytest

import nkoray
from nkoray.reports.grid_page import _summary_row
from nkoray.tracking.grid_writer import GridWriter
from nkoray.tracking.views import first_page
from tests.support.browser import browser_tab

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow_server")]  # Its tests share a grid.

MARKUP = "<script>alert(1)</script> $é_"
GRID = {
    "name": "<b>pages</b>",
    "problems": ["branin", {"name": "camel", "label": "it's"}],
    "methods": ["AEI", {"name": "RS", "label": MARKUP}],
    "noise_sd": 0.1,
    "budget": 14,
    "initial_points": [6, 8],
    "repeats": 2,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    nkoray.bench(GRID, out=folder, workers=0, tracking=False, progress=False)
    return folder


@pytest.fixture(scope="module")
def tab():
    with browser_tab() as tab:
        yield tab


def test_the_report_shows_its_tables_and_keeps_names_as_text(folder, tab):
    page = tab.open_report(folder / "report.html")
    assert page.inner_text("h1") == "<b>pages</b>"
    headings = [
        "Average ranks",
        "Paired proportions",
        "The effect of initial_points",
        "branin",
        "it's",
        "Tables",
    ]
    assert page.locator("h2").all_inner_texts() == headings
    assert page.locator("img").count() == 2 + 2 * 2

    results = pd.read_csv(folder / "results.csv")
    results["rank"] = results.groupby(["problem", "initial_points", "repeat"]).regret.rank()
    expected = {method: f"{rank:.2f}" for method, rank in results.groupby("method")["rank"].mean().items()}
    rows = page.locator("table").first.locator("tbody tr").all()
    assert dict(row.locator("td").all_inner_texts()[:2] for row in rows) == expected
    assert MARKUP in expected
    assert "Friedman" in page.inner_text(".card")

    links = [link.get_attribute("href") for link in page.locator("a").all()]
    assert sorted(map(Path, links)) == sorted(path.relative_to(folder) for path in folder.rglob("*.csv"))


def test_a_median_says_of_how_many_studies_it_is():
    row = dict.fromkeys(
        ["s99_sd", "s99_mean", "success_rate", "success_rate_low", "success_rate_high"], math.nan
    )
    row |= {"method": "auto", "studies": 4, "true_value_median": 1.5, "regret_median": 0.25}
    assert _summary_row("", row, {"true_value": 4, "regret": 3})[2:5] == (4, "1.5", "0.25 (of 3)")


@pytest.mark.own_cluster
def test_the_saved_views_draw_their_charts(folder, tab, mlflow_server):
    writer, client, page = GridWriter(folder, mlflow_server.uri), mlflow_server.client(), tab.page
    parent = client.get_run(writer.connect()).info
    while writer.send(last=True):
        pass
    landing = first_page(client)

    def choose(current, wanted):
        page.get_by_role("button", name=current).click()
        page.get_by_text(wanted, exact=True).click()
        page.wait_for_url(lambda url: "viewStateShareKey" in url and "compareRunsMode" not in url)
        page.locator("label:has(input[value=CHART])").click()

    def legend(text):
        page.get_by_text(text).first.wait_for()

    def bands(count):
        """MLflow draws a band and a line for each group."""
        drawn = (
            "document.querySelector('.js-plotly-plot')?.data?.filter(t => t.fill && t.x.length > 2).length"
        )
        page.wait_for_function(f"{drawn} === {count}")

    page.goto(f"{mlflow_server.uri}/{landing}")
    legend("AEI (branin regret)")
    bands(2)
    plots = "[...document.querySelectorAll('.js-plotly-plot')]"
    colours = f"{plots}.map(plot => plot.data.filter(t => !t.fill).map(t => t.marker.color.slice(0, 7)))"
    assert [sorted(set(chart)) for chart in page.evaluate(colours)] == [["#2272b4", "#de7921"]] * 2

    choose("Methods' regret curves", "Regret on branin, initial_points 8")
    bands(2)
    legend(f"{MARKUP} (regret)")

    choose("Regret on branin", "Factors against regret")
    axes = page.locator(".parcoords .dimension .label")
    axes.first.wait_for()
    assert [axis.text_content() for axis in axes.all()] == ["problem", "initial_points", "method", "regret"]

    page.goto(
        f"{mlflow_server.uri}/#/experiments/{parent.experiment_id}/runs/{parent.run_id}/artifacts/report.html"
    )
    report = page.frame_locator("iframe[src^='blob:']")
    report.get_by_role("link", name="results.csv").click()
    page.wait_for_timeout(500)  # for a navigation that must not come
    assert report.locator("h1").inner_text() == "<b>pages</b>"
