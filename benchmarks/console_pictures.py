"""Screenshots of each page of the console: empty, full of simulated shops, narrow and dark.

python -m benchmarks.console_pictures FOLDER    # its folder images is docs/images
"""

import argparse
import io
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.console_scene import break_machine, design_cells, play, send_bad_events, wait_until
from messages.job import Job
from shopmesh.files.writing import write_jobs
from shopmesh.server.launching import launch_up
from shopmesh.web.console.navigation import DAILY_PAGES, OTHER_PAGES
from shopmesh.web.sessions import login_link
from shopsim.enterprise import Batch, Enterprise, print_enterprise
from workers.ledger.reads.lag import lag
from workers.routing.service.risk_store import changed_shops
from workers.runtime.database import Database
from workers.turnaround.service.store import owed

_WIDE, _NARROW = {"width": 1280, "height": 867}, {"width": 390, "height": 800}
_SECTIONS = {
    page.name.lower().replace(" ", "-"): page.path for page in (*DAILY_PAGES, *OTHER_PAGES)
} | {"new-shop": "/shops/new"}


def shoot(page: Page, path: Path) -> None:
    page.screenshot(path=path, full_page=True)


def shoot_pages(page: Page, pages: dict[str, str], folder: Path, look: str) -> None:
    for name, address in pages.items():
        page.goto(address)
        expect(page.locator("progress")).to_have_count(0, timeout=120_000)
        shoot(page, folder / f"{look}-{name}.png")


def shoot_for_manual(page: Page, address: str, path: Path) -> None:
    page.goto(address)
    expect(page.locator("progress")).to_have_count(0, timeout=120_000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def shoot_tasks(page: Page, orders: Batch, folder: Path) -> None:
    """Uploads the orders, routes them, and asks what moving one would cost."""
    write_jobs(folder / "orders.csv", orders.orders)
    page.goto("/decisions/upload")
    shoot(page, folder / "full-upload.png")
    page.locator("input[name=file]").set_input_files(folder / "orders.csv")
    page.get_by_role("button", name="Read it").click()
    page.get_by_label("the last order's arrival").check()
    shoot(page, folder / "full-reading.png")
    page.get_by_role("button", name="Route").click()
    page.locator("#decisions").wait_for()
    shoot(page, folder / "full-batch.png")
    page.get_by_role("row", name="would").filter(has_text="Routed").locator("a.name").first.click()
    page.get_by_role("button", name="See what it costs").click()
    page.get_by_role("button", name="Move it").wait_for()
    shoot(page, folder / "full-move.png")


def ask_for_offers(page: Page, order: Job, due: date) -> str:
    """Returns the address of the page that shows them."""
    page.goto("/orders/new")
    page.get_by_label("Customer").fill("Orwell Books")
    for number, step in enumerate(order.steps, 1):
        page.locator(f"[name='function.{number}']").fill(step.function)
        page.locator(f"[name='quantity.{number}']").fill(f"{step.quantity:g}")
    page.locator("[name=due]").fill(due.isoformat())
    page.locator("[name=revenue]").fill("240")
    with page.expect_navigation():
        page.get_by_role("button", name="Get offers").click()
    return page.url.partition("#")[0]


def shoot_all(page: Page, db: Database, folder: Path) -> None:
    shoot_pages(page, _SECTIONS | {"login": "/login"}, folder, "empty")
    whole = print_enterprise(1, days=8, orders_in_batch=38)
    enterprise = Enterprise(whole.sites, whole.batches[:-1])
    play(db, enterprise)
    break_machine(db, enterprise)
    wait_until(lambda: not lag(db) and not owed(db))
    shop = enterprise.sites[1].profile.id
    pages = _SECTIONS | {
        "shop": f"/shop?id={shop}",
        "job": f"/decisions/job?id={enterprise.batches[-1].orders[0].id}",
        "design": f"/designs/job?id={design_cells(db, shop)}",
    }
    wait_until(lambda: not changed_shops(db))
    due = (whole.batches[-1].closes + timedelta(days=3)).date()
    pages |= {
        "floor": f"/floor?shop={shop}",
        "plan": f"/plan?shop={shop}",
        "edit": f"/shop/edit?id={shop}",
        "load": f"/shop/load?id={shop}",
        "find": "/find?q=B01",
        "order": ask_for_offers(page, whole.batches[-1].orders[0], due),
    }
    (images := folder / "images").mkdir(exist_ok=True)
    shoot_for_manual(page, "/", images / "console.png")
    for name in ("order", "attention", "job", "floor", "plan", "edit", "results"):
        shoot_for_manual(page, pages[name], images / f"{name}.png")
    send_bad_events(db, shop)
    shoot_pages(page, pages, folder, "full")
    shoot_tasks(page, whole.batches[-1], folder)
    page.emulate_media(color_scheme="dark")
    shoot_pages(page, pages, folder, "dark")
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(_NARROW)
    shoot_pages(page, pages, folder, "narrow")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as data,
        launch_up(Path(data), batch_seconds=0) as up,
        sync_playwright() as playwright,
    ):
        url = up.db.redis.get(up.db.keys.console_url).decode()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=url, viewport=_WIDE, timezone_id="Europe/London")
        page.set_default_timeout(120_000)
        page.goto(login_link(up.db, url))
        shoot_all(page, up.db, folder)


if __name__ == "__main__":
    main()
