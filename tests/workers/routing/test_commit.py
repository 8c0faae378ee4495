"""Decisions and reservations, with a planner that the test controls."""

import pytest

from messages.client import DeskClient, InboxClient, ShopClient
from messages.decision_events import BatchRouted, JobDeclined, JobRouted, Placement
from shopmesh.operations.quotes import quote
from tests.ledger import apply_all, at, job, profile
from tests.system import read_stream
from workers.ledger.keys import keys_of
from workers.ledger.reads.batches import read_routing_failure
from workers.ledger.reads.shops import add_shops, read_live_shop
from workers.routing.planner import Plan
from workers.routing.service import batches, tasks
from workers.routing.service.batches import commit_turn, take_turn
from workers.routing.service.risk_store import changed_shops, jobs_at_risk
from workers.routing.service.tasks import route_closed_batches


def pinned_planner(db, orders, batch):
    """Each order goes to the first shop that it allows. One named `poison` breaks the planner."""
    if any(order.id == "poison" for order in orders):
        raise ZeroDivisionError
    decisions = {
        order.id: Placement(
            batch=batch.number,
            position=position,
            job=order,
            shop=(order.shops or ["a"])[0],
            profit=1,
            expected=batch.time,
            promised=batch.time,
            on_time_chance=1,
            explanation="",
            alternatives=(),
        )
        for position, order in enumerate(orders)
    }
    return Plan(decisions, bound=len(orders), optimal=True)


class Enterprise:
    def __init__(self, db):
        add_shops(db, [profile("a"), profile("b")])
        self.db, self.desk = db, DeskClient(db.redis, prefix=db.keys.prefix)

    def shop(self, shop_id):
        return ShopClient(self.db.redis, shop_id, prefix=self.db.keys.prefix)

    def route(self, *orders, hour=0):
        self.desk.close_batch(orders, at=at(hour))
        apply_all(self.db)
        route_closed_batches(self.db, pinned_planner)

    def reserved(self, shop_id="a"):
        apply_all(self.db)
        return [p.job.id for p in read_live_shop(self.db, profile(shop_id)).reserved]

    def told(self, shop_id=None):
        stream = self.db.keys.inbox(shop_id) if shop_id else self.db.keys.decisions
        events = read_stream(self.db, stream)
        return [(e.type.removeprefix("shopmesh."), getattr(e, "subject", None)) for e in events]


@pytest.fixture
def enterprise(db):
    return Enterprise(db)


def test_the_summary_follows_the_jobs_and_each_inbox_gets_its_share(db, enterprise):
    enterprise.route(job("O1"), job("O2", shops=["b"]))
    assert enterprise.told() == [("job.routed", "O1"), ("job.routed", "O2"), ("batch.routed", None)]
    deliveries = InboxClient(db.redis, "b", prefix=db.keys.prefix).read()
    assert [delivery.event.subject for delivery in deliveries] == ["O2"]


def test_a_reservation_ends_when_the_job_arrives_at_that_shop_alone(enterprise):
    enterprise.route(job("O1"))
    enterprise.shop("b").job_arrived(job("O1"))
    assert enterprise.reserved() == ["O1"]
    enterprise.shop("a").job_arrived(job("O1"))
    assert enterprise.reserved() == []


def test_an_order_is_reserved_though_word_comes_of_an_earlier_job_with_its_id(enterprise):
    enterprise.route(job("O1"))
    enterprise.shop("a").job_arrived(job("O1", arrival=at(-9)))
    enterprise.shop("a").job_completed("O1", at=at(-8))
    assert enterprise.reserved() == ["O1"]


def test_a_quote_queues_the_reserved_orders_as_they_were_routed(db, enterprise):
    enterprise.route(job("Z", ("cut", 1), ("bind", 5)), job("A", ("cut", 5), ("bind", 1)))
    [found] = quote(db, [job("Q", ("cut", 1), ("bind", 1))], at(0), "a")
    # Z is bound by hour 6 and A by 7. With A first, Z would hold the binder until 11.
    assert found.offers[0].expected == at(8)


def test_a_cancellation_ends_the_reservation_and_tells_the_shop(enterprise):
    enterprise.route(job("O1"))
    enterprise.desk.cancel("O1", at=at(1))
    assert enterprise.reserved() == []
    assert enterprise.told("a") == [("job.routed", "O1"), ("order.cancelled", "O1")]


def test_a_revision_that_goes_elsewhere_tells_the_first_shop(enterprise):
    enterprise.route(job("O1"))
    enterprise.route(job("O1", shops=["b"], revision=2))
    assert (enterprise.reserved("a"), enterprise.reserved("b")) == ([], ["O1"])
    assert enterprise.told("a") == [("job.routed", "O1"), ("job.moved", "O1")]


def test_a_revision_of_a_job_that_has_arrived_stays_at_its_shop(enterprise):
    enterprise.route(job("O1", shops=["b"]))
    enterprise.shop("b").job_arrived(job("O1"))
    enterprise.route(job("O1", revision=2))
    assert enterprise.told("b") == [("job.routed", "O1")] * 2
    assert enterprise.reserved("a") == enterprise.reserved("b") == []


@pytest.mark.parametrize("clock", ["batch", "shop"])
def test_a_reservation_expires_by_the_time_of_events(enterprise, clock):
    enterprise.route(job("O1"))
    for hour, left in [(7 * 24 - 1, ["O1"]), (7 * 24, []), (9 * 24, [])]:
        if clock == "batch":
            enterprise.route(hour=hour)
        else:
            enterprise.shop("a").machine_up("cut", at=at(hour))
        assert enterprise.reserved() == left
    assert enterprise.told().count(("reservation.expired", "O1")) == 1


def test_each_revision_gets_exactly_one_decision(db, enterprise):
    enterprise.desk.place([job("O1"), job("O1", revision=2), job("O2")])
    enterprise.desk.cancel("O2")
    enterprise.route(job("O1"), job("O1", revision=2))
    first, second, cancelled, _ = read_stream(db, db.keys.decisions)
    assert (first.data.revision, first.data.reason) == (1, "superseded")
    assert (type(second), second.data.job.revision) == (JobRouted, 2)
    assert (cancelled.subject, cancelled.data.reason) == ("O2", "cancelled")


def test_a_batch_that_keeps_failing_is_taken_apart(db, enterprise):
    names = [f"O{number}" for number in range(11)]
    enterprise.route(*map(job, [*names[:6], "poison", *names[6:]]))
    events = read_stream(db, db.keys.decisions)
    assert [event.subject for event in events if isinstance(event, JobRouted)] == names
    [declined] = [event for event in events if isinstance(event, JobDeclined)]
    assert (declined.subject, declined.data.reason) == ("poison", "routing_failed")
    assert isinstance(events[-1], BatchRouted)
    assert (events[-1].data.routed, events[-1].data.declined) == (11, 1)


@pytest.mark.parametrize("part", ["expire_by_batch", "orders_to_plan"])
def test_a_failure_outside_the_planner_counts_as_an_attempt(db, enterprise, monkeypatch, part):
    with monkeypatch.context() as broken:
        broken.setattr(tasks, part, lambda *args, **more: 1 / 0)
        enterprise.route(job("O1"))
    assert read_stream(db, db.keys.decisions)[0].data.reason == "routing_failed"
    assert "ZeroDivisionError" in read_routing_failure(db)
    enterprise.route(job("O2"))
    assert (enterprise.reserved(), read_routing_failure(db)) == (["O2"], None)


def test_a_batch_that_cannot_be_committed_is_kept_and_reported(db, enterprise, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(batches, "remove_batch", lambda *args: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            enterprise.route(job("O1"))
    assert enterprise.told() == []
    assert "ZeroDivisionError" in read_routing_failure(db)
    route_closed_batches(db, pinned_planner)
    assert enterprise.told() == [("job.declined", "O1"), ("batch.routed", None)]


def test_an_order_with_an_unreadable_record_is_declined_and_the_rest_routed(db, enterprise):
    enterprise.desk.close_batch([job("O1"), job("O2")], at=at(0))
    apply_all(db)
    db.redis.hset(keys_of(db).order_records, "O1", "{")
    route_closed_batches(db, pinned_planner)
    declined, routed, _ = read_stream(db, db.keys.decisions)
    assert (declined.data.detail, routed.subject) == ("its stored record cannot be read", "O2")


def test_unreadable_findings_of_risk_are_passed_by(db, enterprise):
    enterprise.route(job("O1"))
    db.redis.hset(db.keys.risk("a"), mapping={"findings": "{", "wall_seconds": "soon"})
    assert (jobs_at_risk(db, ["a"]), list(changed_shops(db))) == ({"a": ()}, ["a"])


def test_a_stale_runners_commit_is_refused(db, enterprise):
    enterprise.desk.close_batch([job("O1")], at=at(0))
    apply_all(db)
    stale, fresh = take_turn(db, 1), take_turn(db, 1)
    plan = pinned_planner(db, stale.orders, stale.batch)
    assert commit_turn(db, stale, plan, 0) is None
    assert commit_turn(db, fresh, plan, 0).routed == 1
    assert commit_turn(db, fresh, plan, 0) is None
    assert enterprise.told() == [("job.routed", "O1"), ("batch.routed", None)]
