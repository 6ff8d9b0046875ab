"""The editor as a user starts it, and Debian's Chromium to drive it."""

import re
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
    const [x, y] = map.toScreen(map.shapes.middles[map.scene.units.ids.indexOf(id)]);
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


def opened(browser, url, faults=None, **options):
    page = browser.new_page(viewport={"width": 1366, "height": 768}, **options)
    if faults is not None:
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.goto(url)
    page.wait_for_selector("body[data-version]")
    return page


def place_of(page, unit):
    return page.evaluate(_PLACE, unit)


def swipe(page, *fingers):
    """Each finger goes from one point to another."""
    screen = page.context.new_cdp_session(page)
    for kind, share in [("touchStart", 0), *(("touchMove", step / 5) for step in range(1, 6))]:
        points = [{"x": x + share * (to_x - x), "y": y + share * (to_y - y)} for (x, y), (to_x, to_y) in fingers]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def on_a_phone(browser, path, faults=None):
    page = browser.new_page(viewport={"width": 375, "height": 667}, has_touch=True, is_mobile=True)
    if faults is not None:
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.goto(path.as_uri())
    return page


_ANSWER = '[...document.querySelectorAll("#answer dd")].map((cell) => cell.textContent)'


def looked_up(page, texts):
    """For each text that is typed in the look-up page: the schools of its answer."""
    script = "document.getElementById('address').value = text; document.forms[0].requestSubmit();"
    return page.evaluate(f"(texts) => texts.map((text) => {{ {script} return {_ANSWER}; }})", texts)


def taps(page, spots):
    """The same, for a finger on each of these points, with the map zoomed in on it."""
    script = """
        const point = [longitude, latitude].map((at, axis) => (at - content.corner[axis]) * content.scale[axis]);
        map.look(point, map.centre, CLOSEST);
        const { left, top, width, height } = map.element.getBoundingClientRect();
        const finger = { pointerId: 1, clientX: left + width / 2, clientY: top + height / 2 };
        for (const name of ["pointerdown", "pointerup"]) map.element.dispatchEvent(new PointerEvent(name, finger));
        await new Promise((resolve) => setTimeout(resolve));
    """
    degrees = spots.to_crs(4326).get_coordinates().to_numpy().tolist()
    each = f"for (const [longitude, latitude] of spots) {{ {script} answers.push({_ANSWER}); }}"
    start = "DOUBLE_TAP.milliseconds = 0; const answers = [];"
    return page.evaluate(f"async (spots) => {{ {start} {each} return answers; }}", degrees)


def pages_printed(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def sheets_that_overflow(page):
    """Of the packet: its sheets that are longer or wider than a page, or that cut something off."""
    page.emulate_media(media="print")
    return page.evaluate("""() => [...document.querySelectorAll(".sheet")].flatMap((sheet, number) => {
        const { height, right, bottom } = sheet.getBoundingClientRect();
        const boxes = [...sheet.querySelectorAll("table, svg, p, ol")].map((part) => part.getBoundingClientRect());
        const isCut = boxes.some((box) => box.right > right + 1 || box.bottom > bottom + 1);
        return isCut || height > (255 * 96) / 25.4 ? [number] : [];
    })""")
