"""The worked cases, each pure and live; and what only a running system does."""

from datetime import timedelta

import pytest

from messages.decision_events import JobAtRisk, JobMoved
from messages.errors import InputError
from messages.job import Job
from messages.product import Product
from shopmesh.operations.products import register_products
from shopmesh.operations.shops import read_summaries
from tests.servers import eventually
from tests.system import read_stream
from tests.workers.routing.small import NOW, Offline, Online, hours, job, shop, shops_of
from workers.ledger.reads.shops import read_live_shops, read_profiles
from workers.routing.service.live import forecast_with_walk_ins
from workers.routing.service.moves import move_job
from workers.routing.service.risk_store import jobs_at_risk, owed

WORKERS = ("ledger", "route")


@pytest.fixture
def live(system):
    return Online(system)


@pytest.fixture(params=["pure", "live"])
def mesh(request):
    return Offline() if request.param == "pure" else request.getfixturevalue("live")


def test_breaks_and_delivery_time_count_against_the_deadline(mesh):
    # a ends at 15:00. b ends at 14:00, and delivers at 16:00.
    mesh.add(
        shop("a", shifts=[("08:00", "12:00"), ("13:00", "17:00")]),
        shop("b", shifts=[("08:00", "16:00")], cost=5, delivery_hours=2),
    )
    decision = mesh.route(job("J", cut=6, due=7.5, revenue=100))["J"]
    assert (decision.shop, decision.profit, decision.expected) == ("a", 40, hours(7))
    assert decision.promised > decision.expected
    [other] = decision.alternatives
    assert (other.shop, other.reason, other.profit, other.expected) == ("b", "late", 70, hours(8))
    assert "b would earn 30.00 more, but" in decision.explanation


def test_an_impossible_order_is_declined_and_the_rest_of_its_batch_is_routed(mesh):
    mesh.add(shop("a", "cut", "print"), shop("b", "cut"))
    decisions = mesh.route(
        job("embossed", cut=1, emboss=1),
        job("astray", cut=1, shops=["nowhere"]),
        job("misplaced", print=1, shops=["b"], required=True),
        job("plain", print=1),
    )
    assert decisions.pop("plain").shop == "a"
    assert {job: (refusal.reason, refusal.detail) for job, refusal in decisions.items()} == {
        "embossed": ("unable", "no shop can do emboss"),
        "astray": ("unknown_shop", "there is no shop nowhere"),
        "misplaced": ("unable", "it may go only to b, which cannot do print"),
    }


def test_a_machine_with_two_functions_is_counted_once(mesh):
    mesh.add(shop("a", "cut print"))
    decisions = mesh.route(job("J", cut=5, due=8, revenue=90), job("K", print=5, due=8, revenue=99))
    assert shops_of(decisions) == {"J": None, "K": "a"}


def test_a_batch_sees_the_reservations_of_the_batch_before(mesh):
    mesh.add(shop("a"))
    assert mesh.route(job("J", cut=5, due=8))["J"].shop == "a"
    refusal = mesh.route(job("K", cut=5, due=8), at=NOW + timedelta(seconds=1))["K"]
    assert refusal.reason == "too_late"
    assert refusal.earliest >= hours(10)


@pytest.mark.parametrize(("dearer_by", "winner"), [(0.9 * 60, "dear"), (1.1 * 60, "cheap")])
def test_an_order_is_charged_for_the_walk_in_that_it_makes_late(mesh, dearer_by, winner):
    # The order would take the printer while the walk-in, whose profit is 60, is being cut.
    mesh.add(shop("cheap", "cut", "print"), shop("dear", "cut", "print", cost=10 + dearer_by / 4))
    mesh.arrive("cheap", job("W", cut=2, print=2, due=4, revenue=100))
    decision = mesh.route(job("J", print=4, due=24, revenue=500))["J"]
    assert decision.shop == winner
    if winner == "dear":
        assert decision.alternatives[0].reason == "delays_others"
        assert "making W late" in decision.explanation


@pytest.mark.parametrize("due", [None, 100])
def test_an_order_that_can_wait_is_sent_after_an_urgent_one_of_a_later_row(mesh, due):
    mesh.add(shop("a"))
    decisions = mesh.route(job("J", cut=5, due=due), job("K", cut=5, due=6, revenue=200))
    sent = [(job, decision.position, decision.expected) for job, decision in decisions.items()]
    assert sent == [("K", 0, hours(5)), ("J", 1, hours(10))]


def test_a_machine_that_is_down_attracts_no_orders_that_cannot_wait(mesh):
    mesh.add(shop("cheap"), shop("dear", cost=12))
    mesh.break_down("cheap", "m1", until=hours(10))
    decisions = mesh.route(job("soon", cut=2, due=8), job("later", cut=2, due=48))
    assert shops_of(decisions) == {"soon": "dear", "later": "cheap"}


def test_a_revision_does_not_compete_with_its_own_reservation(live):
    live.add(shop("a"))
    live.route(job("J", cut=5, due=8))
    assert live.route(job("J", cut=6, due=8, revision=2))["J"].expected == hours(6)


def test_a_revision_of_a_begun_job_is_forecast_by_what_is_left(live):
    live.add(shop("a", "cut", "print"))
    order = job("J", cut=4, print=1, due=12)
    live.route(order)
    live.arrive("a", order)
    live.system.shop("a").step_completed("J", 1, at=hours(4))
    revised = job("J", cut=4, print=3, due=12, revision=2)
    assert live.route(revised, at=hours(4))["J"].expected == hours(7)


def test_walk_ins_are_expected_as_they_came_since_routing_began(live):
    live.add(shop("a"))
    client, week = live.system.shop("a"), 7 * 24

    def finish(done):
        client.job_arrived(done)
        client.job_completed(done.id, at=done.arrival + timedelta(hours=1))

    finish(job("from-an-old-log", cut=1, arrival=2 - 2 * week))
    order = job("order", cut=1, arrival=-week)
    live.route(order, at=order.arrival)
    finish(order)
    finish(job("walk-in", cut=1, arrival=3 - week, due=9 - week))
    live.system.settle()
    [state] = read_live_shops(live.system.db)
    [expected], *other_days = forecast_with_walk_ins(live.system.db, state, NOW).walk_ins
    assert {job.id for sample in other_days for job in sample} <= {"walk-in"}
    assert (expected.id, expected.arrival, expected.due) == ("walk-in", hours(3), hours(9))


def reserved(db):
    return {s.profile.id: [p.job.id for p in s.reserved] for s in read_live_shops(db)}


def test_a_move_shifts_the_reservation_tells_both_shops_and_shows_its_cost(live):
    db = live.system.db
    live.add(shop("a"), shop("b", cost=15))
    live.route(job("J", cut=2, due=48, revenue=100))
    assert move_job(db, "J", "b", dry_run=True).data.cost == pytest.approx(10)
    assert reserved(db) == {"a": ["J"], "b": []}

    printed = live.system.cli("move", "J", "b").stdout
    assert "from a to b costs 10.00 in expected profit: it earns 70.00 in place of 80.00" in printed
    assert reserved(db) == {"a": [], "b": ["J"]}
    for stream in (db.keys.decisions, db.keys.inbox("a"), db.keys.inbox("b")):
        moved = read_stream(db, stream)[-1]
        assert isinstance(moved, JobMoved)
        assert (moved.time, moved.data.shop, moved.data.previous_shop) == (NOW, "b", "a")


def test_a_move_judges_the_old_shop_by_the_orders_place_in_its_queue(live):
    live.add(shop("a"), shop("b", cost=15))
    urgent = job("Z", cut=2, due=4, revenue=100)
    live.route(urgent, job("A", cut=9, due=99, shops=["a"]))
    assert move_job(live.system.db, "Z", "b").data.cost == pytest.approx(10, rel=0.05)


def test_a_move_is_dated_no_earlier_than_the_last_batch(live):
    live.add(shop("a"), shop("b", cost=15))
    live.route(job("J", cut=2))
    live.route(job("K", cut=2), at=hours(8 * 24))
    assert move_job(live.system.db, "J", "b").time == hours(8 * 24)


def test_a_declined_order_can_be_sent_after_all_at_the_cost_of_those_it_makes_late(live):
    live.add(shop("a", dispatch="edd"))
    live.route(job("J", cut=5, due=8, revenue=150), job("K", cut=5, due=7, revenue=60))
    move = move_job(live.system.db, "K", "a").data
    assert move.previous_shop is None
    assert move.cost == pytest.approx(100 - 10, rel=0.05)
    assert "making J late" in move.explanation


def test_a_move_that_cannot_be_is_refused_with_its_cause(live):
    live.add(shop("a", "cut print"), shop("b"))
    orders = [job("here", cut=1), job("gone", cut=1), job("printed", print=1)]
    live.route(*orders, job("pinned", cut=1, shops=["a"]))
    live.system.desk.cancel("gone", at=NOW)
    live.system.desk.place([job("waiting", cut=1)])
    [home] = [shop_id for shop_id, jobs in reserved(live.system.db).items() if "here" in jobs]
    live.arrive(home, orders[0])
    live.system.shop(home).step_started("here", 1, at=NOW)
    for order_id, shop_id, cause in [
        ("nothing", "b", "no order 'nothing'"),
        ("printed", "c", "no shop 'c'"),
        ("printed", "a", "already routed to a"),
        ("printed", "b", "cannot do print"),
        ("pinned", "b", "only to a"),
        ("gone", "b", "cancelled"),
        ("waiting", "b", "waits in its batch"),
        ("here", "b" if home == "a" else "a", "work on it has begun"),
    ]:
        with pytest.raises(InputError, match=cause):
            move_job(live.system.db, order_id, shop_id)
    assert not any(isinstance(event, JobMoved) for event in live.system.decisions())


def test_a_breakdown_warns_once_of_each_job_that_it_endangers(live):
    db = live.system.db
    live.add(shop("a"), shop("b", cost=12))
    live.arrive("a", job("walk-in", cut=1, due=6, shops=["a"]))
    live.route(job("soon", cut=2, due=8), job("later", cut=1, due=100))
    live.break_down("a", "m1", until=hours(20))

    def at_risk():
        return {
            risk.job: (risk.reserved, risk.better_shop) for risk in jobs_at_risk(db, ["a"])["a"]
        }

    assert eventually(at_risk) == {"walk-in": (False, None), "soon": (True, "b")}
    live.arrive("a", job("newcomer", cut=1, due=3, arrival=1))
    eventually(lambda: "newcomer" in at_risk())
    live.system.shop("a").job_cancelled("newcomer", at=hours(1))
    eventually(lambda: "newcomer" not in at_risk())
    assert not owed(db)
    warnings = [event for event in live.system.decisions() if isinstance(event, JobAtRisk)]
    assert [event.subject for event in warnings] == ["walk-in", "soon", "newcomer"]
    assert all(event.data.expected > hours(20) for event in warnings)


def test_the_backlog_counts_shared_machines_reservations_and_breakdowns(live):
    db = live.system.db
    live.add(shop("a", "cut print", "cut print", "bind", shifts=[("08:00", "16:00")]))
    live.arrive("a", job("W", cut=6, bind=4))
    live.route(job("J", print=4))

    def backlog():
        live.system.settle()
        found = read_summaries(db, read_profiles(db))[0].backlog
        assert found.hours_per_week == 56
        rows = {
            f.function: (f.open_hours, f.reserved_hours, f.hours_to_clear) for f in found.functions
        }
        return found.bottleneck, rows

    assert backlog() == ("cut", {"cut": (6, 0, 5), "print": (0, 4, 5), "bind": (4, 0, 4)})
    live.break_down("a", "m3")
    assert backlog() == ("bind", {"cut": (6, 0, 5), "print": (0, 4, 5), "bind": (4, 0, None)})


def test_a_product_gets_the_steps_of_its_shop_and_a_move_those_of_the_new_one(live):
    live.add(shop("a", "cut"), shop("b", "print", cost=20))
    cut, printed = ({"function": function, "quantity": 1} for function in ("cut", "print"))
    flyer = Product(id="flyer", steps=[cut], steps_by_shop={"b": [printed]})
    register_products(live.system.db, [flyer])
    orders = [Job(id=name, arrival=NOW, product=name, quantity=2) for name in ("flyer", "flier")]
    decisions = live.route(*orders)
    assert decisions["flier"].reason == "unknown_product"
    assert "did you mean 'flyer'?" in decisions["flier"].detail
    assert [(s.function, s.quantity) for s in decisions["flyer"].job.steps] == [("cut", 2)]
    for shop_id, function in (("b", "print"), ("a", "cut")):
        move = move_job(live.system.db, "flyer", shop_id).data
        assert [(s.function, s.quantity) for s in move.job.steps] == [(function, 2)]


def test_a_revision_stays_at_a_shop_that_takes_no_orders_and_keeps_its_days_at_the_vendor(live):
    live.add(shop("a"))
    cut = {"function": "cut", "quantity": 1}
    steps = [cut, {"function": "plate", "lead_hours": 48}, cut]
    order = Job(id="J", arrival=NOW, due=hours(70), steps=steps)
    live.route(order)
    live.arrive("a", order)
    live.system.shop("a").step_completed("J", 1, at=hours(1))
    live.add(shop("a", accepting=False))
    revised = order.model_copy(update={"revision": 2, "arrival": hours(40), "due": hours(60)})
    decisions = live.route(revised, job("K", cut=1, arrival=40), at=hours(40))
    assert (decisions["J"].shop, decisions["J"].expected) == ("a", hours(1 + 48 + 1))
    assert decisions["K"].reason == "not_accepting"
