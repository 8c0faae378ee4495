"""Small builders for tests of the running system, and a ledger that runs in the test itself."""

import json
from datetime import UTC, datetime, timedelta

from messages import Job, ShopProfile
from workers.ledger.apply.consumer import Consumer
from workers.ledger.reads.lag import lag

MONDAY = datetime(2026, 2, 2, tzinfo=UTC)


def at(hours):
    return MONDAY + timedelta(hours=hours)


def profile(shop_id="a", functions=("cut", "print", "bind"), **fields):
    """A machine for each function, at one unit an hour, always open."""
    machines = [{"id": f, "functions": {f: {"units_per_hour": 1}}} for f in functions]
    return ShopProfile.model_validate({"id": shop_id, "machines": machines} | fields)


def job(job_id, *steps, arrival=MONDAY, **fields):
    steps = [{"function": function, "quantity": units} for function, units in steps or [("cut", 1)]]
    return Job.model_validate({"id": job_id, "arrival": arrival, "steps": steps} | fields)


def raw_event(kind, subject="J1", time="2026-02-02T09:00:00Z", **attributes):
    """As a shop's own program would write it."""
    event = {"specversion": "1.0", "id": "17", "source": "/shops/a", "type": f"shopmesh.{kind}"}
    return json.dumps(event | {"time": time, "subject": subject} | attributes)


def apply_all(db):
    consumer = Consumer(db, "test")
    while lag(db):
        consumer.apply_new(block_seconds=0.01)
