"""What should hold, worked out from the events alone, as docs/reference/events.md states it.

It shares no logic with the ledger. Which shop gets an order is the router's choice, so the model
takes that from the decisions, and checks only that the choice was allowed.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

RESERVATION = timedelta(days=7)


def kind_of(event):
    return event.type.removeprefix("shopmesh.")


def units_by_function(amounts):
    total = Counter()
    for function, units in amounts:
        total[function] += units
    return dict(+total)


@dataclass
class ShopJob:
    """All that one shop has sent about one job."""

    events: list = field(default_factory=list)

    def said(self, kind):
        return sorted((e for e in self.events if kind_of(e) == kind), key=lambda e: e.time)

    @property
    def versions(self):
        return {event.data.revision: event.data for event in self.said("job.arrived")}

    @property
    def stage(self):
        if not self.versions:
            return None
        if self.said("job.cancelled"):
            return "cancelled"
        return "completed" if self.said("job.completed") else "in_shop"

    @property
    def remaining(self):
        """Each step's function and the units still to do."""
        if self.stage != "in_shop":
            return []
        versions, done = self.versions, Counter()
        for report in (event.data for event in self.said("step.completed")):
            whole = versions[report.revision or 1].steps[report.step - 1].quantity
            done[report.step] = whole if report.quantity is None else report.quantity
        steps = enumerate(versions[max(versions)].steps, 1)
        return [(step.function, max(0, step.quantity - done[n])) for n, step in steps]


@dataclass
class Order:
    job: object  # its highest revision
    waiting: bool = True
    cancelled: bool = False
    forgotten: bool = False  # by the retention
    shop: str | None = None
    sent: object = None  # the revision that `shop` was told to make
    reserved_since: datetime | None = None


class Model:
    def __init__(self):
        self.profiles = {}
        self.orders = {}
        self.jobs = defaultdict(ShopJob)  # by shop and job id
        self.machine_events = defaultdict(list)  # by shop and machine
        self.work_times = defaultdict(list)  # the same
        self.last_heard, self.batch_time = {}, None
        self.notices = set()  # the ids of those that were told, and not withdrawn
        self.told = defaultdict(set)  # by order: the shops whose inbox says to make it
        self.batches = [[]]  # the ids and revisions that await a decision; the last one is open
        self.decided = Counter()  # by id and revision

    def desk_sent(self, event):
        order = self.orders.get(getattr(event, "subject", None))
        match kind_of(event):
            case "batch.closed":
                self.batches.append([])
                self.batch_time = event.time
            case "order.placed":
                job = event.data.as_job(event.subject, event.time)
                if order is None or order.forgotten:
                    order = self.orders[job.id] = Order(job)
                    self.told[job.id].clear()
                order.job, order.waiting, order.reserved_since = job, True, None
                self.batches[-1].append((job.id, job.revision))
            case "order.cancelled":
                order.cancelled, order.shop, order.reserved_since = True, None, None

    def shop_sent(self, shop, event):
        self.last_heard[shop] = max(event.time, self.last_heard.get(shop, event.time))
        if kind_of(event).startswith("machine."):
            self.machine_events[shop, event.subject].append(event)
            return
        if kind_of(event).startswith("step."):
            self.work_times[shop, event.data.machine].append(event.time)
        self.jobs[shop, event.subject].events.append(event)
        order = self.orders.get(event.subject)
        if order and order.shop == shop and kind_of(event) == "job.arrived":
            order.reserved_since = None

    def dispatcher_heard(self, event):
        order = self.orders.get(getattr(event, "subject", None))
        match kind_of(event):
            case "job.routed":
                self._decide(event.subject, event.data.job.revision)
                self._send_to_shop(order, event)
            case "job.moved":
                assert event.data.previous_shop == order.shop
                self._send_to_shop(order, event)
            case "job.declined":
                self._decide(event.subject, event.data.revision)
                if event.data.revision == order.job.revision:
                    order.waiting, order.shop = False, None
            case "notice":
                assert event.data.notice not in self.notices, "a notice was told twice"
                self.notices.add(event.data.notice)
            case "notice.withdrawn":
                self.notices.remove(event.data.notice)
            case "batch.routed":
                assert not self.batches.pop(0), "the batch ended with orders undecided"
            case "reservation.expired" if order.reserved_since:
                assert event.data.shop == order.shop
                assert event.time >= order.reserved_since + RESERVATION
                order.reserved_since = None

    def shop_heard(self, shop, event):
        makes_it = kind_of(event) != "order.cancelled" and event.data.shop == shop
        self.told[event.subject] = self.told[event.subject] - {shop} | (
            {shop} if makes_it else set()
        )

    def can_make(self, shop, job):
        machines = self.profiles[shop].machines if shop in self.profiles else ()
        functions = {function for machine in machines for function in machine.functions}
        return {step.function for step in job.steps} <= functions and shop in (job.shops or [shop])

    def at_shop(self, order):
        """The order as a job in its shop, if it has arrived there."""
        job = self.jobs.get((order.shop, order.job.id))
        return job if job and job.stage else None

    def shops_that_had(self, job_id):
        return {shop for (shop, known), job in self.jobs.items() if known == job_id and job.stage}

    def stage(self, order):
        job = self.at_shop(order)
        if order.cancelled or (job and job.stage == "cancelled"):
            return "cancelled"
        if order.waiting or order.shop is None:
            return "waiting" if order.waiting else "declined"
        if job:
            return job.stage
        return "routed" if order.reserved_since else "expired"

    def jobs_of(self, shop, stage):
        return [job for (at, _), job in self.jobs.items() if at == shop and job.stage == stage]

    def reserved_at(self, shop):
        return [o.sent for o in self.orders.values() if o.shop == shop and o.reserved_since]

    def now_at(self, shop):
        """As docs/time.md has it for a replay."""
        heard = sorted(time for at, time in self.last_heard.items() if at in self.profiles)
        agreed = [*heard[-2:-1], *(time - timedelta(hours=26) for time in heard)]
        return max(filter(None, [self.last_heard.get(shop), self.batch_time, *agreed]))

    def machines_down(self, shop):
        machines = [machine for at, machine in self.machine_events if at == shop]
        return {machine for machine in machines if self._is_down(shop, machine)}

    def _is_down(self, shop, machine):
        now, events = self.now_at(shop), self.machine_events[shop, machine]
        ups = [event.time for event in events if kind_of(event) == "machine.up"]
        stops = [e for e in events if kind_of(e) == "machine.down" and e.data and e.data.start]
        for stop in (event.data for event in stops):
            if stop.start <= now < stop.until and all(time < stop.start for time in ups):
                return True
        last = max((e for e in events if e not in stops), key=lambda e: e.time, default=None)
        if last is None or kind_of(last) == "machine.up":
            return False
        until = last.data and last.data.until
        has_worked = any(time > last.time for time in self.work_times[shop, machine])
        return not has_worked and (until is None or until > now)

    def _decide(self, order_id, revision):
        self.decided[order_id, revision] += 1
        assert self.decided[order_id, revision] == 1, f"{order_id} r{revision} was decided twice"
        assert (order_id, revision) in self.batches[0], "decided outside its batch"
        self.batches[0].remove((order_id, revision))

    def _send_to_shop(self, order, event):
        shop, job = event.data.shop, event.data.job
        assert not order.cancelled, "a cancelled order was given a shop"
        assert job.as_data() == order.job.as_data(), "the shop was not sent the highest revision"
        assert shop in self.profiles, f"{job.id} was sent to a shop that has been removed"
        if self.at_shop(order):
            assert shop == order.shop, f"{job.id} has arrived at {order.shop}, and is made twice"
        else:
            assert shop in (job.shops or [shop]), f"{job.id} may not go to {shop}"
        order.waiting, order.shop, order.sent = False, shop, job
        order.reserved_since = None if self.at_shop(order) else event.time
