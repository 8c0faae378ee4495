"""Small shops and orders. Every machine does one unit an hour, so a quantity is hours of work."""

from datetime import UTC, datetime, timedelta

from messages.decision_events import Placement
from messages.job import Job
from messages.shop import ShopProfile
from messages.shop_events import JobArrived, MachineDown
from shopmesh.studies.comparison.closed_loop import Books
from shopsim.calendars import DAYS
from workers.routing.planner import plan_batch
from workers.routing.policy import Policy

NOW = datetime(2026, 2, 2, 8, tzinfo=UTC)  # a Monday


def hours(count):
    return NOW + timedelta(hours=count)


def shop(name, *machines, cost=10, shifts=(), setup=0, **more):
    """Each machine is given as its functions, such as "cut print"; by default one that cuts."""
    how = {"units_per_hour": 1, "setup_minutes": setup}
    return ShopProfile(
        id=name,
        shifts=[{"days": DAYS, "start": start, "end": end} for start, end in shifts],
        machines=[
            {"id": f"m{k}", "cost_per_hour": cost, "functions": dict.fromkeys(does.split(), how)}
            for k, does in enumerate(machines or ["cut"], 1)
        ],
        **more,
    )


def job(name, *, due=None, arrival=0, **fields):
    """Steps are keywords, such as cut=2. `due` and `arrival` are hours from NOW."""
    own = {key: fields.pop(key) for key in list(fields) if key in Job.model_fields}
    steps = [{"function": function, "quantity": units} for function, units in fields.items()]
    when = None if due is None else hours(due)
    return Job(id=name, arrival=hours(arrival), due=when, steps=steps, **own)


def shops_of(decisions):
    return {job: getattr(decision, "shop", None) for job, decision in decisions.items()}


class Offline:
    """The pure planner, with the same few verbs as a running system."""

    def __init__(self):
        self.books = {}

    def add(self, *profiles):
        self.books |= {profile.id: Books(profile) for profile in profiles}

    def arrive(self, shop_id, job):
        self.books[shop_id].apply(JobArrived.new(job.arrival, subject=job.id, data=job.as_data()))

    def break_down(self, shop_id, machine, until=None):
        self.books[shop_id].apply(MachineDown.new(NOW, subject=machine, data={"until": until}))

    def forecasts(self, at=NOW):
        return [books.forecast(at) for books in self.books.values()]

    def plan(self, *orders, at=NOW, **policy):
        plan = plan_batch(self.forecasts(at), orders, Policy(**policy))
        for order_id, decision in plan.decisions.items():
            if isinstance(decision, Placement):
                self.books[decision.shop].placements[order_id] = decision
        return plan

    def route(self, *orders, **options):
        return self.plan(*orders, **options).decisions


class Online:
    """Real Redis, a real ledger and a real route worker."""

    def __init__(self, system):
        self.system = system
        self.add = system.add_shops

    def arrive(self, shop_id, job):
        self.system.shop(shop_id).job_arrived(job)

    def break_down(self, shop_id, machine, until=None):
        self.system.shop(shop_id).machine_down(machine, until=until, at=NOW)

    def route(self, *orders, at=NOW):
        return {job: event.data for job, event in self.system.route(orders, at).items()}


def enterprise(*profiles):
    offline = Offline()
    offline.add(*profiles)
    return offline
