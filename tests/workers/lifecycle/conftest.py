"""Two always-open shops that make a unit an hour, with the ledger and router in this process."""

import pytest

from messages import ShopProfile
from messages.client import DeskClient, ShopClient
from shopmesh.operations.orders import find_order
from shopmesh.operations.shops import read_shop_status
from tests.ledger import apply_all, at
from tests.system import read_stream
from workers.ledger.apply.order_notices import review_order_notices
from workers.ledger.reads.shops import add_shops, read_profile
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches
from workers.runtime.notices import read_notices


class Works:
    """alder is cheaper than birch."""

    def __init__(self, db):
        self.db, prefix = db, db.keys.prefix
        for cost, shop in enumerate(["alder", "birch"], 1):
            machines = [
                {"id": f, "cost_per_hour": cost, "functions": {f: {"units_per_hour": 1}}}
                for f in ("saw", "drill", "weld", "pack")
            ]
            add_shops(db, [ShopProfile(id=shop, machines=machines)])
            setattr(self, shop, ShopClient(db.redis, shop, prefix=prefix))
        self.desk = DeskClient(db.redis, prefix=prefix)

    def settle(self):
        apply_all(self.db)
        route_closed_batches(self.db, plan_live)
        review_order_notices(self.db)

    def route(self, *orders, hour=0):
        """Returns the last order's decision."""
        self.settle()
        self.desk.close_batch(orders, at=at(hour))
        answers = [e for e in self.events() if e.type.endswith((".routed", ".declined"))]
        return next(e.data for e in answers[::-1] if getattr(e, "subject", "") == orders[-1].id)

    def events(self, shop=None):
        self.settle()
        return read_stream(self.db, self.db.keys.inbox(shop) if shop else self.db.keys.decisions)

    def told(self, shop=None):
        kinds = [event.type.removeprefix("shopmesh.") for event in self.events(shop)]
        return [kind for kind in kinds if kind != "batch.routed" and "notice" not in kind]

    def work(self, shop="alder"):
        """The workload, and what is reserved."""
        self.settle()
        status = read_shop_status(self.db, read_profile(self.db, shop))
        return status.workload, status.reserved

    def order(self, order_id="A"):
        self.settle()
        return find_order(self.db, order_id)

    def notices(self):
        self.settle()
        return [(n.data.kind, n.data.shop, n.subject) for n in read_notices(self.db)]


@pytest.fixture
def works(db):
    return Works(db)
