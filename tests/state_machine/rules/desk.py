"""The order desk places, revises and cancels orders, and closes batches."""

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages.desk_events import BatchClosed, OrderCancelled
from tests.state_machine import known_faults, samples
from tests.state_machine.enterprise import Enterprise, pick


class DeskRules(Enterprise):
    def _revisable(self):
        return [
            order_id
            for order_id, order in self.model.orders.items()
            if not known_faults.would_send_again_a_job_that_a_shop_gave_up(self.model, order)
            and not (order.cancelled and order.forgotten)  # a repeat would cancel it again
        ]

    def _known(self):
        return [order_id for order_id, order in self.model.orders.items() if not order.forgotten]

    @rule(fields=samples.orders, close=st.booleans())
    def place_an_order(self, fields, close):
        self.place(self.new_id("O"), fields)
        if close:
            self.close_the_batch()

    @precondition(_revisable)
    @rule(data=st.data(), fields=samples.orders, close=st.booleans())
    def revise_an_order(self, data, fields, close):
        before = self.model.orders[pick(data, self._revisable(), "order")].job
        steps = [
            {"function": step.function, "quantity": data.draw(samples.quantities, "quantity")}
            for step in before.steps
        ]
        self.place(before.id, fields | {"steps": steps, "revision": before.revision + 1})
        if close:
            self.close_the_batch()

    @precondition(_known)
    @rule(data=st.data())
    def cancel_an_order(self, data):
        self.send(OrderCancelled, subject=pick(data, self._known(), "order"))

    @rule()
    def close_the_batch(self):
        self.send(BatchClosed)
