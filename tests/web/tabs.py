"""What an operator does in a browser's tab."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


def tap_corners(tab, shares):
    """Each corner is a share of the map's width and of its height."""
    box = tab.locator("#map").bounding_box()
    tap = tab.touchscreen.tap if tab.evaluate("navigator.maxTouchPoints") else tab.mouse.click
    for across, down in shares:
        tap(box["x"] + across * box["width"], box["y"] + down * box["height"])


def upload(tab, button, path):
    with tab.expect_file_chooser() as chooser:
        tab.click(button)
    chooser.value.set_files(path)
