"""What every rule works on: one system on a real Redis, its model, and a clock.

The ledger and the router are the product's own functions, called in this process. Either can be
stopped, so that events and batches pile up.
"""

from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize

from messages.client import DeskClient, ShopClient
from messages.desk_events import BatchClosed, OrderPlaced
from messages.reading import read_entry
from messages.shop_events import JobArrived
from tests.ledger import MONDAY, apply_all
from tests.state_machine import samples
from tests.state_machine.model import Model
from workers.ledger.apply.order_notices import review_order_notices
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.reads.shops import add_shops, remove_finished_shops
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches


def pick(data, choices, label):
    return data.draw(st.sampled_from(sorted(choices)), label)


class Enterprise(RuleBasedStateMachine):
    def __init__(self, consoles, logs):
        """`consoles` has a console on a system of its own for each kind of retention."""
        super().__init__()
        self._consoles, self.logs = consoles, logs
        logs.clear()
        self.model, self.now = Model(), MONDAY
        self.ledger_runs = self.router_runs = True
        self.sent, self.delayed = [], []  # each event, after its shop; None for the desk
        self.dismissed = []  # notices
        self._cursors, self._ids = {}, 0

    @initialize(
        retention=st.sampled_from(list(samples.RETENTIONS)),
        orders=st.lists(samples.orders, min_size=4, max_size=6),
        arrivals=st.sampled_from([1, 2, 3]),
    )
    def open_for_business(self, retention, orders, arrivals):
        """Begins with work at several stages, which a short run would seldom reach."""
        self.retention, self.console = retention, self._consoles[retention]
        self.db = self.console.db
        self.wipe()
        for shop in samples.SHOPS[:2]:
            self.register(samples.shop_profile(shop))
        for fields in orders:
            self.place(self.new_id("O"), fields, hold=True)
        self.send(BatchClosed)
        self.let_workers_work()
        for order in [order for order in self.model.orders.values() if order.shop][:arrivals]:
            self.arrive(order)

    def wipe(self):
        keys = set(self.db.redis.keys(f"{self.db.keys.all}*")) - {self.db.keys.meta.encode()}
        if keys:
            self.db.redis.delete(*keys)

    def new_id(self, letter):
        self._ids += 1
        return f"{letter}{self._ids}"

    def register(self, profile):
        add_shops(self.db, [profile])
        self.model.profiles[profile.id] = profile
        self.model.leaving.discard(profile.id)

    def place(self, order_id, fields, **attributes):
        self.send(OrderPlaced, subject=order_id, data=samples.dated(fields, self.now), **attributes)

    def arrive(self, order):
        self.send(JobArrived, order.shop, subject=order.job.id, data=order.sent.as_data())

    def event(self, kind, **attributes):
        self.now += timedelta(minutes=10)
        return kind.new(self.now, **attributes)

    def send(self, kind, shop=None, **attributes):
        self.deliver(shop, self.event(kind, **attributes))

    def deliver_or_delay(self, shop, event, late):
        if late:
            self.delayed.append((shop, event))
        else:
            self.deliver(shop, event)

    def deliver(self, shop, event):
        self.publish(shop, event)
        self.sent.append((shop, event))
        if shop is None:
            self.model.desk_sent(event)
        else:
            self.model.shop_sent(shop, event)

    def publish(self, shop, event):
        """Without the model's knowledge, as suits a repeat."""
        redis, prefix = self.db.redis, self.db.keys.prefix
        client = (
            ShopClient(redis, shop, prefix=prefix) if shop else DeskClient(redis, prefix=prefix)
        )
        client.publish([event])

    def let_workers_work(self):
        if self.ledger_runs:
            apply_all(self.db)
            if self.router_runs:
                route_closed_batches(self.db, plan_live)
            self.listen()
            enforce_retention(self.db)
            review_order_notices(self.db)
            self.listen()
            remove_finished_shops(self.db)
            for shop in sorted(self.model.leaving):
                if not self.model.open_orders(shop) and not self.model.reserved_at(shop):
                    self.model.leaving.remove(shop)
                    del self.model.profiles[shop]

    def listen(self):
        """Shows the model what the dispatcher and the shops have been told since last time."""
        for event in self._news(self.db.keys.decisions):
            self.model.dispatcher_heard(event)
        for shop in samples.SHOPS:
            for event in self._news(self.db.keys.inbox(shop)):
                self.model.shop_heard(shop, event)

    def _news(self, stream):
        for entry, fields in self.db.redis.xrange(stream, b"(" + self._cursors.get(stream, b"0")):
            self._cursors[stream] = entry
            yield read_entry(fields)
