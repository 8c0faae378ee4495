"""Seconds from a batch's closing to its decisions, idle and while training and a design job run.

python -m benchmarks.latency
"""

import statistics
import tempfile
import threading
import time
from pathlib import Path

from messages.client import ShopClient
from messages.job import Job
from shopmesh.demo.closed_loop import ClosedLoop
from shopmesh.server.launching import launch_up
from shopsim.enterprise import Batch, EnterprisePlayer, cell_case, print_enterprise, turnaround_case
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops
from workers.runtime.database import Database
from workers.turnaround.service import store as turnaround

_SETTINGS = {"batch_size": 0, "batch_seconds": 0, "retrain_jobs": 0, "retrain_hours": 0}


def batch_seconds(db: Database, *, busy: bool) -> list[float]:
    """Both runs have a fourth shop with 3,313 finished jobs, to which no order may go."""
    site = turnaround_case(0)
    add_shops(db, [site.profile])
    history = EnterprisePlayer([site])
    history.finish()
    ShopClient(db.redis, site.profile.id).publish(event for _, event in history.events())
    enterprise = print_enterprise(0, days=15)
    loop, done = ClosedLoop(db, enterprise), threading.Event()
    if busy:
        control.submit(db, *cell_case(0), Options.of(cells="2-8", seconds=600))
        threading.Thread(target=_train_until, args=(db, site.profile.id, done), daemon=True).start()
    time.sleep(5)
    seconds = []
    for batch in enterprise.batches:
        loop.advance(batch.closes)
        while lag(db):
            time.sleep(0.05)
        time.sleep(0.3)
        orders = tuple(_only_at(order, tuple(loop.player.shops)) for order in batch.orders)
        began = time.perf_counter()
        loop.route(Batch(batch.closes, orders))
        seconds.append(time.perf_counter() - began)
    done.set()
    return sorted(seconds)


def _only_at(order: Job, shops: tuple[str, ...]) -> Job:
    return order.model_copy(update={"shops": shops})


def _train_until(db: Database, shop_id: str, done: threading.Event) -> None:
    while not done.is_set():
        number = turnaround.request_training(db, shop_id)
        while not done.wait(0.1) and turnaround.read_answer(db, shop_id, number) is None:
            pass


def main() -> None:
    medians = []
    for busy in (False, True):
        with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder), **_SETTINGS) as up:
            seconds = batch_seconds(up.db, busy=busy)
        medians.append(statistics.median(seconds))
        label = "training and designing" if busy else "idle"
        print(f"{label}: median {medians[-1]:.3f} s, slowest of {len(seconds)} {seconds[-1]:.3f} s")
    print(f"ratio of medians: {medians[1] / medians[0]:.2f}")


if __name__ == "__main__":
    main()
