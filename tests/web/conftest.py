import shutil

import pytest

from agent.profile.web import WebSettings
from agent.web import Page
from tests.web.client import Client
from tests.web.pond import FakeConsole, make_survey

SIZES = {
    "phone": {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True},
    "desktop": {"viewport": {"width": 1280, "height": 800}},
}


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "pond").mkdir()
    return make_survey(tmp_path / "pond")


@pytest.fixture
def console():
    return FakeConsole()


@pytest.fixture
def serve():
    """Starts a page on a free port, and returns a client of it."""
    pages = []

    def start(folder, console=None, **settings):
        pages.append(Page(WebSettings(**{"port": 0} | settings), folder, console))
        return Client(pages[-1].start(), pages[-1])

    yield start
    for page in pages:
        page.stop()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed: apt-get install chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails if the page's script does, or if the page breaks its own content policy."""
    contexts, faults = [], []

    def open_tab(url, size="phone"):
        contexts.append(browser.new_context(**SIZES[size]))
        tab = contexts[-1].new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
        tab.goto(url)
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert not faults
