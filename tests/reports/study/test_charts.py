"""The report's controls, worked in a real browser that has no network."""

import math
import re

import pytest

import nkoray
from tests.support.browser import Tab, browser_tab

pytestmark = pytest.mark.slow
LONG = "trucks_that_leave_the_northern_depot_before_the_first_shift_begins"


def warehouse(params, rng):
    reorder, qty, pipe, trucks = params.values()
    return {
        "cost": 10 * reorder + (qty - 0.5) ** 2 + 0.3 * (pipe == "wide") + trucks / 200 + rng.normal(0, 0.01),
        "service": math.sqrt(reorder + 0.1) + rng.normal(0, 0.01),
    }


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return nkoray.optimize(
        warehouse,
        {"reorder": (0, 1), "qty": (0, 1), "pipe": nkoray.Choice(["narrow", "wide"]), LONG: nkoray.Int(1, 4)},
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


def axes(page, chart):
    return page.locator(chart).first.evaluate(
        "plot => [...plot.layout.xaxis.range, ...plot.layout.yaxis.range]"
    )


@pytest.mark.parametrize(
    ("chart", "menu", "entry"),
    [
        ("#map-chart", "#map-up", LONG),
        ("#slice-charts > div", "#output", "service"),
        ("#front-chart", "#front-up", "cost"),
    ],
)
def test_a_chart_resets_to_its_own_ranges_after_a_menu_has_changed_it(page, chart, menu, entry):
    first = axes(page, chart)
    page.select_option(menu, label=entry)
    own, area = axes(page, chart), page.locator(f"{chart} .nsewdrag").first
    assert own != first
    for reset in (area.dblclick, page.locator(f"{chart} [data-title='Reset axes']").first.click):
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        page.mouse.move(box["x"] + 20, box["y"] + 30)
        page.mouse.down()
        page.mouse.move(box["x"] + 90, box["y"] + 90, steps=3)
        page.mouse.up()
        until(page, lambda: axes(page, chart) != own)
        page.wait_for_timeout(400)  # or the next click would count with the drag as a double one
        reset(force=True)
        until(page, lambda: axes(page, chart) == pytest.approx(own))


def until(page, holds):
    for _ in range(300):
        if holds():
            return
        page.wait_for_timeout(50)
    pytest.fail("The page never came to that.")


def test_choices_and_whole_numbers_are_drawn_by_whole_cells(page):
    def drawn():
        return page.evaluate("document.getElementById('map-chart').data.filter(t => t.z).map(t => t.type)")

    assert drawn() == ["contour"] * 2
    for entry, ticks, ends in (("pipe", ["narrow", "wide"], [-0.5, 1.5]), (LONG, list("1234"), [0.5, 4.5])):
        page.select_option("#map-up", label=entry)
        assert drawn() == ["heatmap"] * 2 and axes(page, "#map-chart")[2:] == ends
        assert page.locator("#map-chart .ytick text").all_text_contents() == ticks
    missed = page.evaluate(
        "(({x, z}) => z.map(row => x.filter((_, i) => row[i]).at(-1)))(document.getElementById('map-chart').data[1])"
    )
    assert missed == pytest.approx([0.15] * 4, abs=0.06)


def test_the_answer_has_one_set_of_figures(page):
    headlines = [
        re.findall(r"[\d.]+", each.replace("95%", "")) for each in page.locator(".headline").all_inner_texts()
    ]
    cells = page.locator("#front tr", has_text="the answer").locator("td").all_inner_texts()
    assert [re.findall(r"[\d.]+", cell) for cell in cells[-2:]] == headlines


def test_on_a_phone_the_answer_and_the_labels_are_readable_and_a_swipe_over_a_chart_scrolls(open_tab, result):
    browser = open_tab.page.context.browser
    phone = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    page = Tab(phone).open_report(result.folder / "report.html")
    assert page.evaluate("innerWidth") == 390
    for cell in page.locator("#answer td:nth-child(2)").all():
        assert cell.evaluate("cell => cell.getBoundingClientRect().right") <= 390
    # A still figure's text is 9 points high, in a picture 9 inches wide.
    assert all(image.bounding_box()["width"] / 72 >= 10 for image in page.locator("img:visible").all())

    area = page.locator("#map-chart .nsewdrag")
    area.scroll_into_view_if_needed()
    box, before, ranges = area.bounding_box(), page.evaluate("scrollY"), axes(page, "#map-chart")
    touch, x, y = page.context.new_cdp_session(page), box["x"] + 60, box["y"] + 250
    for kind, rise in [("touchStart", 0), *(("touchMove", rise) for rise in range(20, 200, 20))]:
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - rise}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    until(page, lambda: page.evaluate("scrollY") > before + 100)
    assert axes(page, "#map-chart") == ranges
    phone.close()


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
