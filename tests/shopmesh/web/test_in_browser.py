"""Chromium does each page's main task against a real `up`."""

import re

from playwright.sync_api import expect

from messages.reading import FIELD
from tests.ledger import MONDAY, at, job, profile, raw_event
from tests.servers import eventually
from tests.shopmesh.web.browsing import PHONE, check_page, hostile, open_page
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.ledger.reads.orders import read_order
from workers.ledger.reads.shops import add_shops, read_profile, read_workload

SHOP, OTHER, JOB, CUT, MACHINE = map(hostile, ("shop", "other", "job", "cut", "machine"))


def finish_jobs(mesh, shop_id, functions, count):
    """Each takes two steps and two hours, and has the shop to itself."""
    shop = mesh.shop(shop_id)
    for k in range(count):
        steps = [(functions[(k + n) % len(functions)], 1) for n in (0, 2)]
        shop.job_arrived(job(f"{JOB}{k}", *steps, arrival=at(-3 * (count - k)), due=MONDAY))
        shop.job_completed(f"{JOB}{k}", at=at(-3 * (count - k) + 2))
    mesh.settle()


def test_empty_pages_say_what_to_do_next(page, up):
    for path in ("/", "/decisions", "/decisions/upload", "/turnaround", "/designs"):
        page.goto(path)
        expect(page.get_by_role("main")).to_contain_text("Add a shop")
    add_shops(up.db, [profile("a")])
    for path, advice in (
        ("/shop?id=a", "load its history or its order book"),
        ("/decisions", "shopmesh order"),
        ("/turnaround", "shopmesh replay"),
        ("/designs", "Choose a shop"),
        ("/rejected", "nothing to do"),
    ):
        page.goto(path)
        expect(page.get_by_role("main")).to_contain_text(advice)


def test_the_front_page_follows_a_shop_by_itself_and_keeps_the_focus(page, mesh):
    mesh.add_shops(profile("b"))
    page.goto("/")
    card = page.locator(".shop", has=page.get_by_role("link", name="b", exact=True))
    expect(card).to_contain_text("Not heard from yet")
    card.get_by_role("link").focus()

    mesh.add_shops(profile("a"))
    mesh.shop("b").job_arrived(job("slow", ("cut", 2), ("print", 30), due=at(5)))
    expect(card).to_contain_text("Bottleneck: print, 30 working hours to clear")
    expect(card.get_by_role("row", name="print")).to_contain_text("30.0 / 24")
    # Midnight UTC, in the browser's zone.
    expect(card).to_contain_text(re.compile(r"Last heard Sun 1 Feb( 2026)?, 19:00 EST"))
    expect(page.locator(".shop")).to_have_count(2)
    expect(card.get_by_role("link")).to_be_focused()

    page.locator("#risks").get_by_role("link", name="slow").click()
    expect(page.get_by_role("main")).to_contain_text("Walked into b")


def test_a_page_says_when_it_is_out_of_date(page):
    page.goto("/")
    page.context.set_offline(True)
    expect(page.get_by_role("status")).to_contain_text("out of date")
    page.context.set_offline(False)
    expect(page.get_by_text("out of date")).to_have_count(0)


def test_a_dispatcher_finds_a_job_and_overrides_it_by_keyboard(page, up, mesh):
    mesh.add_shops(profile("near"), profile("far"), profile("small", ["bind"]))
    mesh.route([job("SO-17", profit={"near": 30, "far": 10}), job("SO-2")], MONDAY)
    keys = page.keyboard

    def tab_to(control):
        expect(control).to_be_visible()
        assert any(
            keys.press("Tab") or control.evaluate("e => e.matches(':focus')") for _ in range(30)
        )
        keys.press("Enter")

    page.goto("/decisions")
    keys.type("/o-1\n")
    expect(page.locator("tbody tr")).to_have_count(1)
    tab_to(page.get_by_role("link", name="SO-17"))
    expect(page.locator("#why")).to_contain_text("near earns 30.00")
    tab_to(page.get_by_text("What each shop offered"))
    expect(page.get_by_role("row", name="far")).to_contain_text("20.00 less")
    expect(page.get_by_role("row", name="small")).to_contain_text("Cannot do cut")

    tab_to(page.locator("#override").get_by_role("link", name="Log in"))
    page.get_by_label("Token").fill(up.token("dispatcher"))
    keys.press("Enter")
    tab_to(page.get_by_role("button", name="See what it costs"))
    expect(page.get_by_role("main")).to_contain_text("from near to far costs 20.00")
    assert read_order(up.db, "SO-17").shop == "near"
    tab_to(page.get_by_role("button", name="Move it"))
    expect(page.get_by_role("main")).to_contain_text("Taken away from near")
    assert read_order(up.db, "SO-17").shop == "far"


def test_an_order_file_is_uploaded_explained_and_routed(page, up):
    add_shops(up.db, [profile("a")])
    text = "Order no;Received;Due date;Operations;Qty\n"
    text += "A1;02/03/2026 08:00;04/03/2026 16:00;<cut, bind>;<2, 1>\n"
    text += "A2;02/03/2026 09:00;04/03/2026 16:00;<emboss>;<1>\n"
    page.goto(up.link())
    open_page(page, "Decisions")
    page.get_by_role("link", name="Upload orders").click()
    file = {"name": "monday.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[name=file]").set_input_files(file)
    page.get_by_role("button", name="Read it").click()
    expect(page.get_by_role("alert")).to_contain_text("set the date order")

    page.get_by_label("Dates").select_option("Day first")
    page.get_by_role("button", name="Read it again").click()
    expect(page.locator("#reading")).to_contain_text("“Order no”")
    expect(page.get_by_role("row", name="A1")).to_contain_text("Wed 4 Mar")
    assert read_order(up.db, "A1") is None

    page.get_by_label("the last order's arrival").check()
    page.get_by_role("button", name="Route 2 orders").click()
    expect(page.get_by_role("row", name="A1")).to_contain_text("Routed a")
    expect(page.get_by_role("row", name="A2")).to_contain_text("emboss")


def test_turnaround_shows_predicted_against_actual_and_trains_a_model(page, up, mesh):
    mesh.add_shops(profile("a"), profile("slow"))
    shop = mesh.shop("slow")
    for k in range(60):  # an hour by the profile, and two in truth
        shop.job_arrived(job(f"J{k}", arrival=at(3 * k)))
        shop.job_completed(f"J{k}", at=at(3 * k + 2))
    page.goto(up.link())
    open_page(page, "Turnaround")
    page.get_by_role("link", name="slow").click()
    page.get_by_role("button", name="Train now").click()
    expect(page.get_by_role("row", name="v1")).to_contain_text("In use")

    for k in range(60, 80):
        shop.job_arrived(job(f"J{k}", arrival=at(3 * k)))
        shop.job_completed(f"J{k}", at=at(3 * k + 2))
    expect(page.locator("circle", has_text="J79:")).to_contain_text("predicted 2 h, took 2 h")
    models = up.guest.get("/api/v1/models/slow").json()
    assert [version["id"] for version in models["versions"] if version["current"]] == ["v1"]
    kept = f"Promises kept{100 * models['accuracy']['promises_kept']:.0f} %"
    expect(page.locator("#figures")).to_contain_text(kept)
    assert 'shopmesh_shop_model_error_seconds{shop="slow"}' in up.guest.get("/metrics").text


def test_a_design_is_submitted_watched_chosen_and_applied(page, up, mesh):
    functions = ["cut", "print", "fold", "bind"]
    mesh.add_shops(profile("a", functions))
    finish_jobs(mesh, "a", functions, 8)
    page.goto(up.link())
    open_page(page, "Cell designs")
    page.get_by_label("Cells: a number").fill("2")
    page.get_by_label("Most machines in a cell").fill("1")
    page.get_by_role("button", name="Start the search").click()
    expect(page.get_by_role("alert")).to_contain_text("4 machines")

    page.get_by_label("Most machines in a cell").fill("2")
    page.get_by_role("button", name="Start the search").click()
    plot = page.get_by_role("group", name="Late jobs against moves")
    plot.get_by_role("link", name="Design 1").click()
    expect(page.locator("#layout svg")).to_contain_text("fold")
    page.get_by_role("button", name="Apply design 1").click()
    expect(page.get_by_role("main")).to_contain_text("Applied: routing")
    # Jobs go between cut and fold, or between print and bind.
    cut, printing, fold, bind = (machine.cell for machine in read_profile(up.db, "a").machines)
    assert cut == fold != printing == bind


def test_a_rejected_event_is_shown_mended_and_sent_again(page, up):
    add_shops(up.db, [profile("a")])
    text = raw_event("job.arrived", data={"steps": [{"function": "cut", "quantity": -4}]})
    page.goto(up.link())
    open_page(page, "Rejected")
    up.db.redis.xadd(up.db.keys.shop("a"), {FIELD: text})
    page.get_by_text("greater than or equal to 0").click()
    page.get_by_role("textbox").fill(text.replace("-4", "4"))

    # The next update leaves what is being typed alone.
    up.db.redis.xadd(up.db.keys.shop("a"), {FIELD: "junk"})
    expect(page.get_by_text("not JSON")).to_be_visible()
    page.get_by_role("button", name="Send it again").click()
    eventually(lambda: read_workload(up.db, "a") == {"cut": 4})
    page.get_by_text("not JSON").click()
    page.get_by_role("button", name="Drop it").click()
    expect(page.get_by_role("heading", name="Nothing was rejected")).to_be_visible()


def test_an_update_keeps_what_is_typed_even_when_its_row_or_its_login_is_gone(page, up):
    add_shops(up.db, [profile("a")])
    up.db.redis.xadd(up.db.keys.shop("a"), {FIELD: "junk"})
    page.goto(up.link())
    open_page(page, "Rejected")
    page.get_by_text("not JSON").click()
    page.get_by_role("textbox").fill("half a thought")
    up.db.redis.delete(up.db.keys.rejected)
    page.evaluate("refresh()")
    expect(page.get_by_role("heading", name="Nothing was rejected")).to_be_visible()
    page.route("**/rejected", lambda route: route.fulfill(status=401))
    page.evaluate("refresh()")
    expect(page.get_by_role("status")).to_contain_text("out of date")
    assert page.get_by_role("textbox").input_value() == "half a thought"


def test_names_with_html_show_as_text_on_every_page_and_fit_a_narrow_screen(page, up, mesh):
    machines = [
        {"id": f"{MACHINE}{k}", "cell": hostile("cell"), "functions": {CUT: {"units_per_hour": 1}}}
        for k in range(2)
    ]
    mesh.add_shops(profile(SHOP, machines=machines), profile(OTHER, machines=machines))
    finish_jobs(mesh, SHOP, [CUT], 12)
    mesh.route([job(JOB, (CUT, 1), profit={SHOP: 9, OTHER: 5}, due=at(9))], MONDAY)
    mesh.shop(SHOP).job_arrived(job(hostile("late"), (CUT, 5), due=at(1)))
    up.db.redis.xadd(up.db.keys.shop(SHOP), {FIELD: raw_event("job.completed", JOB, hostile("t"))})
    design = control.submit_shop(up.db, SHOP, Options.of(cells=2)).id
    eventually(lambda: control.read_status(up.db, design).result)
    page.set_viewport_size(PHONE)

    def follow(name, *names, role="link"):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.click()
        check_page(page, *names)

    page.goto(up.link())
    check_page(page, SHOP, CUT, hostile("late"))
    follow(SHOP, SHOP, CUT, MACHINE, hostile("cell"))
    follow("Its turnaround", SHOP, JOB)
    open_page(page, "Turnaround")
    check_page(page, SHOP, OTHER)
    open_page(page, "Decisions")
    check_page(page, JOB, SHOP)
    page.get_by_role("searchbox").fill(JOB)
    follow("Search", JOB, role="button")
    follow(JOB, JOB, SHOP, OTHER, CUT)
    follow("See what it costs", JOB, OTHER, role="button")
    open_page(page, "Rejected")
    check_page(page, SHOP)
    open_page(page, "Cell designs")
    check_page(page, SHOP)
    follow(SHOP, SHOP, hostile("cell"), MACHINE)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    report = download.value.path().read_text()
    assert "&lt;i data-injected&gt;" in report
    assert "<i data-injected" not in report

    page.goto("/decisions/upload")
    order = job(hostile("new"), (CUT, 1), shops=[SHOP]).model_dump_json().encode()
    file = {"name": "<i data-injected>.json", "mimeType": "application/json", "buffer": order}
    page.locator("input[name=file]").set_input_files(file)
    follow("Read it", file["name"], hostile("new"), CUT, role="button")
    follow("Route 1 order", hostile("new"), SHOP, role="button")
    page.goto("/shop?id=<i data-injected>")
    check_page(page, "no shop '<i data-injected>'")
