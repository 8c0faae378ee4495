"""The dispatcher overrides decisions, and is warned of jobs at risk."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages import InputError
from tests.state_machine import known_faults, samples
from tests.state_machine.enterprise import Enterprise, pick
from workers.routing.service.moves import move_job
from workers.routing.service.tasks import check_changed_shops


class DispatcherRules(Enterprise):
    def _moves(self, *, allowed):
        # A move waits for the ledger.
        orders = self.model.orders.items() if self.ledger_runs else ()
        return [
            (order_id, shop)
            for order_id, order in orders
            if not known_faults.would_send_again_a_job_that_a_shop_gave_up(self.model, order)
            for shop in samples.SHOPS
            if self._may_move(order, shop) == allowed
        ]

    def _may_move(self, order, shop):
        return (
            self.model.stage(order) in ("declined", "routed", "expired")
            and not order.forgotten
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
