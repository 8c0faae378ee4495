"""Plays a simulated enterprise through a running system, so that the console has much to show."""

import time
from collections.abc import Callable
from datetime import timedelta

from messages.client import ShopClient
from messages.reading import FIELD
from shopmesh.demo.closed_loop import ClosedLoop
from shopsim.enterprise import Enterprise
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.runtime.database import Database


def play(db: Database, enterprise: Enterprise) -> None:
    """Stops just after the last batch, whose orders are still on their way."""
    loop = ClosedLoop(db, enterprise)
    for batch in enterprise.batches:
        loop.route(batch)


def break_machine(db: Database, enterprise: Enterprise) -> None:
    profile, now = enterprise.sites[1].profile, enterprise.batches[-1].closes
    shop = ShopClient(db.redis, profile.id, prefix=db.keys.prefix)
    shop.machine_down(profile.machines[0].id, until=now + timedelta(hours=20), at=now)


def send_bad_events(db: Database, shop: str) -> None:
    head = '{"specversion":"1.0","id":"e-17","source":"/mes","subject":"J-204",'
    for text in (
        head + '"type":"shopmesh.job.completed","time":"2026-03-09 15:04:00"}',
        head + '"type":"shopmesh.step.completed","time":"2026-03-09T15:04:00Z","data":{"step":0}}',
        "J-204;completed;09/03/2026",
    ):
        db.redis.xadd(db.keys.shop(shop), {FIELD: text})


def design_cells(db: Database, shop: str) -> str:
    job = control.submit_shop(db, shop, Options.of(cells="2-4", max_machines=5, seconds=3))
    wait_until(lambda: control.read_status(db, job.id).job.has_ended)
    return job.id


def wait_until(check: Callable[[], object], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not check():
        if time.monotonic() > deadline:
            raise TimeoutError("the system did not get there in time")
        time.sleep(0.1)
