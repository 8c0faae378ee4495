"""The shops report on their jobs and machines."""

from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobPaused,
    JobRefused,
    JobReopened,
    JobResumed,
    MachineDown,
    MachineUp,
    StepCompleted,
    StepStarted,
)
from tests.state_machine import samples
from tests.state_machine.enterprise import Enterprise, pick


class FloorRules(Enterprise):
    def _unechoed(self):
        """Orders whose shop has not yet announced the revision that it was sent."""
        return [
            order_id
            for order_id, order in self.model.orders.items()
            if order.shop in self.model.profiles
            and not (job := self.model.jobs[order.shop, order_id]).given_up
            and not job.completed
            and (not job.arrived or order.sent.revision not in job.announced)
        ]

    def _reportable(self):
        """Ended jobs too, since a report may follow the end, and orders whose arrival was lost."""
        return [
            (shop, job_id)
            for (shop, job_id), job in self.model.jobs.items()
            if shop in self.model.profiles and (job.stage or self._is_expected(shop, job_id))
        ]

    def _is_expected(self, shop, job_id):
        order, job = self.model.orders.get(job_id), self.model.jobs[shop, job_id]
        is_kept = self.retention == "usual" or not job.given_up
        return order and order.shop == shop and not order.forgotten and is_kept

    def _some_step(self, data):
        shop, job_id = pick(data, self._reportable(), "job")
        job = self.model.jobs[shop, job_id]
        versions = job.versions
        revision = pick(data, job.announced or [min(versions)], "revision")
        number = pick(data, range(1, len(versions[revision].steps) + 1), "step")
        machine = pick(data, ["", versions[revision].steps[number - 1].function], "machine")
        return shop, job_id, {"step": number, "machine": machine or None, "revision": revision}

    @precondition(_unechoed)
    @rule(data=st.data())
    def orders_arrive(self, data):
        some = st.lists(st.sampled_from(self._unechoed()), min_size=1, unique=True)
        for order_id in data.draw(some, "orders"):
            self.arrive(self.model.orders[order_id])

    @rule(shop=st.sampled_from(samples.SHOPS), fields=samples.orders)
    def a_job_walks_in(self, shop, fields):
        """If the shop is not registered, the event waits until it is."""
        self.send(JobArrived, shop, subject=self.new_id("W"), data=samples.dated(fields, self.now))

    @precondition(_reportable)
    @rule(data=st.data())
    def start_a_step(self, data):
        shop, job_id, step = self._some_step(data)
        self.send(StepStarted, shop, subject=job_id, data=step)

    @precondition(_reportable)
    @rule(data=st.data(), quantity=st.none() | samples.quantities, late=st.booleans())
    def report_a_step(self, data, quantity, late):
        shop, job_id, step = self._some_step(data)
        job = self.model.jobs[shop, job_id]
        if not late and len(job.sent | job.announced) == 1:
            del step["revision"]
        event = self.event(StepCompleted, subject=job_id, data=step | {"quantity": quantity})
        self.deliver_or_delay(shop, event, late)

    @precondition(_reportable)
    @rule(
        data=st.data(),
        ending=st.sampled_from([JobCompleted, JobCompleted, JobCancelled, JobRefused]),
    )
    def end_jobs(self, data, ending):
        some = st.lists(st.sampled_from(self._reportable()), min_size=1, max_size=3, unique=True)
        for shop, job_id in data.draw(some, "jobs"):
            # A job's id may be all that is kept of it by now, so its ending cannot be corrected.
            job = self.model.jobs[shop, job_id]
            is_kept = self.retention == "usual" or job.stage in (None, "in_shop")
            # A return that a stopped ledger meets together with its undoing is never told.
            if is_kept and (self.ledger_runs or ending is JobCompleted or not job.sent):
                self.send(ending, shop, subject=job_id)

    @precondition(_reportable)
    @rule(data=st.data(), kind=st.sampled_from([JobPaused, JobResumed, JobReopened, JobReopened]))
    def pause_resume_or_reopen(self, data, kind):
        shop, job_id = pick(data, self._reportable(), "job")
        if kind is not JobReopened or (self.retention == "usual" and self.ledger_runs):
            self.send(kind, shop, subject=job_id)

    @precondition(lambda self: self.ledger_runs and self._unechoed())
    @rule(data=st.data())
    def an_order_arrives_with_no_data(self, data):
        order = self.model.orders[pick(data, self._unechoed(), "order")]
        self.send(JobArrived, order.shop, subject=order.job.id)

    @rule(
        shop=st.sampled_from(samples.SHOPS),
        machine=st.sampled_from(samples.FUNCTIONS),
        down_hours=st.sampled_from([None, 0, 0.5, 48]),
        late=st.booleans(),
    )
    def report_a_machine(self, shop, machine, down_hours, late):
        """Down for 0 hours is up, and for None has no known end."""
        until = down_hours and self.now + timedelta(hours=down_hours)
        if down_hours == 0:
            event = self.event(MachineUp, subject=machine)
        else:
            event = self.event(MachineDown, subject=machine, data=until and {"until": until})
        self.deliver_or_delay(shop, event, late)
