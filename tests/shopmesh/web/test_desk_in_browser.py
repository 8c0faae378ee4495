"""The desk and the dispatcher do their day's tasks in Chromium, against a real `up`."""

import re
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from messages.product import Product
from shopmesh.operations.orders import find_order
from shopmesh.operations.products import register_products
from tests.ledger import MONDAY, at, job, profile
from tests.shopmesh.web.browsing import PHONE, check_page, hostile, log_in, open_page, press
from workers.ledger.reads.orders import read_order

NEW_YORK = ZoneInfo("America/New_York")  # the browser's
CUSTOMER, ORDER, SHOP, CUT = map(hostile, ("Acme", "order", "shop", "trim"))


def test_the_desk_quotes_a_product_and_places_it_as_it_was_quoted(page, up, mesh):
    mesh.add_shops(profile("idle"), profile(SHOP), profile("small", ["bind"]))
    product = Product(id=hostile("flyer"), steps=[{"function": "cut", "quantity": 0.5}])
    register_products(up.db, [product])
    now = datetime.now(UTC)
    mesh.shop(SHOP).job_arrived(job("long", ("cut", 300), arrival=now))
    mesh.settle()
    day = (now + timedelta(days=3)).date()
    page.set_viewport_size(PHONE)
    log_in(page, up, "desk")
    open_page(page, "New order")
    page.get_by_label("Customer").fill(CUSTOMER)
    page.get_by_label("Product").select_option(product.id)
    page.get_by_label("Due").first.fill(day.isoformat())
    press(page, "Get offers")
    check_page(page, "Say how many")
    page.get_by_label("Quantity").fill("4")
    press(page, "Get offers")
    # What is typed while the shops are asked stays.
    page.get_by_label("Description").fill("Spring sale")
    offers = page.locator("#offers")
    expect(offers.get_by_role("row", name="idle")).to_contain_text("99 %")
    expect(offers.get_by_role("row", name=SHOP)).to_contain_text("days after due")
    check_page(page, "2 h of work", "in the queue for cut", "small: cannot do cut")
    number = page.get_by_label("Order number").input_value()

    page.get_by_label("Quantity").fill("6")
    expect(page.get_by_text("You have changed the order")).to_be_visible()
    press(page, "Place the order")
    check_page(page, "It is not placed yet", "3 h of work")
    assert read_order(up.db, number) is None
    press(page, "Place the order")
    check_page(page, "On its way", CUSTOMER, "3 h of work")
    order = read_order(up.db, number)
    assert (order.shop, order.job.steps[0].quantity) == ("idle", 3)
    assert order.job.attributes == {"customer": CUSTOMER, "description": "Spring sale"}
    assert order.job.due == datetime.combine(day, time(23, 59, 59), NEW_YORK)


def test_an_order_of_its_own_steps_is_placed_at_a_shop_revised_and_cancelled(page, up, mesh):
    mesh.add_shops(profile("a", [CUT]), profile("b", [CUT]))
    log_in(page, up, "desk")
    open_page(page, "New order")
    page.get_by_label("Order number").fill(ORDER)
    expect(page.get_by_label("Step 2", exact=True)).to_be_hidden()
    page.get_by_label("Step 1", exact=True).fill(CUT)
    page.get_by_label("Units of step 1", exact=True).fill("2")
    page.get_by_label("Step 2", exact=True).fill("Plating")
    page.get_by_label("Times, vendors").check()
    page.get_by_label("Lead time, h of step 2", exact=True).fill("48")
    page.keyboard.press("Enter")
    check_page(page, "48 h at vendors")
    press(page.get_by_role("row", name=re.compile("^b ")), "Only here")
    check_page(page, "On its way", CUT, "Sent to b")

    mesh.shop("b").job_arrived(read_order(up.db, ORDER).job)
    check_page(page, "In the shop")
    press(page, "Revise", "link")
    check_page(page, "It stays at b")
    page.get_by_label("Units of step 1", exact=True).fill("5")
    press(page, "Send the revision")
    check_page(page, "Revision 2 accepted for b", "5 h of work")
    steps = read_order(up.db, ORDER).job.steps
    assert [(step.quantity, step.lead_hours) for step in steps] == [(5, None), (1, 48)]

    page.get_by_text("Cancel…").click()
    press(page, "Cancel the order")
    check_page(page, "Cancelled by the desk", "b was told to stop")
    assert find_order(up.db, ORDER).stage == "cancelled"


def test_a_declined_order_is_rescued_by_its_offered_date_a_revision_or_an_override(page, up, mesh):
    mesh.add_shops(profile("a"))
    orders = [
        job(ORDER, ("cut", 10), due=at(2), attributes={"customer": CUSTOMER}),
        job("typo", ("pirnt", 1)),
        job("loss", ("bind", 1), profit={"a": -5}),
    ]
    offered = mesh.route(orders, MONDAY)[ORDER].data.earliest
    page.goto(up.link())
    open_page(page, "Attention")
    check_page(page, "Declined 3", CUSTOMER, "No shop can do it")
    local = offered.astimezone(NEW_YORK)
    press(page.get_by_role("row", name=ORDER), re.compile(f"^Take.Mon 2 Feb.* {local:%H:%M}"))
    check_page(page, "On its way", "Declined: unlikely to be on time", "Revision 2 placed")
    assert read_order(up.db, ORDER).job.due == offered

    open_page(page, "Attention")
    press(page.get_by_role("row", name="typo"), "Revise", "link")
    page.get_by_label("Step 1", exact=True).fill("print")
    press(page, "Get offers")
    press(page, "Send the revision")
    check_page(page, "On its way")

    open_page(page, "Attention")
    press(page.get_by_role("row", name="loss"), "Choose a shop", "link")
    press(page, "See what it costs")
    press(page, "Move it")
    open_page(page, "Attention")
    check_page(page, "Nothing needs you")
    assert {find_order(up.db, order.id).stage for order in orders} == {"routed"}


def test_attention_lists_each_kind_with_its_cause_and_what_settles_it(page, up, mesh):
    mesh.add_shops(profile(SHOP), profile("b"))
    pay = {"profit": {SHOP: 50, "b": 1}}
    orders = [job("saved", ("cut", 2), due=at(30), **pay), job("back", ("bind", 1), **pay)]
    orders.append(job("stuck", ("cut", 1), due=at(30), shops=[SHOP]))
    mesh.route(orders, MONDAY)
    shop = mesh.shop(SHOP)
    shop.job_cancelled("back", at=at(0.1))
    shop.machine_down("cut", until=at(60), at=at(0.1))
    shop.machine_up("Prnit", at=at(0.1))
    page.set_viewport_size(PHONE)
    page.goto(up.link())
    open_page(page, "Attention")
    check_page(page, f"{SHOP} will not make it", "cut is down", "Is it 'print'?", "At risk 2")
    edit = page.get_by_role("row", name="Prnit").get_by_role("link", name="Edit the shop")
    assert edit.get_attribute("href").startswith("/shop/edit?id=shop")
    press(page.get_by_role("row", name="Prnit"), "Dismiss")

    press(page.get_by_role("row", name="saved"), "Move to b")
    press(page, "Move it")
    open_page(page, "Attention")
    press(page.get_by_role("row", name="stuck"), "Agree a later date", "link")
    press(page, "Get offers")
    press(page, "Send the revision")
    check_page(page, "Revision 2 accepted")
    assert read_order(up.db, "stuck").job.due > at(61)
    open_page(page, "Attention")
    back = page.get_by_role("row", name="back")
    back.get_by_text("Cancel…").click()
    press(back, "Cancel the order")
    check_page(page, "Nothing needs you")
    assert (read_order(up.db, "saved").shop, read_order(up.db, "back").cancelled) == ("b", True)


def test_any_job_is_found_and_shows_its_progress_its_story_and_one_forecast(page, up, mesh):
    mesh.add_shops(profile(SHOP), profile("b"))
    about = {"customer": CUSTOMER, "description": "Wedding cards"}
    mesh.route([job("SO-1", ("cut", 9), due=at(1), required=True, shops=["b"])], MONDAY)
    shop = mesh.shop(SHOP)
    shop.job_arrived(job(ORDER, ("cut", 1), ("print", 8), due=at(30), attributes=about))
    shop.step_completed(ORDER, 1, at=at(1))
    shop.step_started(ORDER, 2, machine="print", at=at(1))
    page.set_viewport_size(PHONE)
    log_in(page, up, "dispatcher")
    open_page(page, "Find")
    expect(page.get_by_role("row", name="SO-1")).to_contain_text(re.compile(r"\d+ hours after due"))
    page.get_by_role("searchbox").fill("cards ACME")
    page.evaluate("refresh()")
    press(page, "Search")
    expect(page.locator("tbody tr")).to_have_count(1)
    check_page(page, "walk-in", CUSTOMER)
    press(page, ORDER, "link")
    check_page(page, f"Walked into {SHOP}", "1 of 2 done", "Started on print", "8 h of work")

    shop.step_completed(ORDER, 2, quantity=2, at=at(3))
    shop.machine_down("print", until=at(43), at=at(3))
    check_page(page, "2 of 8 done", "print at 2 of 8", "Down now: print", "at risk")
    assert len(re.findall(r"\d\s%", page.get_by_role("main").inner_text())) == 1

    page.goto("/decisions/job?id=SO-1")
    expect(page.locator("#figures")).to_contain_text("%")
    expect(page.locator("#why")).to_contain_text("This was true then")


def test_every_page_says_when_redis_is_full_and_the_typed_order_is_not_lost(page, up, mesh):
    mesh.add_shops(profile("a"))
    page.goto(up.link())
    page.goto("/orders/new?ask=1&id=SO-9&function.1=cut&quantity.1=7")
    expect(page.get_by_role("button", name="Place the order")).to_be_visible()
    up.db.redis.config_set("maxmemory", 1)
    try:
        press(page, "Place the order")
        check_page(page, "The order was not placed")
        assert page.get_by_label("Units of step 1", exact=True).input_value() == "7"
        for path in ("/find", "/", "/decisions", "/attention"):
            page.goto(path)
            expect(page.get_by_role("alert")).to_contain_text("Redis is full")
    finally:
        up.db.redis.config_set("maxmemory", 0)
    page.evaluate("refresh()")
    expect(page.get_by_role("alert")).to_have_count(0)
    assert read_order(up.db, "SO-9") is None
