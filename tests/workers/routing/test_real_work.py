"""Own hours, vendors, releases, freight and the like. Machines cost 10 an hour unless stated."""

from dataclasses import replace

import pytest

from messages.errors import InputError
from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.quotes import quote_idle
from tests.workers.routing.small import NOW, enterprise, hours, job, shop, shops_of
from workers.routing.methods.capacity import likely_capacity
from workers.routing.override import plan_move
from workers.routing.planner import plan_batch
from workers.routing.policy import Policy
from workers.routing.problem.problem import RoutingProblem
from workers.routing.risk import better_shops, likely_late

METHODS = ["default", "paper", "greedy", "greedy+ls"]


def timed(name, *steps, due=None, **fields):
    when = None if due is None else hours(due)
    return Job(id=name, arrival=NOW, due=when, steps=steps, **fields)


def cut(run_hours, **fields):
    return {"function": "cut", "run_minutes": 60 * run_hours, **fields}


def plate(lead_hours, **fields):
    return {"function": "plate", "lead_hours": lead_hours, **fields}


def works(name, how, cost=10, **machine):
    one = {"id": "m", "cost_per_hour": cost, "functions": {"cut": how}, **machine}
    return ShopProfile(id=name, machines=[one])


@pytest.mark.parametrize("method", METHODS)
def test_own_hours_are_divided_by_the_pace_and_fill_the_shop(method):
    orders = [timed(name, cut(6, setup_minutes=60), due=9, revenue=100) for name in "JKL"]
    plan = enterprise(works("a", {"pace": 2})).plan(*orders, method=method)
    # Each takes 1 + 6 / 2 hours, so two fit in nine.
    placed = [decision for decision in plan.decisions.values() if hasattr(decision, "shop")]
    assert [(one.profit, one.expected) for one in placed] == [(60, hours(4)), (60, hours(8))]
    assert plan.bound == 120


@pytest.mark.parametrize("method", METHODS)
def test_makeready_is_paid_by_every_order(method):
    mesh = enterprise(works("a", {"units_per_hour": 1, "makeready_minutes": 60}))
    decisions = mesh.route(*(job(name, cut=1, due=5, revenue=50) for name in "JKL"), method=method)
    assert [getattr(one, "profit", None) for one in decisions.values()].count(30) == 2
    assert list(shops_of(decisions).values()).count(None) == 1


def test_a_change_of_family_costs_a_setup():
    def routed(*families):
        orders = [timed(f"J{k}", cut(1, family=f), due=5.5) for k, f in enumerate(families)]
        return sum(map(bool, shops_of(enterprise(shop("a", setup=120)).route(*orders)).values()))

    assert routed("red", "red", "red") == 3
    assert routed("red", "green", "blue") == 1


def test_a_machines_own_shifts_limit_the_capacity_and_the_bound():
    mornings = [{"days": ["mon", "tue"], "start": "08:00", "end": "12:00"}]
    mesh = enterprise(works("a", {"units_per_hour": 1}, shifts=mornings))
    plan = mesh.plan(job("J", cut=3, due=12, revenue=90), job("K", cut=2, due=12, revenue=50))
    assert (shops_of(plan.decisions), plan.bound) == ({"J": "a", "K": None}, 60)


@pytest.mark.parametrize("method", METHODS)
def test_a_vendor_takes_any_number_of_orders_at_once_and_charges_for_each(method):
    orders = [timed(name, cut(1), plate(48, cost=25), due=52, revenue=100) for name in "JKL"]
    decisions = enterprise(shop("a")).route(*orders, method=method).values()
    assert [(one.profit, one.expected) for one in decisions] == [
        (65, hours(49 + k)) for k in range(3)
    ]


@pytest.mark.parametrize("method", METHODS)
def test_the_days_at_a_vendor_are_no_capacity(method):
    orders = [timed(name, cut(3), plate(48), due=53, revenue=100) for name in "JK"]
    plan = enterprise(shop("a")).plan(*orders, method=method)
    assert (list(shops_of(plan.decisions).values()).count("a"), plan.bound) == (1, 70)


def test_a_vendor_that_ends_while_the_shop_is_closed_can_still_be_late():
    mesh = enterprise(shop("a", shifts=[("08:00", "16:00")]))
    decisions = mesh.route(timed("J", cut(1), plate(14), due=12), timed("K", plate(14), due=15))
    assert (decisions["J"].reason, decisions["K"].expected) == ("too_late", hours(14))


AWAY = [
    pytest.param(timed("away", plate(100), cut(20), due=122, revenue=900), id="vendor"),
    pytest.param(timed("away", cut(20), due=122, revenue=900, release=hours(100)), id="release"),
]


@pytest.mark.parametrize("away", AWAY)
@pytest.mark.parametrize("method", METHODS)
def test_work_that_is_away_leaves_the_shop_free_today(away, method):
    mesh = enterprise(shop("a"))
    mesh.arrive("a", away)
    assert mesh.route(job("J", cut=8, due=9), method=method)["J"].expected == hours(8)


@pytest.mark.parametrize("away", AWAY)
def test_work_that_is_away_fills_the_shop_when_it_is_back(away):
    mesh = enterprise(shop("a"))
    mesh.arrive("a", away)
    order = timed("J", cut(8), due=115, revenue=200, release=hours(101))
    problem = RoutingProblem.build(mesh.forecasts(), [job("K", cut=8, due=9)], Policy())
    assert not len(likely_capacity(problem.trials[0], 8).minutes)
    assert shops_of(mesh.route(order)) == {"J": None}


def test_orders_released_late_share_only_the_time_after_their_release():
    late = [timed(name, cut(20), due=300, revenue=500, release=hours(270)) for name in "LM"]
    plan = enterprise(shop("a")).plan(*late, job("N", cut=200, due=300, revenue=2100))
    assert shops_of(plan.decisions) == {"L": "a", "M": None, "N": "a"}
    assert (plan.decisions["L"].expected, plan.bound, plan.optimal) == (hours(290), 400, True)


def test_a_rush_order_passes_the_queue_but_interrupts_nothing():
    def decision(priority):
        mesh = enterprise(shop("a"))
        for name in "UVW":
            mesh.arrive("a", job(name, cut=4, due=40, arrival=-1))
        return mesh.route(job("J", cut=1, due=6, priority=priority))["J"]

    assert decision(0).reason == "too_late"
    assert decision(1).expected == hours(4)


def test_a_jobs_own_late_penalty_replaces_the_setting():
    def routed(own, setting):
        mesh = enterprise(shop("a", dispatch="edd"))
        held = job("held", cut=4, due=7, revenue=50, late_penalty=own, release=hours(1))
        mesh.arrive("a", held)
        order = job("J", cut=4, due=5, revenue=140, late_penalty=0)
        return shops_of(mesh.route(order, late_penalty=setting))["J"]

    # The order earns 100, and makes the other job late, which loses its 10 and the penalty.
    assert [routed(None, 0), routed(500, 0), routed(None, 500), routed(0, 500)] == [
        *("a", None, None, "a")
    ]


NEAR = shop("near", cost=12, destinations={"north": {"hours": 1, "cost": 2}})
FAR = shop("far", destinations={"south": {"hours": 1}, "*": {"hours": 6, "cost": 9}})


@pytest.mark.parametrize("method", METHODS)
def test_freight_and_delivery_go_by_destination(method):
    def outcome(destination, *shops, **fields):
        order = job("J", cut=1, due=9, revenue=50, destination=destination, **fields)
        found = enterprise(*shops).route(order, method=method)["J"]
        return found.shop, found.profit, found.expected

    assert outcome("north", NEAR, FAR) == ("near", 36, hours(2))
    assert outcome("south", NEAR, FAR) == ("far", 40, hours(2))
    assert outcome("moon", NEAR, FAR) == ("far", 31, hours(7))
    assert outcome(None, NEAR, FAR) == ("far", 40, hours(1))
    assert outcome("moon", shop("plain", delivery_hours=2)) == ("plain", 40, hours(3))
    own = {"profit": {"far": 45}, "delivery_hours": {"far": 3}}
    assert outcome("north", NEAR, FAR, **own) == ("far", 45, hours(4))


@pytest.mark.parametrize("method", METHODS)
def test_each_shop_is_judged_by_its_own_steps_and_gets_them(method):
    offset = ({"function": "offset", "quantity": 2},)
    order = job("J", cut=5, due=9, revenue=100, steps_by_shop={"b": offset})
    mesh = enterprise(shop("a"), shop("b", "offset", cost=20))
    found = mesh.route(order, method=method)["J"]
    assert (found.shop, found.profit, found.expected) == ("b", 60, hours(2))
    assert found.job == order.at_shop("b")
    assert (found.alternatives[0].profit, found.alternatives[0].expected) == (50, hours(5))

    idle = enterprise(shop("a"), shop("b", "offset", cost=20)).forecasts()
    move = plan_move(idle, [order], "b", "a", Policy(), 1)
    assert (move.job.steps, move.profit, move.expected) == (order.steps, 50, hours(5))


@pytest.mark.parametrize("method", METHODS)
def test_each_refusal_names_its_cause_and_the_rest_is_routed(method):
    shops = [
        works("a", {"pace": 1}).model_copy(update={"destinations": NEAR.destinations}),
        shop("closed", "weld", accepting=False),
    ]
    orders = [
        job("no-speed", cut=1),
        Job(id="product", arrival=NOW, product="widget"),
        timed("moon", cut(1), destination="moon"),
        timed("release", cut(1), due=5, release=hours(6)),
        job("weld", weld=1, required=True),
        timed("fine", cut(1), due=5),
        timed("required", cut(1), due=5, release=hours(6), required=True),
    ]
    decisions = enterprise(*shops).route(*orders, method=method)
    quotes = {quote.job: quote.offers for quote in quote_idle(shops, orders)}
    for name, reason, cause in [
        ("no-speed", "unable", "has no speed for cut, and step 1 has no run_minutes"),
        ("product", "unknown_product", "widget"),
        ("moon", "unknown_destination", "to moon"),
        ("release", "released_too_late", "its release, 2026-02-02 14:00 UTC, is after its due"),
        ("weld", "not_accepting", "takes no new orders"),
    ]:
        assert decisions[name].reason == reason
        assert cause in decisions[name].detail
        assert all(offer.reason for offer in quotes[name])
        assert any(cause in offer.reason for offer in quotes[name])
    assert decisions["release"].earliest >= hours(7)
    assert decisions["fine"].shop == decisions["required"].shop == "a"
    assert quotes["required"][0].expected == hours(7)


def test_a_quote_has_the_shops_own_steps_its_freight_and_the_release():
    fields = {"destination": "north", "release": hours(10), "steps_by_shop": {"far": [cut(3)]}}
    [quote] = quote_idle([NEAR, FAR], [timed("J", cut(1), plate(5, cost=4), revenue=60, **fields)])
    assert [(offer.shop, offer.expected, offer.profit) for offer in quote.offers] == [
        ("near", hours(10 + 1 + 5 + 1), 60 - 12 - 4 - 2),
        ("far", hours(10 + 3 + 6), 60 - 30 - 9),
    ]


def test_a_shop_that_takes_no_new_orders_keeps_only_those_that_it_has():
    forecasts = enterprise(shop("a", accepting=False), shop("b", cost=20)).forecasts()
    orders = [job("new", cut=1, revenue=50), job("revised", cut=1, revenue=50)]
    decisions = plan_batch(forecasts, orders, Policy(), holders={"revised": "a"}).decisions
    assert shops_of(decisions) == {"new": "b", "revised": "a"}
    assert decisions["new"].alternatives[0].reason == "not_accepting"
    assert plan_move(forecasts, orders[1:], "a", "b", Policy(), 1).cost == pytest.approx(10)
    with pytest.raises(InputError, match="a takes no new orders"):
        plan_move(forecasts, orders[:1], "b", "a", Policy(), 1)


@pytest.mark.parametrize("method", METHODS)
def test_orders_sold_at_cost_are_all_taken(method):
    orders = [job(f"J{n}", cut=n, due=24, revenue=round(0.7 * n, 2)) for n in range(1, 31)]
    mesh = enterprise(works("a", {"units_per_hour": 90}, cost=63))
    decisions = mesh.route(*orders, job("short", cut=1, revenue=0.699), method=method)
    assert decisions.pop("short").detail.endswith("the least is less than 0.01, at a")
    assert {(found.shop, found.profit) for found in decisions.values()} == {("a", 0)}


def with_silent_alder(mesh):
    forecasts = mesh.forecasts()
    forecasts[0].live = replace(forecasts[0].live, silent=True)
    return forecasts


@pytest.mark.parametrize("method", METHODS)
def test_a_silent_shop_gets_only_the_orders_that_no_other_can_take(method):
    forecasts = with_silent_alder(enterprise(shop("alder"), shop("birch", cost=20)))
    orders = [job(name, cut=3, due=7, revenue=100) for name in "JKL"]
    orders.append(job("thin", cut=1, due=7, revenue=15))  # it would lose money at birch
    decisions = plan_batch(forecasts, orders, Policy(method)).decisions
    assert sorted(shops_of(decisions).values()) == ["alder", "alder", "birch", "birch"]
    assert all("alder" in d.explanation and "nothing" in d.explanation for d in decisions.values())
    assert {d.alternatives[0].reason for d in decisions.values() if d.shop == "birch"} == {"silent"}
    alone = plan_batch(forecasts[:1], orders[:1], Policy(method)).decisions
    assert shops_of(alone) == {"J": "alder"}


def test_a_better_shop_is_one_that_speaks_takes_orders_and_ships_there():
    mesh = enterprise(shop("slow"))
    mesh.arrive("slow", job("first", cut=9))
    mesh.arrive("slow", job("J", cut=2, due=6, revenue=100, destination="south", arrival=0.1))
    late, _ = likely_late(mesh.forecasts(hours(0.1))[0].deliveries())
    others = [shop("alder", cost=1), shop("closed", cost=1, accepting=False), NEAR, FAR]
    assert better_shops(late, with_silent_alder(enterprise(*others)), Policy()) == {"J": "far"}


def test_a_suggestion_weighs_waiting_as_the_user_set_it():
    mesh = enterprise(shop("slow"))
    mesh.arrive("slow", job("J", cut=9, due=8, revenue=1000))
    late, _ = likely_late(mesh.forecasts()[0].deliveries())
    others = enterprise(
        works("busy", {"units_per_hour": 9}, cost=10), works("idle", {"units_per_hour": 9}, cost=12)
    )
    others.arrive("busy", job("undated", cut=9, revenue=1000, release=hours(0.5)))
    # At busy it earns 2 more, and holds up a job with a profit of 990 for half an hour.
    assert better_shops(late, others.forecasts(), Policy(waiting_cost=0)) == {"J": "busy"}
    assert better_shops(late, others.forecasts(), Policy(waiting_cost=0.5)) == {"J": "idle"}


def test_a_suggestion_for_an_order_not_yet_begun_takes_the_other_shops_steps():
    order = job("J", cut=9, due=8, revenue=1000, steps_by_shop={"b": [cut(2)]})
    mesh = enterprise(shop("a"))
    mesh.arrive("a", order.at_shop("a"))
    late, _ = likely_late(mesh.forecasts()[0].deliveries())
    others = enterprise(shop("b")).forecasts()
    assert better_shops(late, others, Policy()) == {}
    assert better_shops(late, others, Policy(), {"J": order}) == {"J": "b"}
