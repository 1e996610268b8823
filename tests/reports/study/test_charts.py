"""The report's controls, worked in a real browser that has no network."""

import math
import re

import pytest

import nkoray
from tests.support.browser import browser_tab

pytestmark = pytest.mark.slow


def warehouse(params, rng):
    reorder, qty, pipe = params.values()
    return {
        "cost": 10 * reorder + (qty - 0.5) ** 2 + 0.3 * (pipe == "wide") + rng.normal(0, 0.01),
        "service": math.sqrt(reorder + 0.1) + rng.normal(0, 0.01),
    }


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return nkoray.optimize(
        warehouse,
        {"reorder": (0, 1), "qty": (0, 1), "pipe": nkoray.Choice(["narrow", "wide"])},
        objective={"cost": "minimize", "service": "maximize"},
        constraints=["service >= 0.5", "reorder + qty <= 1.6"],
        budget=60,
        out=tmp_path_factory.mktemp("charts") / "study",
        workers=0,
        tracking=False,
        progress=False,
    )


@pytest.fixture(scope="module")
def open_tab():
    with browser_tab() as tab:
        yield tab


@pytest.fixture
def page(open_tab, result):
    yield open_tab.open_report(result.folder / "report.html")
    assert open_tab.errors == []
    assert len(open_tab.requests) == 1


def titles(page, chart):
    return [page.locator(f"{chart} .{axis}title").first.text_content() for axis in "xy"]


def hover(page, chart, across, up):
    """The label that appears at these shares of the plot's width and height."""
    area = page.locator(f"{chart} .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
    page.wait_for_timeout(200)  # Plotly renews its label at most every 50 ms.
    page.locator(f"{chart} .hovertext").wait_for()
    return page.locator(f"{chart} .hovertext .line").all_text_contents()


def test_the_menus_choose_the_output_and_the_pair(page):
    assert titles(page, "#map-chart") == ["reorder", "qty"]
    page.select_option("#map-across", label="qty")
    assert titles(page, "#map-chart") == ["qty", "reorder"]
    page.select_option("#map-up", label="pipe")
    assert page.locator("#map-chart .ytick text").all_text_contents() == ["narrow", "wide"]
    page.select_option("#output", label="service")
    page.select_option("#layer", "sd")
    assert page.locator("#map-chart .cbtitle").text_content() == "the SD of service"
    assert titles(page, "#slice-charts") == ["reorder", "service"]

    assert titles(page, "#front-chart") == ["cost", "service"]
    page.select_option("#front-up", label="cost")
    assert titles(page, "#front-chart") == ["service", "cost"]


@pytest.mark.parametrize("across", ["reorder", "qty"])
def test_hovering_gives_what_predict_gives(page, result, across):
    page.select_option("#map-across", label=across)
    labels = (hover(page, "#map-chart", share, 0.3) for share in (0.7, 0.75, 0.8, 0.85, 0.9))
    label = next(label for label in labels if "±" in label[-1])  # and not that of a measured point
    shown = {name: float(value) for name, value in re.findall(r"(\w+) = ([-\d.e]+)", " ".join(label))}
    assert shown[across] > 0.6
    predicted = result.predict(result.params | shown).iloc[0]
    assert shown["cost"] == pytest.approx(predicted["mean"], abs=predicted.sd / 2 + 0.002)


def test_each_slice_has_its_own_scale_and_the_settings_are_not_json(page):
    spans = page.evaluate(
        "Object.fromEntries([...document.querySelectorAll('#slice-charts > div')].map("
        "({layout: {xaxis, yaxis}}) => [xaxis.title.text, yaxis.range[1] - yaxis.range[0]]))"
    )
    assert spans["reorder"] > 10 * spans["qty"]
    settings = page.inner_text("#settings")
    assert "cost = minimize, service = maximize" in settings and not set('{}"') & set(settings)


def test_it_prints_with_its_charts_and_without_scripts_shows_still_figures(page, open_tab, result):
    assert page.locator("#model img:visible").count() == 0
    page.emulate_media(media="print")
    assert page.locator("#map-chart .main-svg").first.is_visible()
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="screen")

    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto((result.folder / "report.html").as_uri())
    assert (plain.locator("#model img:visible").count(), plain.locator("select:visible").count()) == (2, 0)
