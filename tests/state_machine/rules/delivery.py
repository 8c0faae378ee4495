"""Time passes, and events come late or twice."""

from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from tests.ledger import MONDAY
from tests.state_machine.enterprise import Enterprise, pick


class DeliveryRules(Enterprise):
    @rule(hours=st.sampled_from([3, 30, 8 * 24]))
    def time_passes(self, hours):
        # The model believes every date, so no gap may be long enough to be doubted.
        if self.now + timedelta(hours=hours) < MONDAY + timedelta(days=19):
            self.now += timedelta(hours=hours)

    @precondition(lambda self: self.delayed)
    @rule(data=st.data())
    def a_delayed_event_comes(self, data):
        self.deliver(*self.delayed.pop(pick(data, range(len(self.delayed)), "event")))

    @rule(data=st.data(), count=st.sampled_from([1, 5, 1000]))
    def events_are_sent_again(self, data, count):
        first = pick(data, range(len(self.sent)), "first")
        for shop, event in self.sent[first : first + count]:
            self.publish(shop, event)
