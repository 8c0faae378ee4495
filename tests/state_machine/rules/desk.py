"""The order desk places, revises and cancels orders, and closes batches."""

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages.desk_events import BatchClosed, OrderCancelled
from shopmesh.operations.orders import cancel_order
from tests.state_machine import known_faults, samples
from tests.state_machine.enterprise import Enterprise, pick


class DeskRules(Enterprise):
    def _revisable(self):
        return [
            order_id
            for order_id, order in self.model.orders.items()
            if not known_faults.needs_what_retention_drops(self, order)
            and order.left is None  # its steps would no longer be numbered alike
            and not (order.cancelled and order.forgotten)  # a repeat would cancel it again
        ]

    def _known(self):
        """With the ledger stopped, a cancellation and its shop's reports would race."""
        orders = self.model.orders.items()
        return [i for i, o in orders if not o.forgotten and (self.ledger_runs or not o.last_shop)]

    @rule(fields=samples.orders, close=st.booleans())
    def place_an_order(self, fields, close):
        self.place(self.new_id("O"), fields)
        if close:
            self.close_the_batch()

    @precondition(_revisable)
    @rule(data=st.data(), fields=samples.orders, close=st.booleans(), keep=st.booleans())
    def revise_an_order(self, data, fields, close, keep):
        order = self.model.orders[pick(data, self._revisable(), "order")]
        before, fields = order.job, fields | {"on_decline": "keep" if keep else "cancel"}
        steps = [
            {"function": step.function, "quantity": data.draw(samples.quantities, "quantity")}
            for step in before.steps
        ]
        self.place(before.id, fields | {"steps": steps, "revision": order.revision + 1})
        if close:
            self.close_the_batch()

    @precondition(_known)
    @rule(data=st.data())
    def cancel_an_order(self, data):
        order = self.model.orders[pick(data, self._known(), "order")]
        job = self.model.jobs.get((order.last_shop, order.job.id))
        if self.model.stage(order) == "completed":
            assert cancel_order(self.db, order.job.id, self.now).stage == "completed"
        elif not (job and job.completed):
            self.send(OrderCancelled, subject=order.job.id)

    @rule()
    def close_the_batch(self):
        self.send(BatchClosed)
