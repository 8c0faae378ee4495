"""Two shops and a desk on a real Redis. The test itself calls the ledger and the router."""

from datetime import timedelta

from messages.client import DeskClient, ShopClient
from messages.decision_events import JobAtRisk, JobDeclined, JobRouted
from shopmesh.operations.quotes import quote
from shopmesh.operations.status import read_status
from tests.ledger import MONDAY, apply_all, job, profile
from tests.system import read_stream
from workers.ledger.apply.clock_review import review_clocks
from workers.ledger.reads.shops import add_shops, shop_ids
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import check_changed_shops, route_closed_batches
from workers.runtime.notices import read_notices


def shop_profile(shop_id, cost_per_hour=1, **fields):
    machines = profile().model_dump()["machines"]
    return profile(
        shop_id, machines=[m | {"cost_per_hour": cost_per_hour} for m in machines], **fields
    )


class Week:
    """alder is cheaper than birch. Hours count from `start`."""

    def __init__(self, db, start=MONDAY, shops=("alder", "birch")):
        add_shops(db, [shop_profile(shop, cost) for cost, shop in enumerate(shops, 1)])
        self.db, self.start, prefix = db, start, db.keys.prefix
        self.desk = DeskClient(db.redis, prefix=prefix)
        self.alder = ShopClient(db.redis, "alder", prefix=prefix)
        self.birch = ShopClient(db.redis, "birch", prefix=prefix)

    def at(self, hours):
        return self.start + timedelta(hours=hours)

    def job(self, job_id, hours=1, *, at=0, due=None, **fields):
        due = None if due is None else self.at(due)
        return job(job_id, ("cut", hours), arrival=self.at(at), due=due, revenue=500, **fields)

    def work(self):
        """All that the ledger and the route worker would do by now."""
        apply_all(self.db)
        route_closed_batches(self.db, plan_live)
        review_clocks(self.db)
        for shop in shop_ids(self.db):  # or it would rest between checks
            self.db.redis.hdel(self.db.keys.risk(shop), "wall_seconds")
        check_changed_shops(self.db)

    def route(self, *orders, at=0):
        """Each order's shop, or None if it is declined."""
        self.desk.close_batch(orders, at=self.at(at))
        self.work()
        decided = {
            e.subject: getattr(e.data, "shop", None) for e in self.told(JobRouted | JobDeclined)
        }
        return [decided[order.id] for order in orders]

    def told(self, kind):
        return [e for e in read_stream(self.db, self.db.keys.decisions) if isinstance(e, kind)]

    def at_risk(self):
        self.work()
        return [event.subject for event in self.told(JobAtRisk)]

    def notices(self, kind):
        """The shop and the subject of each that stands."""
        self.work()
        return [(n.data.shop, n.subject) for n in read_notices(self.db) if n.data.kind == kind]

    def status(self, shop="alder"):
        self.work()
        return read_status(self.db).shops[shop]

    def quotes(self, hours=1, now=None):
        """By shop, the hour at which so much cutting would be done."""
        self.work()
        [found] = quote(self.db, [self.job("Q", hours)], None if now is None else self.at(now))
        return {o.shop: (o.expected - self.start) / timedelta(hours=1) for o in found.offers}
