"""The Celery task that keeps a shop's model up to date."""

import numpy as np

from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.calendars import to_time
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import read_profile, shop_ids
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import arriving
from workers.turnaround.model.features import describe
from workers.turnaround.model.speeds import planned_shop
from workers.turnaround.service.store import TASK, training_of
from workers.turnaround.service.upkeep import Upkeep

_LEDGER_WAIT_SECONDS = 5
_LIMIT_SECONDS = 1_800


@app.task(name=TASK)
def train_shop(shop_id: str) -> None:
    keep_up(database(), shop_id)


def keep_up(db: Database, shop_id: str) -> None:
    """Does whatever is owed for the shop, if anything."""
    with lease(db, training_of(shop_id), limit_seconds=_LIMIT_SECONDS) as held:
        if held and shop_id in shop_ids(db):
            # A history that is being replayed is learned once, not at each part of it.
            wait_until_applied(db, [db.keys.shop(shop_id)], seconds=_LEDGER_WAIT_SECONDS)
            Upkeep(db, read_profile(db, shop_id)).run()


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    machine = {"id": "press", "functions": {"print": {"units_per_hour": 60}}}
    shop = planned_shop(ShopProfile.model_validate({"id": "warm-up", "machines": [machine]}))
    epoch = to_time(0)
    job = arriving(Job(id="job", arrival=epoch, steps=(Step(function="print", quantity=1),)), epoch)
    describe(shop, shop.calendar, History.of([job], shop), 1.0, np.arange(1), anticipate=True)
