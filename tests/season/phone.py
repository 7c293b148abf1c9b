"""What an owner does on a phone. With LEADLINE_SCREENS set to a folder, a picture of each screen is left there."""

import os
import re
from pathlib import Path

from tests.season.boat import PATIENCE_S
from tests.web.tabs import expect

PATIENCE_MS = 1000 * PATIENCE_S


class Phone:
    """`page` is the tab itself, or the frame in it that BlueOS shows."""

    def __init__(self, tab, page):
        self.tab, self.page = tab, page

    def __call__(self, selector):
        return self.page.locator(selector)

    def tap(self, *labels):
        for label in labels:
            self.page.get_by_role("button", name=label, exact=True).click(timeout=PATIENCE_MS)

    def confirm(self, label):
        self("#confirm").get_by_role("button", name=label, exact=True).click()

    def sees(self, selector, words, picture=None):
        expect(self(selector)).to_contain_text(re.compile(words), timeout=PATIENCE_MS)
        expect(self(selector)).to_be_visible(timeout=PATIENCE_MS)
        if picture and (folder := os.environ.get("LEADLINE_SCREENS")):
            self.tab.wait_for_timeout(1200)
            self.tab.screenshot(path=Path(folder) / f"{picture}.png")

    def tap_map(self, across, down):
        box = self("#map").bounding_box()
        self.tab.touchscreen.tap(box["x"] + across * box["width"], box["y"] + down * box["height"])

    def fill(self, **settings):
        for key, value in settings.items():
            self(f"#set-{key}").fill(str(value))

    def check_and_start(self):
        self.tap("Check the boat")
        self.sees("#check-summary", "^Ready")
        self("#check-start").click()
        self.confirm("Start")
        self.sees("#phase", "Surveying")
