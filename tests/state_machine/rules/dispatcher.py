"""The dispatcher overrides decisions, and is warned of jobs at risk."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages import InputError
from tests.state_machine import known_faults, samples
from tests.state_machine.enterprise import Enterprise, pick
from tests.state_machine.model import units_by_function
from workers.routing.service.moves import move_job
from workers.routing.service.tasks import check_changed_shops


class DispatcherRules(Enterprise):
    def _moves(self, *, allowed):
        # A move waits for the ledger.
        orders = self.model.orders.items() if self.ledger_runs else ()
        return [
            (order_id, shop)
            for order_id, order in orders
            if not known_faults.needs_what_retention_drops(self, order) and order.left is None
            for shop in samples.SHOPS
            if self._may_move(order, shop) == allowed
        ]

    def _has_begun(self, order):
        return self.model.stays(order) and self.model.jobs[order.last_shop, order.job.id].has_begun

    def _forced_moves(self):
        model = self.model
        return [
            (order_id, shop)
            for order_id, order in (model.orders.items() if self.ledger_runs else ())
            if model.stage(order) == "in_shop" and self._has_begun(order) and order.left is None
            for shop in samples.SHOPS
            if model.can_make(shop, order.job) and not model.jobs[shop, order_id].sent
        ]

    @precondition(_forced_moves)
    @rule(data=st.data())
    def move_what_is_left_of_a_job(self, data):
        order_id, shop = pick(data, self._forced_moves(), "move")
        order = self.model.orders[order_id]
        order.left = units_by_function(self.model.at_shop(order).remaining)
        move_job(self.db, order_id, shop, self.now, force=True)
        self.listen()
        assert order.shop == shop

    def _may_move(self, order, shop):
        return (
            not (order.cancelled or order.waiting or order.forgotten)
            and (shop == order.last_shop or not self._has_begun(order))
            and shop != order.shop
            and self.model.can_make(shop, order.job)
        )

    @precondition(lambda self: self._moves(allowed=True))
    @rule(data=st.data(), dated=st.booleans())
    def move_an_order(self, data, dated):
        order_id, shop = pick(data, self._moves(allowed=True), "move")
        move_job(self.db, order_id, shop, self.now if dated else None)
        self.listen()
        assert self.model.orders[order_id].shop == shop

    @precondition(lambda self: self._moves(allowed=False))
    @rule()
    def try_every_move_that_is_not_allowed(self):
        for order_id, shop in self._moves(allowed=False):
            with pytest.raises(InputError):
                move_job(self.db, order_id, shop)

    @precondition(lambda self: self.ledger_runs)
    @rule()
    def look_for_jobs_at_risk(self):
        for shop in self.model.profiles:  # or it would rest for some seconds between checks
            self.db.redis.hdel(self.db.keys.risk(shop), "wall_seconds")
        check_changed_shops(self.db)
