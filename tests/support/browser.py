"""A real browser that can reach nothing but loopback."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from playwright.sync_api import Page, sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_LOOPBACK_ONLY = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]


@dataclass
class Tab:
    """A page, with what it has asked for and what has gone wrong in it."""

    page: Page
    requests: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def __post_init__(self):
        self.page.set_default_timeout(60_000)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))

    def open_report(self, path):
        """Open a report, and check that it is whole, needs no other file and fits the window."""
        self.requests.clear()
        self.page.goto(path.resolve().as_uri())
        if self.page.locator("script").count():
            self.page.wait_for_selector("body[data-drawn]")
        assert self.requests == [path.resolve().as_uri()]
        assert self.errors == []
        assert self.page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
        assert self.page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
        return self.page


@contextmanager
def browser_tab(width=1400, height=1000):
    """Not a session fixture: Playwright holds the thread's event loop for as long as it is open."""
    with sync_playwright() as playwright:
        candidates = [*map(shutil.which, _NAMES), playwright.chromium.executable_path]
        program = next((path for path in candidates if path and Path(path).exists()), None)
        if program is None:
            pytest.skip("No Chromium found: install it, or run `playwright install chromium`.")
        browser = playwright.chromium.launch(executable_path=program, args=_LOOPBACK_ONLY)
        try:
            yield Tab(browser.new_page(viewport={"width": width, "height": height}))
        finally:
            browser.close()
