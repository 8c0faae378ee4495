"""Events come with wrong dates, stops are announced ahead, and people act on notices."""

from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages.desk_events import BatchClosed
from messages.shop_events import MachineDown, StepStarted
from tests.state_machine import samples
from tests.state_machine.enterprise import Enterprise, pick
from workers.ledger.apply.clock_review import review_clocks
from workers.runtime.notices import dismiss_notice, read_notices


class ClockRules(Enterprise):
    _wrong_dates = 0

    def _misdated(self, event):
        """Each by another span, since two wrong dates that agree are believed."""
        self._wrong_dates += 1
        time = event.time + timedelta(days=365 + 40 * self._wrong_dates)
        return event.model_copy(update={"time": time, "id": self.new_id("misdated")})

    def _open_jobs(self):
        jobs = self.model.jobs.items()
        return [
            key for key, job in jobs if job.stage == "in_shop" and key[0] in self.model.profiles
        ]

    @precondition(_open_jobs)
    @rule(data=st.data())
    def a_scan_has_a_wrong_date_and_is_sent_again(self, data):
        shop, job_id = pick(data, self._open_jobs(), "job")
        event = self.event(StepStarted, subject=job_id, data={"step": 1})
        self.publish(shop, self._misdated(event))
        self.let_workers_work()
        self.deliver(shop, event)

    @precondition(lambda self: not self.model.batches[-1])
    @rule()
    def an_empty_batch_has_a_wrong_date(self):
        self.deliver(None, self._misdated(self.event(BatchClosed)))
        self.let_workers_work()
        self.send(BatchClosed)

    @rule(
        shop=st.sampled_from(samples.SHOPS),
        machine=st.sampled_from(samples.FUNCTIONS),
        hours=st.sampled_from([(0.3, 5), (20, 40), (100, 104)]),
        late=st.booleans(),
    )
    def announce_a_stop(self, shop, machine, hours, late):
        start, until = (self.now + timedelta(hours=ahead) for ahead in hours)
        event = self.event(MachineDown, subject=machine, data={"from": start, "until": until})
        self.deliver_or_delay(shop, event, late)

    @precondition(lambda self: self.ledger_runs)
    @rule(dismiss=st.booleans())
    def review_the_clocks(self, dismiss):
        review_clocks(self.db)
        for notice in read_notices(self.db)[:dismiss]:
            dismiss_notice(self.db, notice.data.notice)
            self.dismissed.append(notice)
