"""What a planner does on the page, and where they look."""

from playwright.sync_api import expect

from tests.browser import place_of

A_COMPILE_MS = 120_000


def score_cell(page, name, column=1):
    return page.locator("#headline tr", has_text=name).locator("td").nth(column)


def pick(page, name):
    page.locator("#schools td button", has_text=name).click()


def move(page, unit, school):
    version = int(page.get_attribute("body", "data-version"))
    pick(page, school)
    page.mouse.click(*place_of(page, unit))
    expect(page.locator("body")).to_have_attribute("data-version", str(version + 1))


def save(page, name):
    page.click("#save")
    page.fill("#save-name", name)
    page.keyboard.press("Enter")


def save_with_limits(page, name):
    page.click("#save")
    page.fill("#save-name", name)
    page.check("#keep-limits")
    page.click("#save-confirm")


def hover(page, unit):
    page.mouse.move(*place_of(page, unit))
    return expect(page.locator("#hover"))


def status(page):
    return expect(page.locator("#status"))


def start_from(page, title):
    page.select_option("#start", label=title)
    page.click("#start-go")


def switch_to(page, title):
    """Other schools, for which the page loads again."""
    with page.expect_navigation():
        start_from(page, title)
    page.wait_for_selector("body[data-version]")


def set_limits(page, **fields):
    page.click("#limits summary")
    for name, value in fields.items():
        page.fill(f"#limits [name={name}]", value)
    page.keyboard.press("Enter")
    status(page).to_contain_text("The band is")
