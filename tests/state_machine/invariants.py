"""What is checked after every operation, once the workers that run have done their work."""

from hypothesis.stateful import invariant

from messages.decision_events import BatchRouted
from messages.notice_events import NoticeEvent
from shopmesh.operations.orders import UnknownOrderError, find_order
from shopmesh.operations.quotes import quote
from shopmesh.operations.status import read_status
from tests.ledger import job
from tests.state_machine.enterprise import Enterprise
from tests.state_machine.model import units_by_function
from workers.ledger.reads.decisions import all_decisions
from workers.runtime.notices import read_notices

# Pages cost more than all the rest, and a record that breaks one mostly stays.
_OPERATIONS_BETWEEN_PAGES = 25


class Invariants(Enterprise):
    _operations = 0

    @invariant()
    def all_is_as_the_model_says(self):
        self.let_workers_work()
        status = read_status(self.db)
        # The workers survive their own faults, and only log them.
        errors = [line for line in self.logs if line["log_level"] == "error"]
        assert not errors, errors
        if self.ledger_runs:
            self.each_order_is_at_its_stage()
            self.each_revision_is_decided_or_waits(status)
            self.work_is_counted_once(status)
            self.one_shop_is_told_to_make_each_order()
            assert {notice.notice for notice in status.notices} == self.model.notices
            self.each_return_is_told_and_each_refusal_is_settled()
        self._operations += 1
        if self._operations % _OPERATIONS_BETWEEN_PAGES == 0:
            self.every_read_answers()

    def each_order_is_at_its_stage(self):
        for order_id, order in self.model.orders.items():
            if order.forgotten:
                continue
            stage, at_shop = self.model.stage(order), self.model.at_shop(order)
            try:
                found = find_order(self.db, order_id)
            except UnknownOrderError:
                assert self.retention == "tight", f"{order_id} is lost"
                assert stage not in ("waiting", "routed", "in_shop"), f"{order_id} is lost"
                order.forgotten = True
                continue
            assert (found.stage, found.shop) == (stage, order.shop), order_id
            assert found.job == order.job
            assert found.remaining == [units for _, units in (at_shop.remaining if at_shop else [])]

    def each_revision_is_decided_or_waits(self, status):
        """The model itself refuses a second decision, and a batch that ends without one."""
        *closed, waiting = self.model.batches
        assert (status.waiting_batches, status.waiting_orders) == (len(closed), len(waiting))
        assert not (self.router_runs and closed), "a batch was not routed"
        assert (status.lag, status.unreadable, status.routing_failure) == (0, [], None)
        # Only a repeat of what has been forgotten may be rejected.
        assert status.rejected == 0 or self.retention == "tight"

    def work_is_counted_once(self, status):
        model = self.model
        assert status.shops.keys() == model.profiles.keys()
        for shop, found in status.shops.items():
            open_jobs, reserved = model.jobs_of(shop, "in_shop"), model.reserved_at(shop)
            on_its_way = [(s.function, s.quantity) for order in reserved for s in order.steps]
            in_shop = [step for open_job in open_jobs for step in open_job.remaining]
            machines = {machine.id for machine in model.profiles[shop].machines}
            counted = [*found.workload.items(), *found.reserved.items()]
            assert units_by_function(counted) == units_by_function(in_shop + on_its_way), shop
            # What a revision adds is reserved until the shop shows that it has it.
            if all(len(j.versions) == 1 or max(j.versions) in j.announced for j in open_jobs):
                assert found.workload == units_by_function(in_shop), shop
            expected = {
                "open_jobs": len(open_jobs),
                "reserved_orders": len(reserved),
                "finished_jobs": len(model.jobs_of(shop, "completed")),
                "machines_down": sorted(model.machines_down(shop) & machines),
                "last_heard": model.last_heard.get(shop),
                "now": model.now_at(shop),
            }
            if not model.is_time_sure() and found.now != expected["now"]:
                assert (model.last_heard.get(shop) or found.now) <= found.now < expected.pop("now")
                del expected["machines_down"]
            assert found.model_dump(include=set(expected)) == expected, shop

    def one_shop_is_told_to_make_each_order(self):
        for order_id, order in self.model.orders.items():
            assert self.model.told[order_id] == {order.shop} - {None}, order_id

    def each_return_is_told_and_each_refusal_is_settled(self):
        assert not any(self.model.returns.values())
        told = [*read_notices(self.db), *self.dismissed]
        stranded = {n.subject for n in told if n.data.kind == "stranded"}
        for order_id, order in self.model.orders.items():
            is_refused = order.shop in order.refused_by and self.model.is_returned(order)
            if is_refused and self.router_runs and not (order.waiting or order.forgotten):
                assert order_id in stranded

    def every_read_answers(self):
        model, enquiry = self.model, job("enquiry", ("cut", 2), ("bind", 1), arrival=self.now)
        [answer] = quote(self.db, [enquiry])
        able = {shop: model.can_make(shop, enquiry) for shop in model.profiles}
        assert {offer.shop: offer.promised is not None for offer in answer.offers} == able
        # A notice is dated by the wall clock, and an empty batch may be dated wrongly.
        events = (delivery.event for delivery in all_decisions(self.db))
        dated = (e for e in events if not isinstance(e, NoticeEvent | BatchRouted))
        assert all(event.time <= self.now for event in dated)
        # While the ledger is stopped, it may not know the latest orders yet.
        orders = [i for i, o in model.orders.items() if self.ledger_runs and not o.forgotten]
        self.console.read(
            *("/", "/decisions", "/find", "/turnaround", "/rejected", "/attention"),
            *("/metrics", "/api/v1/status", "/api/v1/shops"),
            *(f"/shop?id={shop}" for shop in model.profiles),
            *(f"/decisions/job?id={order_id}" for order_id in orders),
        )
