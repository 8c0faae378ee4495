"""Ops sets shops up, edits them and tries an edit first, in Chromium against a real `up`."""

import re
from datetime import UTC, date, datetime, timedelta

from playwright.sync_api import expect

from shopmesh.operations.profiles import read_profile
from tests.ledger import profile
from tests.shopmesh.web.browsing import PHONE, check_page, hostile, log_in, open_page, press, tap

SHOP = hostile("works")
BOOK = """job,due,step,work center,run hours,status
A18,2099-03-09,10,Cut,2.5,Complete
A18,2099-03-09,20,Bend,4,Open
"""


def field(page, name):
    return page.locator(f"[name='{name}']")


def choose_file(page, text):
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": text.encode()}
    field(page, "file").set_input_files(file)


def history(jobs, every_hours=2, hours=3):
    """Each is due when it would be done with no queue, and an hour more."""
    rows, done = ["id,arrival,due,completed,functions,quantities"], datetime(2026, 3, 2, tzinfo=UTC)
    for k, came in enumerate([done + timedelta(hours=every_hours * k) for k in range(jobs)]):
        done = max(done, came) + timedelta(hours=hours)
        times = came, came + timedelta(hours=hours + 1), done
        rows.append(f"H{k},{','.join(time.isoformat() for time in times)},cut,{hours}")
    return "\n".join(rows)


def load(page, text, kind):
    press(page, "Load jobs", "link")
    page.get_by_label(kind).check()
    choose_file(page, text)
    press(page, "Read it")
    check_page(page, "Ready to load")
    press(page, "Load the")
    check_page(page, "The jobs are loaded")


def edit(page, shop):
    page.goto("/")
    press(page, shop, "link")
    press(page, "Edit", "link")


def test_from_an_empty_console_to_a_finished_job_in_the_results(page, up):
    page.goto(up.link())
    press(page, "Add a shop", "link")
    page.get_by_label("Name").fill(SHOP)
    field(page, "shifts").fill("")
    field(page, "machines.0.id").fill("Saw")
    field(page, "machines.0.functions.0.name").fill("Cut")
    field(page, "machines.0.functions.0.units_per_hour").fill("-5")
    press(page, "Review the shop")
    expect(field(page, "machines.0.functions.0.units_per_hour")).to_be_focused()
    field(page, "machines.0.functions.0.units_per_hour").fill("100")
    press(page, "Review the shop")
    check_page(page, SHOP, "Nothing is saved yet", "Saw")
    press(page, "Add the shop")

    press(page, "add another shop", "link")
    choose_file(page, "shop,machine,function,units_per_hour\nyork,S1,Cut,10\nyork,P1,Bend,10\n")
    press(page, "Read the file")
    press(page, "Add the shop")
    load(page, BOOK, "An order book")
    check_page(page, re.compile(r"Open jobs\s*1"), "4.0 h")

    open_page(page, "Logins")
    field(page, "shop").select_option(SHOP)
    press(page, "Issue a login link")
    link = page.locator("#link").inner_text()

    open_page(page, "New order")
    page.get_by_label("Order number").fill("SO-1")
    page.get_by_label("Step 1", exact=True).fill("Cut")
    page.get_by_label("Units of step 1", exact=True).fill("200")
    page.get_by_label("Price").fill("50")
    press(page, "Get offers")
    press(page, "Place the order")
    check_page(page, "On its way", SHOP)

    page.context.clear_cookies()
    page.set_viewport_size(PHONE)
    page.goto(link)
    for button in ("Arrived", "Start", "Done"):
        tap(page, button)
    expect(page.locator("#news")).to_contain_text("SO-1 is finished")
    open_page(page, "Results")
    expect(page.locator("#figures")).to_contain_text(re.compile(r"Finished\s*1\s*0 late"))
    expect(page.get_by_role("main")).not_to_contain_text("york")


def test_a_holiday_overtime_a_machine_a_speed_and_a_service_are_shown_and_saved(page, up, mesh):
    mesh.add_shops(profile(SHOP, ["cut"]))
    page.set_viewport_size(PHONE)
    log_in(page, up, "ops")
    edit(page, SHOP)
    for button, typed in (
        ("Add a holiday", {"holidays.0.date": "2099-05-01"}),
        (
            "Add overtime",
            {
                "special_days.0.date": "2099-06-06",
                "special_days.0.start": "09:00",
                "special_days.0.end": "13:00",
            },
        ),
        (
            "Add a service",
            {
                "machines.0.downtime.0.start": "2099-07-01T08:00",
                "machines.0.downtime.0.end": "2099-07-01T12:00",
                "machines.0.functions.0.units_per_hour": "2.5",
            },
        ),
        ("Add a machine", {"machines.1.id": "new", "machines.1.functions.0.name": "cut"}),
    ):
        press(page, button)
        for name, text in typed.items():
            field(page, name).fill(text)
    check_page(page)
    press(page, "Review the change")
    check_page(page, "What changes", "2099", "09:00", "2.5", "new")
    assert not read_profile(up.db, SHOP).holidays
    press(page, "Save")
    check_page(page, "The change is saved")
    saved = read_profile(up.db, SHOP)
    assert saved.holidays == (date(2099, 5, 1),)
    assert [(str(day.date), day.start, day.end) for day in saved.special_days] == [
        ("2099-06-06", "09:00", "13:00")
    ]
    old, new = saved.machines
    assert (old.functions["cut"].units_per_hour, new.id) == (2.5, "new")
    assert old.downtime[0].end == datetime(2099, 7, 1, 12, tzinfo=UTC)


def test_two_editors_do_not_overwrite_each_other(page, up, mesh):
    mesh.add_shops(profile("works", ["cut"]))
    log_in(page, up, "ops")
    other = page.context.new_page()
    for editor, name, text in ((page, "delivery_hours", "5"), (other, "move_minutes", "7")):
        edit(editor, "works")
        field(editor, name).fill(text)
        press(editor, "Review the change")
    press(other, "Save")
    press(page, "Save")
    check_page(page, "Someone else has changed works", "Their change is kept")
    assert read_profile(up.db, "works").delivery_hours == 0
    press(page, "Save")
    saved = read_profile(up.db, "works")
    assert (saved.delivery_hours, saved.move_minutes) == (5, 7)


def test_a_faster_machine_is_tried_on_the_recorded_jobs_before_it_is_saved(page, up, mesh):
    mesh.add_shops(profile(SHOP, ["cut"]))
    log_in(page, up, "ops")
    press(page, SHOP, "link")
    load(page, history(30), "A history")
    press(page, "Edit", "link")
    field(page, "machines.0.functions.0.units_per_hour").fill("2")
    press(page, "Review the change")
    press(page, "Try it first")
    expect(page.locator("#figures").get_by_role("row", name="Late")).to_contain_text("better")
    page.set_viewport_size(PHONE)
    check_page(page, "Utilisation by machine", SHOP)
    assert read_profile(up.db, SHOP).machines[0].functions["cut"].units_per_hour == 1
    press(page, "Review and save")
    press(page, "Save")
    assert read_profile(up.db, SHOP).machines[0].functions["cut"].units_per_hour == 2
