"""The editor as a user starts it, and Debian's Chromium to drive it."""

import shutil
import subprocess
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.districts import command
from tests.processes import started

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PLACE = """async (id) => {
    const { map } = await import("./main.js");
    const { left, top } = map.element.getBoundingClientRect();
    const box = map.shapes.boxes[map.scene.units.ids.indexOf(id)];
    const [x, y] = map.toScreen(...map.shapes.middles[map.scene.units.ids.indexOf(id)]);
    return [left + x, top + y + (box[3] - box[1]) * map.view.scale * 0.2];  // Clear of a school's dot.
}"""


@contextmanager
def editing(district, *flags):
    """Yields the process and its address. On the way out the process is killed, not asked to stop."""
    with started(command("edit", district, "--no-browser", *flags), stdout=subprocess.PIPE, text=True) as process:
        yield process, process.stdout.readline().strip()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


def opened(browser, url, faults=None):
    page = browser.new_page(viewport={"width": 1400, "height": 860})
    if faults is not None:
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.goto(url)
    page.wait_for_selector("body[data-version]")
    return page


def place_of(page, unit):
    return page.evaluate(_PLACE, unit)
