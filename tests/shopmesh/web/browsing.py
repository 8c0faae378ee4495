"""What the browser tests share. The fixtures `page`, `up` and `mesh` are in conftest.py."""

from playwright.sync_api import expect

PHONE = {"width": 360, "height": 640}


def hostile(word):
    """A name that breaks out of any tag, attribute, template or address that does not escape it."""
    return f"""{word}"'></title></textarea><i data-injected>&amp;{{{{7*7}}}}/../?#"""


def log_in(page, up, role, shop=None):
    """Logs the browser in with a new token, and leaves it at the role's home."""
    page.goto("/login")
    page.get_by_label("Token").fill(up.token(role, shop))
    with page.expect_navigation():
        page.get_by_role("button", name="Log in").click()


def open_page(page, name):
    """Follows a link of the top bar, also one under More."""
    bar = page.get_by_role("navigation", name="Pages", exact=True)
    link = bar.get_by_role("link", name=name, exact=True, include_hidden=True)
    if not link.is_visible():
        bar.locator("summary").click()
    with page.expect_navigation():
        link.click()


def press(place, name, role="button"):
    """Presses a button that leads to another page."""
    page = getattr(place, "page", place)
    with page.expect_navigation():
        place.get_by_role(role, name=name).first.click()


def tap(place, name):
    """Presses a button of the floor, which takes no notice too soon after another."""
    page = getattr(place, "page", place)
    page.wait_for_load_state()
    expect(page.locator("main[aria-busy], .settling")).to_have_count(0)
    place.get_by_role("button", name=name, exact=True).click()


def check_page(page, *texts):
    """The page shows these texts, no hostile name became HTML, and it does not scroll sideways."""
    for text in texts:
        expect(page.get_by_role("main")).to_contain_text(text)
    assert page.locator("[data-injected]").count() == 0, page.url
    width = page.evaluate("document.documentElement.scrollWidth")
    assert width <= page.viewport_size["width"], page.url
