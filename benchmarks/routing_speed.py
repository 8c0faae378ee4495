"""Seconds from a batch's closing to its last decision, through `shopmesh up`, by method.

python -m benchmarks.routing_speed
python -m benchmarks.routing_speed --orders 1000 --shops 20 --days 2
"""

import argparse
import math
import statistics
import tempfile
import time
from pathlib import Path

from messages.client import ShopClient
from messages.decision_events import JobRouted
from shopmesh.operations.orders import close_batch
from shopmesh.server.launching import launch_up
from shopsim.enterprise import Enterprise, EnterprisePlayer, print_enterprise
from workers.ledger.reads.decisions import read_decisions
from workers.ledger.reads.shops import add_shops
from workers.runtime.database import Database

_LEAST_SHARE_OF_MEAN_BATCH = 0.7


def waits(db: Database, enterprise: Enterprise, orders: int) -> list[float]:
    """The shops' news is published just before each batch, so the wait includes applying it."""
    add_shops(db, [site.profile for site in enterprise.sites])
    player = EnterprisePlayer(enterprise.sites)
    seconds = []
    for batch in enterprise.batches:
        player.advance(batch.closes)
        for shop, own in player.shops.items():
            ShopClient(db.redis, shop, prefix=db.keys.prefix).publish(own.events())
        closing = close_batch(db, batch.orders[:orders], batch.closes)
        began = time.perf_counter()
        while not closing.catch_up(db):
            read_decisions(db, closing.cursor, count=1, wait_seconds=1)
        seconds.append(time.perf_counter() - began)
        for event in closing.decisions:
            if isinstance(event, JobRouted):
                player.place(event.data.job, event.data.shop)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=32, help="in each batch")
    parser.add_argument("--shops", type=int, default=3)
    parser.add_argument("--days", type=int, default=20, help="of two batches each")
    parser.add_argument("--methods", nargs="+", default=["default", "paper"])
    arguments = parser.parse_args()
    whole = print_enterprise(
        days=arguments.days,
        scale=math.ceil(arguments.shops / 3),
        orders_in_batch=math.ceil(arguments.orders / _LEAST_SHARE_OF_MEAN_BATCH),
    )
    enterprise = Enterprise(whole.sites[: arguments.shops], whole.batches)
    for method in arguments.methods:
        flags = {"method": method, "batch_size": 0, "batch_seconds": 0}
        with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder), **flags) as up:
            seconds = waits(up.db, enterprise, arguments.orders)
        print(
            f"{method}: {len(seconds)} batches of {arguments.orders} orders over {arguments.shops} "
            f"shops: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
