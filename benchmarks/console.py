"""How long the console's pages take with 50 shops, 2,000 open jobs in one, and 100,000 decisions.

python -m benchmarks.console [--shops N] [--decisions N] [--keep FOLDER]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import cycle, islice
from pathlib import Path

import httpx

from benchmarks.console_scene import design_cells, play, send_bad_events, wait_until
from messages.client import ShopClient, shop_source
from messages.decision_events import JobRouted
from messages.shop_events import JobArrived, JobCompleted
from shopmesh.server.launching import launch_up
from shopsim.enterprise import Enterprise, print_enterprise
from workers.cells.service.control import list_jobs
from workers.ledger.apply.reservations import write_order
from workers.ledger.keys import keys_of
from workers.ledger.reads.decisions import all_decisions
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import shop_ids
from workers.ledger.records.order import OrderRecord
from workers.routing.service.risk_store import changed_shops
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction
from workers.turnaround.service.store import owed

_REQUESTS = 20
_OPEN_JOBS = 2_000
_NO_TRAINING = {"retrain_jobs": 0, "retrain_hours": 0}
_COPIES_AT_ONCE = 1_000
_MOST_ORIGINALS = 2_000


def fill(db: Database, shops: int, decisions: int) -> None:
    """Two days are routed for real. Finished copies of those decisions make up the number."""
    if not shop_ids(db):
        enterprise = print_enterprise(days=2, scale=-(-shops // 3))
        play(db, replace(enterprise, sites=enterprise.sites[:shops]))
        send_bad_events(db, shop_ids(db)[0])
        design_cells(db, shop_ids(db)[0])
        crowd(db, enterprise)
    first = islice(all_decisions(db), _MOST_ORIGINALS)
    real = [d.event for d in first if isinstance(d.event, JobRouted)]
    copies = _copies(real, range(db.redis.hlen(keys_of(db).order_records), decisions))
    while chunk := list(islice(copies, _COPIES_AT_ONCE)):
        _store_finished(db, chunk)
    wait_until(lambda: not lag(db) and not changed_shops(db) and not owed(db))


def crowd(db: Database, enterprise: Enterprise) -> None:
    site, now = enterprise.sites[0], enterprise.batches[-1].closes
    shop = ShopClient(db.redis, site.profile.id, prefix=db.keys.prefix)
    for number, job in zip(range(_OPEN_JOBS), cycle(site.walk_ins)):
        changes = {"id": f"W-{number}", "arrival": now, "due": now + timedelta(hours=number)}
        shop.job_arrived(job.model_copy(update=changes | {"attributes": {"customer": "Acme"}}))


def _copies(real: list[JobRouted], numbers: range) -> Iterator[JobRouted]:
    for number, event in zip(numbers, cycle(real)):
        job = event.data.job.model_copy(update={"id": f"SO-{number:06}"})
        data = event.data.model_copy(update={"job": job})
        yield event.model_copy(update={"id": job.id, "subject": job.id, "data": data})


def _store_finished(db: Database, events: list[JobRouted]) -> None:
    tx, reports = Transaction(db), {shop: [] for shop in shop_ids(db)}
    for event in events:
        job, shop = event.data.job, event.data.shop
        tx.publish(event, db.keys.decisions, db.keys.inbox(shop))
        record = OrderRecord(last_heard=event.time, job=job, decision=event, shop=shop)
        write_order(tx, job.id, record)
        about, arrival = {"source": shop_source(shop), "subject": job.id}, event.time - timedelta(7)
        reports[shop].append(JobArrived.new(arrival, data=job.as_data(), **about))
        reports[shop].append(JobCompleted.new(arrival + timedelta(hours=5), **about))
    tx.commit()
    for shop, told in reports.items():
        ShopClient(db.redis, shop, prefix=db.keys.prefix).publish(told)


def measure(db: Database, url: str) -> None:
    shop = max(shop_ids(db), key=lambda name: db.redis.hlen(keys_of(db).open_jobs(name)))
    design = list_jobs(db)[0].id
    middle = db.redis.xrange(db.keys.decisions, count=5_000)[-1][0].decode()
    pages = {
        "a stylesheet, for scale": "/static/page.css",
        "Shops": "/",
        "one shop": f"/shop?id={shop}",
        "Decisions": "/decisions",
        "Decisions, far back": f"/decisions?before={middle}",
        "Decisions, one shop's": f"/decisions?shop={shop}",
        "Decisions, of a kind that is absent": "/decisions?kind=moved",
        "search, many matches": "/decisions?q=so-",
        "search, no match": "/decisions?q=nothing",
        "one job": "/decisions/job?id=B001-001",
        "one job, in the full shop": f"/decisions/job?id=W-1500&shop={shop}",
        "Attention": "/attention",
        "New order": "/orders/new",
        "Find, many matches": "/find?q=acme",
        "Find, no match": "/find?q=nothing",
        "Floor": f"/floor?shop={shop}",
        "Floor, one job": f"/floor/job?shop={shop}&id=W-1500",
        "Plan": f"/plan?shop={shop}",
        "Results": "/results",
        "Results, one shop's": f"/results?shop={shop}",
        "a shop's form": f"/shop/edit?id={shop}",
        "Logins": "/logins",
        "Turnaround": "/turnaround",
        "Turnaround, one shop's": f"/turnaround?shop={shop}",
        "Cell designs": "/designs",
        "one design": f"/designs/job?id={design}",
        "Rejected": "/rejected",
        "/metrics": "/metrics",
    }
    print(
        f"| page | kB | first, ms | median, ms | slowest of {_REQUESTS}, ms |\n" + "|---" * 5 + "|"
    )
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        for name, path in pages.items():
            times = []
            for _ in range(1 + _REQUESTS):
                start = time.perf_counter()
                answer = client.get(path).raise_for_status()
                times.append(1000 * (time.perf_counter() - start))
            first, *rest = times
            figures = len(answer.content) / 1000, first, statistics.median(rest), max(rest)
            print(f"| {name} | " + " | ".join(f"{figure:.0f}" for figure in figures) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=50)
    parser.add_argument("--decisions", type=int, default=100_000)
    parser.add_argument("--keep", type=Path, help="keep the data here, to fill it only once")
    asked = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        launch_up(asked.keep or Path(folder), **_NO_TRAINING) as up,
    ):
        db = up.db
        fill(db, asked.shops, asked.decisions)
        held = [(keys_of(db).open_jobs(s), keys_of(db).reservations(s)) for s in shop_ids(db)]
        print(
            f"{len(held)} shops, {db.redis.hlen(keys_of(db).order_records):,} decided orders, "
            f"{sum(db.redis.hlen(key) for key, _ in held):,} open jobs, "
            f"{sum(db.redis.zcard(key) for _, key in held):,} reserved orders\n"
        )
        measure(db, db.redis.get(db.keys.console_url).decode())


if __name__ == "__main__":
    main()
