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
    """One job at one shop. Only reports of steps come late, so all else is taken as it comes."""

    announced: dict = field(default_factory=dict)  # by revision
    sent: dict = field(default_factory=dict)
    reports: list = field(default_factory=list)  # each with the revision that it counts against
    arrived: bool = False
    started: bool = False
    completed: bool = False
    given_up: str | None = None
    withdrawn: bool = False
    moved: bool = False

    def hear(self, event):
        kind = kind_of(event)
        if kind in ("job.cancelled", "job.refused"):
            self.given_up = kind if self.given_up != "job.refused" else self.given_up
            return
        self.arrived = True
        if kind == "job.arrived":
            job = event.data if event.data and event.data.steps else self.sent[max(self.sent)]
            self.announced[job.revision] = job
        elif kind == "step.completed":
            self.reports.append((event, event.data.revision or max(self.versions)))
        elif kind == "job.reopened":
            self.completed, self.given_up = False, None
        self.started |= kind == "step.started"
        self.completed |= kind == "job.completed"

    def send(self, job):
        if self.moved or self.given_up:
            self.completed &= not self.given_up
            self.arrived &= self.has_begun
        self.sent[job.revision] = job
        self.withdrawn, self.moved, self.given_up = False, False, None

    @property
    def has_begun(self):
        return self.started or self.completed or bool(self.reports)

    @property
    def versions(self):
        known = self.sent | self.announced
        if self.withdrawn and self.arrived:
            return {r: job for r, job in known.items() if r in self.announced or r == min(known)}
        return known

    @property
    def stage(self):
        if not self.arrived:
            return None
        if self.given_up or self.moved:
            return "cancelled"
        return "completed" if self.completed else "in_shop"

    @property
    def remaining(self):
        """Each step's function and the units still to do."""
        if self.stage != "in_shop":
            return []
        versions, standing, done = self.versions, {}, Counter()
        for event, revision in sorted(self.reports, key=lambda pair: pair[0].time):
            standing[event.data.step] = event.data.quantity, revision
        for number, (units, revision) in standing.items():
            steps = versions[revision].steps
            whole = steps[number - 1].quantity
            done[number] = max(done[number], whole if units is None else units)
            if units is None or units >= whole:
                for n, step in enumerate(steps[: number - 1], 1):
                    if n not in standing or standing[n][1] <= revision:
                        done[n] = max(done[n], step.quantity)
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
    last_shop: str | None = None
    revision: int = 1  # the highest placed
    accepted: object = None  # the job, as of its latest routing
    left: dict | None = None  # units by function, once it was moved with work done
    refused_by: set = field(default_factory=set)


class Model:
    def __init__(self):
        self.profiles = {}
        self.leaving = set()
        self.returns = Counter()  # by order and shop: the job.returned that are yet to be heard
        self.orders = {}
        self.jobs = defaultdict(ShopJob)  # by shop and job id
        self.machine_events = defaultdict(list)  # by shop and machine
        self.work_times = defaultdict(list)  # the same
        self.last_heard, self.batch_time = {}, None
        self.leaps = {}  # by shop: the latest event that was days ahead of all else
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
                order.job, order.waiting, order.revision = job, True, job.revision
                if job.on_decline != "keep":
                    order.reserved_since = None
                self.batches[-1].append((job.id, job.revision))
            case "order.cancelled" if self.stage(order) != "completed":
                order.cancelled = True
                self._withdraw(order)

    def shop_sent(self, shop, event):
        known = max(filter(None, [self.batch_time, *self.last_heard.values()]), default=event.time)
        if event.time > known + timedelta(days=4):
            self.leaps[shop] = event.time
        self.last_heard[shop] = max(event.time, self.last_heard.get(shop, event.time))
        if kind_of(event).startswith("machine."):
            self.machine_events[shop, event.subject].append(event)
            return
        if kind_of(event).startswith("step."):
            self.work_times[shop, event.data.machine].append(event.time)
        job, order = self.jobs[shop, event.subject], self.orders.get(event.subject)
        given_up = job.given_up
        job.hear(event)
        if order and order.shop == shop and not order.forgotten:
            order.reserved_since = None
            self.returns[event.subject, shop] += job.given_up not in (None, given_up)
            order.refused_by -= {shop}
            order.refused_by |= {shop} if job.given_up == "job.refused" else set()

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
                if event.data.revision == order.revision:
                    self._decline(order, event)
            case "job.returned":
                self.returns[event.subject, event.data.shop] -= 1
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
        if shop in self.leaving:
            return False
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
        if order.cancelled:
            return "cancelled"
        if order.waiting or order.shop is None:
            return "waiting" if order.waiting else "declined"
        if self.is_returned(order):
            return "cancelled"
        if job:
            return job.stage
        return "routed" if order.reserved_since else "expired"

    def is_returned(self, order):
        return bool(order.shop and self.jobs[order.shop, order.job.id].given_up)

    def stays(self, order):
        """Whether a revision belongs to the shop that has the order, or had it last."""
        job = self.jobs.get((order.last_shop, order.job.id))
        return bool(
            job and job.arrived and not self.is_returned(order) and (order.shop or job.has_begun)
        )

    def open_orders(self, shop):
        here = (self.at_shop(order) for order in self.orders.values() if order.shop == shop)
        return [job for job in here if job and job.stage == "in_shop"]

    def jobs_of(self, shop, stage):
        return [job for (at, _), job in self.jobs.items() if at == shop and job.stage == stage]

    def reserved_at(self, shop):
        return [o.sent for o in self.orders.values() if o.shop == shop and o.reserved_since]

    def is_time_sure(self):
        """After a leap, whether others go by it depends on the kind of event that follows."""
        return all((self.batch_time or time) > time for time in self.leaps.values())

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

    def _withdraw(self, order):
        if order.shop:
            self.jobs[order.shop, order.job.id].withdrawn = True
        order.shop = order.reserved_since = None

    def _decline(self, order, event):
        order.waiting = False
        assert event.data.kept == bool(order.shop and order.job.on_decline == "keep")
        if event.data.kept:
            order.job = order.accepted
        else:
            self._withdraw(order)

    def _send_to_shop(self, order, event):
        shop, job, is_routed = event.data.shop, event.data.job, kind_of(event) == "job.routed"
        assert not order.cancelled, "a cancelled order was given a shop"
        if order.left is None:
            highest = order.job.at_shop(shop)
            assert job.as_data() == highest.as_data(), "it was not sent the highest revision"
        else:
            assert units_by_function((s.function, s.quantity) for s in job.steps) == order.left
        assert shop in self.profiles, f"{job.id} was sent to a shop that has been removed"
        if is_routed and self.stays(order) and order.last_shop in self.profiles:
            assert shop == order.last_shop, f"{job.id} is at {order.last_shop}, and is made twice"
        else:
            assert shop in (job.shops or [shop]), f"{job.id} may not go to {shop}"
        if order.last_shop not in (None, shop):
            self.jobs[order.last_shop, job.id].moved = True
        self.jobs[shop, job.id].send(job)
        order.waiting, order.shop, order.last_shop = False, shop, shop
        order.sent, order.accepted = job, order.job
        order.reserved_since = None if self.at_shop(order) else event.time
