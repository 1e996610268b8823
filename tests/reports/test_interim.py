"""The report of a study that is still running."""

import re

import psutil
import pytest

from nkoray.reports import interim
from tests.support.browser import browser_tab
from tests.support.cluster import wait_for
from tests.support.studies import bowl


@pytest.mark.slow
def test_a_first_run_has_a_brief_page_and_then_the_whole_report(optimize, tmp_path, monkeypatch):
    monkeypatch.setattr(interim, "_SHORTEST_PAUSE", 0.05)
    report, brief, calls = tmp_path / "study" / "report.html", tmp_path / "brief.html", []

    def says(words):
        return report.exists() and words in " ".join(report.read_text(encoding="utf-8").split())

    def simulate(params, rng):
        calls.append(params)
        if len(calls) == 20:
            wait_for(lambda: says("19 of 30 increments"), "the brief page", seconds=60)
            brief.write_bytes(report.read_bytes())
            monkeypatch.setattr(interim, "_BRIEF_SECONDS", 0)
            wait_for(lambda: says("Around the answer"), "the whole report", seconds=300)
        return bowl(params, rng)

    result = optimize(simulate, name="<b>mine</b>")
    assert result.failures == 0
    assert not [child for child in psutil.Process().children() if interim.__name__ in child.cmdline()]
    assert says("The budget is spent")  # in the brief page, since this fixture writes no whole one at the end

    with browser_tab(width=390) as tab:
        page = tab.open_report(brief)
        assert page.inner_text("h1") == "<b>mine</b>" and "has not ended" in page.inner_text(".notice")
        assert re.match(r"As of \d{4}-\d\d-\d\d \d\d:\d\d", page.inner_text("#date"))
        assert page.locator("#answer td:first-child").all_inner_texts() == list(result.params)
