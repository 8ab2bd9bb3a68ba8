"""The pages in a real headless Chromium, at the widths of a phone and a desktop."""

import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.config import Config
from monitor.web import serving
from monitor.web.templates import subject_url
from tests.support.needs import need_chromium
from tests.support.showcase import HOSTILE_NAMES

TOKEN, WRITE_TOKEN = "token-77d1e0", "write-03ac5f"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    chromium = need_chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_QUIET)


@pytest.fixture(scope="module", params=[360, 1280], ids=["phone", "desktop"])
def width(request):
    return request.param


@pytest.fixture(scope="module")
def address(showcase, width, tmp_path_factory):
    """Each width has its own copy of the store to write in."""
    copy = tmp_path_factory.mktemp("browser") / "monitor.db"
    with closing(sqlite3.connect(showcase.folder / "monitor.db")) as db:
        db.execute("VACUUM INTO ?", [str(copy)])
    tables = {
        "web": {"listen": "127.0.0.1:0", "token": TOKEN, "write_token": WRITE_TOKEN},
        "store": {"url": f"sqlite:///{copy}"},
    }
    with serving(Config.of(showcase.tables | tables, showcase.folder)) as url:
        yield url


@pytest.fixture(scope="module")
def tab(width, browser, address):
    login = {"username": "ann", "password": TOKEN}
    viewport = {"width": width, "height": 800}
    with browser.new_context(
        base_url=address, viewport=viewport, http_credentials=login
    ) as context:
        yield context.new_page()


@pytest.fixture
def page(tab, address):
    """Fails the test on a console error or a request to anywhere else."""
    complaints = []
    watchers = {
        "console": lambda message: message.type == "error" and complaints.append(message.text),
        "request": lambda made: made.url.startswith(address) or complaints.append(made.url),
    }
    for event, watcher in watchers.items():
        tab.on(event, watcher)
    yield tab
    for event, watcher in watchers.items():
        tab.remove_listener(event, watcher)
    assert complaints == []


def assert_sound(page):
    """Styled, no wider than the window, and with no element that came from a name."""
    page.wait_for_load_state()
    measured = page.evaluate(
        """[document.documentElement.scrollWidth - innerWidth,
            getComputedStyle(document.body).margin,
            document.querySelectorAll('script, img, main b:not(.abreast b), main i').length]"""
    )
    assert measured == [0, "0px", 0], page.url


def tab_to(page, target):
    """Reaches it by the keyboard alone, and sees that it shows its focus."""
    page.wait_for_load_state()
    element = target.element_handle()
    for _ in range(60):
        page.keyboard.press("Tab")
        if element.evaluate("it => it === document.activeElement"):
            assert element.evaluate("it => getComputedStyle(it).outlineStyle") == "solid"
            return
    raise AssertionError(f"Tab never reached {target}")


def press(page, role, name):
    tab_to(page, page.get_by_role(role, name=name).first)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def write(page, field, text):
    tab_to(page, field)
    page.keyboard.insert_text(text)


def unfold(page, summary):
    tab_to(page, page.locator("summary", has_text=summary))
    page.keyboard.press("Enter")


def test_from_a_mails_link_to_every_response_by_keyboard(page):
    [alert] = page.request.get("/api/alerts?subject=P-204&kind=trend").json()["items"]
    page.goto(f"/alerts/{alert['id']}")
    assert page.get_by_role("img", name="Failures so far").bounding_box()["width"] > 300
    press(page, "link", "Sign in to act")
    page.wait_for_function("document.activeElement.name === 'name'")
    page.keyboard.insert_text("Zoë <i>")
    write(page, page.get_by_label("Token for writing"), WRITE_TOKEN)
    press(page, "button", "Sign in")

    note = "<img src=x> seal ordered\n=1+1"
    write(page, page.get_by_label("Note"), note)
    press(page, "button", "Acknowledge")
    expect(page.get_by_role("status")).to_have_text(f"Alert {alert['id']} is acknowledged.")
    assert page.locator(".life td").last.inner_text() == note
    unfold(page, "Record an action")
    write(page, page.get_by_label("What was done"), "new seal")
    press(page, "button", "Record")
    unfold(page, "Mute until a date")
    write(page, page.get_by_label("Why"), "overhaul")
    press(page, "button", "Mute")
    assert_sound(page)
    for button in ("End the mute", "Mark as a false alarm", "It was no false alarm"):
        press(page, "button", button)
    steps = ["Acknowledged", "Action of", "Muted until", "Mute ended", "False alarm", "Restored"]
    expect(page.locator(".life tr", has_text="Zoë <i>")).to_contain_text(steps)
    press(page, "link", "P-204")
    assert_sound(page)
    press(page, "button", "Remove, it was a mistake")
    expect(page.get_by_role("status")).to_have_text("The action on P-204 is removed.")
    press(page, "button", "Sign out")
    expect(page.get_by_role("textbox")).to_have_count(0)


def test_from_the_fleet_to_an_alerts_report(page):
    page.goto("/")
    assert_sound(page)
    write(page, page.get_by_role("searchbox"), "pump feed")
    press(page, "button", "Search")
    expect(page.locator("tbody tr")).to_have_count(1)
    press(page, "link", "P-204")
    expect(page.locator(".finding h2")).to_contain_text("times as often")
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".pager")).to_contain_text("21 to 40 of")
    expect(page.locator("#history")).to_be_in_viewport()
    page.get_by_role("link", name="Power-law shape").click()
    chart = page.get_by_role("img", name="Power-law shape")
    expect(chart).to_be_in_viewport()
    assert chart.bounding_box()["width"] > 300
    assert_sound(page)
    page.get_by_role("link", name="Alerts").first.click()
    assert_sound(page)
    page.locator(".alerts li", has_text="P-204").get_by_role("link", name="Alert").first.click()
    assert_sound(page)
    page.get_by_role("link", name="Report as sent").click()
    expect(page.locator("body")).to_contain_text("P-204")


def test_the_table_is_filtered_sorted_and_exported_by_keyboard(page, width):
    page.goto("/fleet?kind=asset")
    unfold(page, "Filter by figures")
    write(page, page.get_by_label("MTBF, days, to"), "60")
    assert_sound(page)
    if width > 800:
        press(page, "button", "Apply")
        press(page, "link", "Name")
        expect(page.locator("[aria-sort=ascending]")).to_have_text("Name")
    else:
        page.get_by_label("Sort by").press("N")
        press(page, "button", "Apply")
    pumps = ["P-201", "P-202", "P-203", "P-204"]
    expect(page.locator("td > a.name")).to_have_text(pumps)
    tab_to(page, page.get_by_role("link", name="Export as CSV"))
    with page.expect_download() as saved:
        page.keyboard.press("Enter")
    assert [line.split(",")[1] for line in saved.value.path().read_text().splitlines()[1:]] == pumps


def test_paging_keeps_the_filter(page):
    page.goto("/?kind=asset&per_page=8")
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".pager")).to_contain_text("9 to 11 of 11")
    expect(page.get_by_label("Kind of subject")).to_have_value("asset")


def test_odd_names_are_shown_as_typed_and_lead_to_their_pages(page):
    page.goto("/?q=odd&kind=asset")
    shown = {a.inner_text(): a.evaluate("a => a.href") for a in page.locator("td > a.name").all()}
    assert sorted(shown) == sorted(HOSTILE_NAMES)
    for name, link in shown.items():
        page.goto(link)
        assert page.locator("h1").inner_text() == f"Asset {name}"
        assert_sound(page)


@pytest.mark.parametrize(
    "path",
    ["/quality", "/sign-in", subject_url("class", "<b>odd</b>"), subject_url("product", "Motor")],
)
def test_the_other_pages_fit(page, path):
    page.goto(path)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert_sound(page)
