"""Chromium works a shop's floor, and reads its plan and results, against a real `up`."""

import re
from datetime import UTC, date, datetime, timedelta

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.ledger import MONDAY, at, job, profile
from tests.shopmesh.web.browsing import PHONE, check_page, hostile, log_in, open_page, tap
from tests.system import read_stream
from workers.ledger.reads.orders import read_job

SHOP, JOB, CUT, WORDS = map(hostile, ("shop", "job", "cut", "words"))


@pytest.fixture
def phone(page, up, mesh):
    """Logged in at a shop that expects one order. Every name is hostile."""
    mesh.add_shops(profile(SHOP, [CUT, "bind"]), profile("other", [CUT, "bind"]))
    now, profit = datetime.now(UTC), {SHOP: 30, "other": 10}
    fields = {"due": now + timedelta(2), "profit": profit, "attributes": {"customer": WORDS}}
    mesh.route([job(JOB, (CUT, 3), ("bind", 2), arrival=now, **fields)], now)
    page.set_viewport_size(PHONE)
    log_in(page, up, "shop", SHOP)
    return page


def scan(page, text):
    page.wait_for_load_state()
    with page.expect_navigation():
        page.keyboard.type(text + "\n")


def station(page, name):
    return page.locator(".station", has=page.get_by_role("heading", name=name, exact=True))


def reports(mesh):
    events = read_stream(mesh.db, mesh.db.keys.shop(SHOP))
    return [event.type.removeprefix("shopmesh.") for event in events]


def test_a_foreman_takes_an_order_from_the_door_to_its_end(phone, mesh):
    news = phone.locator("#news")
    check_page(phone, SHOP, JOB, WORDS, "0 open jobs, 1 coming")
    tap(station(phone, "Coming"), "Arrived")
    tap(station(phone, CUT), "Start")
    expect(station(phone, CUT)).to_contain_text("Running")
    expect(station(phone, "bind")).to_contain_text(f"Later: {JOB}")

    scan(phone, JOB.upper())
    phone.get_by_text("Part done").click()
    phone.get_by_label("Done so far").fill("1")
    tap(phone, "Report it")
    expect(phone.locator("#now")).to_contain_text("1 of 3")
    phone.get_by_text("Pause", exact=True).click()
    phone.get_by_label("What it waits for").fill(hostile("blade"))
    tap(phone, "Pause it")
    check_page(phone, "Paused", hostile("blade"))
    for button in ("Resume", "Done", "Done"):
        tap(phone, button)
    expect(news).to_contain_text(f"{JOB} is finished")
    tap(news, "Undo")
    expect(phone.locator("#now")).to_contain_text("Waiting")
    assert read_job(mesh.db, SHOP, JOB).steps_done() == (True, False)
    tap(phone, "Done")
    expect(phone.locator("#about")).to_contain_text("Finished")

    open_page(phone, "Results")
    expect(phone.locator("#figures")).to_contain_text(re.compile(r"Finished\s*1\s*0 late"))
    expect(phone.locator("#figures")).to_contain_text(re.compile(r"On-time profit\s*30"))
    check_page(phone, SHOP)


def test_a_foreman_refuses_an_order_takes_a_walk_in_and_reports_a_breakdown(phone, mesh):
    phone.locator("#coming").get_by_role("link").click()
    phone.get_by_text("Refuse", exact=True).click()
    phone.get_by_label("Why").fill("no steel")
    tap(phone, "Refuse it")
    check_page(phone, "Not for this shop now")

    scan(phone, hostile("new"))
    check_page(phone, f"No job here has the number {hostile('new')}")
    phone.get_by_role("link", name="Take it as a walk-in").click()
    phone.get_by_label("Customer").fill(WORDS)
    phone.get_by_role("combobox", name="Step 1").first.select_option(CUT)
    tap(phone, "It has arrived")
    check_page(phone, "Give a quantity")
    phone.get_by_label("Units").first.fill("4")
    tap(phone, "It has arrived")
    check_page(phone, f"{hostile('new')} has arrived", "Walk-in", WORDS)

    open_page(phone, "Floor")
    cut = station(phone, CUT)
    cut.get_by_text("Down?").click()
    cut.get_by_label("For how long").select_option("4 hours")
    tap(cut, "It is down")
    expect(cut).to_contain_text("Down until")
    expect(cut.get_by_role("button", name="Start")).to_have_count(0)
    check_page(phone)
    tap(cut, "Works again")
    expect(cut.get_by_role("button", name="Start")).to_be_visible()
    assert reports(mesh) == ["job.refused", "job.arrived", "machine.down", "machine.up"]


def test_a_double_tap_and_a_lost_answer_each_report_once(phone, mesh):
    tap(phone, "Arrived")
    expect(phone.locator("#news")).to_contain_text("has arrived")
    scan(phone, JOB)
    phone.wait_for_load_state()
    # The second tap comes after the first one's answer, and meets the next step's button.
    phone.evaluate("""() => new Promise((done) => {
        const tap = () => document.querySelector("#deeds [value=done]").form.requestSubmit();
        new MutationObserver((_, watch) => { watch.disconnect(); tap(); done(); })
            .observe(document.getElementById("news"), { childList: true });
        tap();
        tap();
    })""")

    def lose_answer(route):
        route.fetch()
        route.abort()

    phone.route("**/floor/tap", lose_answer, times=1)
    tap(phone, "Start")
    expect(phone.locator("#offline")).to_contain_text("has not got through yet")
    expect(phone.locator("#news")).to_contain_text("bind has started")
    assert reports(mesh) == ["job.arrived", "step.completed", "step.started"]


def test_an_update_keeps_what_is_typed_and_a_count_for_an_ended_step_is_refused(phone, mesh):
    tap(phone, "Arrived")
    expect(phone.locator("#news")).to_contain_text("has arrived")
    scan(phone, JOB)
    phone.get_by_label("Job number or customer").fill("half a num")
    phone.get_by_text("Part done").click()
    count = phone.get_by_label("Done so far")
    count.fill("2")
    mesh.shop(SHOP).step_completed(JOB, 1)
    expect(phone.locator("#now h2")).to_contain_text("bind")
    expect(phone.get_by_label("Job number or customer")).to_have_value("half a num")
    expect(count).to_have_value("2")
    expect(count).to_be_focused()
    tap(phone, "Report it")
    expect(phone.get_by_role("alert")).to_contain_text("nothing was changed")
    assert reports(mesh) == ["job.arrived", "step.completed"]


def test_the_plan_follows_the_shop_and_marks_what_is_at_risk(page, mesh):
    mesh.add_shops(profile(SHOP, [CUT, "bind"]), profile("other"))
    page.goto("/plan")
    page.get_by_role("link", name=SHOP).click()
    check_page(page, "Nothing is planned")
    mesh.shop(SHOP).job_arrived(job(JOB, (CUT, 6), ("bind", 2), due=at(5)))
    bars = page.locator(".gantt a.late rect")
    expect(bars).to_have_count(2)
    cut, bind = (bar.bounding_box() for bar in bars.all())
    assert cut["x"] + cut["width"] == pytest.approx(bind["x"], abs=3)
    assert cut["width"] == pytest.approx(3 * bind["width"], abs=6)
    expect(page.locator("#risks").get_by_role("row", name=JOB)).to_contain_text("3 h")

    page.get_by_label("Job number").fill(JOB)
    mesh.shop(SHOP).job_arrived(job("next", (CUT, 1)))
    expect(page.locator(".gantt a")).to_have_count(3)
    page.get_by_role("button", name="Mark it").click()
    expect(page.locator(".gantt .marked")).to_have_count(2)
    page.set_viewport_size(PHONE)
    check_page(page, CUT)
    bars.first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(JOB)


def test_a_manager_chooses_a_period_and_a_shop_and_takes_the_spreadsheet(page, mesh, tmp_path):
    mesh.add_shops(profile(SHOP), profile("=1+1"))
    mesh.route([job("odd", ("paint", 1))], MONDAY)
    # In the browser's New York, hour 26 is still Monday the 2nd.
    for shop, hour in ((SHOP, 26), (SHOP, 30), ("=1+1", 31), (SHOP, 60)):
        mesh.shop(shop).job_arrived(job(f"J{hour}", due=at(28), revenue=5))
        mesh.shop(shop).job_completed(f"J{hour}", at=at(hour))
    mesh.settle()
    page.goto("/results")
    figures = page.locator("#figures")
    expect(figures).to_contain_text(re.compile(r"Finished\s*4\s*3 late"))
    check_page(page, SHOP, "1 order declined")
    page.get_by_label("From").fill("2026-02-02")
    page.get_by_label("To", exact=True).fill("2026-02-03")
    page.get_by_role("button", name="Show").click()
    expect(figures).to_contain_text(re.compile(r"Finished\s*3\s*2 late"))

    with page.expect_download() as download:
        page.get_by_role("link", name="Spreadsheet").click()
    download.value.save_as(tmp_path / "results.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "results.xlsx").get_sheet_by_index(0).to_python()
    assert sorted(tuple(row[:3]) for row in rows[1:]) == [
        (date(2026, 2, 2), SHOP, 1),
        (date(2026, 2, 3), "=1+1", 1),
        (date(2026, 2, 3), SHOP, 1),
    ]

    page.locator("#shops").get_by_role("link", name=SHOP).click()
    expect(figures).to_contain_text(re.compile(r"Finished\s*2\s*1 late"))
    page.set_viewport_size(PHONE)
    check_page(page, f"Results of {SHOP}")
