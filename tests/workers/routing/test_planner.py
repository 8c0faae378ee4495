from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from messages.decision_events import Placement
from shopsim.floor import Floor
from shopsim.forecast import forecast
from shopsim.shop import compile_shop
from tests.workers.routing.small import NOW, enterprise, hours, job, shop, shops_of
from workers.routing.explain import marginals
from workers.routing.explain.wording import ALTERNATIVE_REASONS, REFUSAL_REASONS
from workers.routing.planner import plan_batch
from workers.routing.policy import Policy
from workers.routing.problem import problem
from workers.routing.tuning import TUNING

METHODS = ["default", "paper", "greedy", "greedy+ls"]


def test_two_small_orders_beat_the_best_single_one_and_that_is_proved():
    plan = enterprise(shop("a", cost=0)).plan(
        job("big", cut=5, due=8, revenue=100),
        job("J", cut=4, due=8, revenue=60),
        job("K", cut=4, due=8, revenue=60),
    )
    assert shops_of(plan.decisions) == {"big": None, "J": "a", "K": "a"}
    assert (plan.bound, plan.optimal) == (120, True)


def test_each_order_has_its_own_deadline():
    orders = job("J", cut=3, due=4), job("K", cut=2, due=4), job("L", cut=6, due=12)
    assert shops_of(enterprise(shop("a")).route(*orders)) == {"J": "a", "K": None, "L": "a"}


def test_machines_that_share_one_operator_work_in_turn():
    orders = job("J", cut=5, due=8), job("K", cut=6, due=8)
    staffed = shop("a", "cut", "cut", operators=[{"id": "op", "functions": ["cut"]}])
    plan = enterprise(staffed).plan(*orders)
    assert (shops_of(plan.decisions), plan.optimal) == ({"J": None, "K": "a"}, True)
    assert shops_of(enterprise(shop("a", "cut", "cut")).route(*orders)) == {"J": "a", "K": "a"}


def test_a_setup_is_paid_only_when_the_function_changes():
    def routed(*functions):
        orders = [job(f"J{k}", due=8, **{function: 1}) for k, function in enumerate(functions)]
        decisions = enterprise(shop("a", "cut print bind", setup=120)).route(*orders)
        return sum(map(bool, shops_of(decisions).values()))

    assert routed(*["cut"] * 5) == 5
    assert routed("cut", "print", "bind") == 2


def test_planned_downtime_takes_capacity():
    profile = shop("a").model_dump()
    profile["machines"][0]["downtime"] = [{"start": hours(1), "end": hours(5)}]
    plan = enterprise(type(shop("a"))(**profile)).plan(
        job("J", cut=3, due=8), job("K", cut=2, due=8)
    )
    assert (shops_of(plan.decisions), plan.optimal) == ({"J": "a", "K": None}, True)


def test_an_orders_own_profits_and_delivery_times_replace_the_shops():
    mesh = enterprise(shop("a"), shop("b"))
    order = job("J", cut=1, due=5, profit={"a": 50, "b": 7}, delivery_hours={"a": 9, "b": 2})
    decision = mesh.route(order)["J"]
    assert (decision.shop, decision.profit, decision.expected) == ("b", 7, hours(3))


@pytest.mark.parametrize("method", METHODS)
def test_only_a_stated_price_can_decline_an_order_and_never_a_required_one(method):
    decisions = enterprise(shop("cheap"), shop("dear", cost=100)).route(
        job("priced", cut=1, revenue=5),
        job("required", cut=1, revenue=5, required=True),
        job("unpriced", cut=1, shops=["dear"]),
        job("hopeless", cut=9, due=-1, required=True),
        method=method,
    )
    assert decisions.pop("priced").reason == "unprofitable"
    assert {job: (d.shop, d.profit) for job, d in decisions.items()} == {
        "required": ("cheap", -5),
        "unpriced": ("dear", 15 - 100),
        "hopeless": ("cheap", 45),
    }
    assert decisions["hopeless"].on_time_chance == 0


def test_an_unpriced_order_goes_to_a_shop_that_loses_money_rather_than_be_late():
    mesh = enterprise(shop("cheap", delivery_hours=24), shop("dear", cost=100))
    assert mesh.route(job("J", cut=1, due=8))["J"].shop == "dear"


def test_a_late_order_that_is_required_goes_where_it_is_least_late():
    mesh = enterprise(shop("a"), shop("b"))
    mesh.arrive("a", job("W", cut=50))
    assert mesh.route(job("J", cut=5, due=1, required=True))["J"].shop == "b"


def test_a_required_order_that_is_equally_late_everywhere_goes_to_the_cheapest_shop():
    mesh = enterprise(shop("dear", cost=2), shop("cheap", cost=1))
    decision = mesh.route(job("J", cut=1, due=-5, revenue=9, required=True))["J"]
    assert (decision.shop, decision.alternatives[0].reason) == ("cheap", "lower_profit")


def test_a_deadline_that_passed_while_the_shop_was_closed_is_missed():
    mesh = enterprise(shop("a", shifts=[("10:00", "16:00")]))
    assert mesh.route(job("J", cut=0, due=-1))["J"].reason == "too_late"


def test_the_earliest_due_time_of_a_refusal_is_accepted():
    mesh = enterprise(shop("a", shifts=[("08:00", "16:00")], delivery_hours=3))
    order = job("J", cut=10, due=8)
    earliest = mesh.route(order)["J"].earliest
    assert mesh.route(order.model_copy(update={"due": earliest}))["J"].on_time_chance >= 0.89


def test_a_variable_shop_is_paid_for_its_time_to_spare_and_more_so_with_a_penalty():
    def winner(cost, **policy):
        tight = shop("tight", variability=0.3, delivery_hours=3)
        mesh = enterprise(tight, shop("roomy", variability=0.3, cost=cost))
        return mesh.route(job("J", cut=4, due=7.5, revenue=140), **policy)["J"].shop

    assert winner(cost=11) == "roomy"
    assert winner(cost=25) == "tight"
    assert winner(cost=25, late_penalty=500) == "roomy"


def test_an_order_is_refused_below_the_least_chance():
    def decision(due, min_chance):
        mesh = enterprise(shop("a", variability=0.3))
        return mesh.route(job("J", cut=4, due=due), min_chance=min_chance)["J"]

    assert 0.5 < decision(4.2, 0.5).on_time_chance < 0.9
    assert decision(4.2, 0.9).reason == "too_late"
    assert 0.1 < decision(3.9, 0.1).on_time_chance < 0.5
    assert decision(3.9, 0.5).reason == "too_late"


def test_orders_with_no_due_time_are_shared_out_once_a_queue_outweighs_the_price():
    def shares(count, **policy):
        mesh = enterprise(shop("cheap"), shop("dear", cost=10.2))
        orders = [job(f"J{k}", cut=8) for k in range(count)]
        return Counter(shops_of(mesh.route(*orders, **policy)).values())

    assert shares(3) == {"cheap": 3}
    assert 30 < shares(60)["cheap"] < 40
    assert shares(60).keys() == {"cheap", "dear"}
    assert shares(60, waiting_cost=0) == {"cheap": 60}


def test_room_is_left_for_the_walk_ins_that_a_shop_can_expect():
    forecasts = enterprise(shop("cheap"), shop("dear", cost=11)).forecasts()
    order = job("J", cut=10, due=48, revenue=300)
    assert plan_batch(forecasts, [order], Policy()).decisions["J"].shop == "cheap"
    forecasts[0].walk_ins = [[job("W", cut=1, arrival=2, due=6, revenue=60)]]
    decision = plan_batch(forecasts, [order], Policy()).decisions["J"]
    assert decision.shop == "dear"
    assert "walk-in jobs that it expects" in decision.explanation


def test_the_published_knapsack_is_blind_to_load_and_its_search_moves_late_orders():
    def shop_by(method, backlog):
        mesh = enterprise(shop("cheap", "cut", "print"), shop("dear", "cut", "print", cost=11))
        mesh.arrive("cheap", backlog)
        return mesh.route(job("J", cut=3, print=3, due=8), method=method)["J"].shop

    # 4 h of cutting leave room for 3 more, yet the printing then ends after 10 h.
    fits, overflows = job("W", cut=4), job("W", cut=6)
    assert [shop_by(m, fits) for m in METHODS] == ["dear", "dear", "cheap", "dear"]
    assert shop_by("greedy", overflows) == "dear"
    assert shop_by("cheapest", overflows) == "cheap"
    alone = enterprise(shop("a"))
    alone.arrive("a", overflows)
    assert alone.route(job("J", cut=3, due=8), method="greedy+ls")["J"].reason == "too_late"
    assert alone.route(job("J", cut=3, due=8), method="paper")["J"].shop == "a"


def test_the_published_knapsack_counts_a_machine_for_each_function_and_beats_greedy():
    orders = [job("big", cut=5, due=8, revenue=150), job("printed", print=5, due=8)]
    orders += [job(name, cut=4, due=8, revenue=100) for name in "JK"]

    def routed(method):
        plan = enterprise(shop("a", "cut print")).plan(*orders, method=method)
        assert not plan.optimal
        return {job for job, shop_id in shops_of(plan.decisions).items() if shop_id}

    assert routed("paper") == {"printed", "J", "K"}
    assert routed("greedy") == {"printed", "big"}


def random_case(seed, count):
    random = np.random.default_rng(seed)
    profiles = [
        shop(
            name,
            *random.choice(["cut", "print", "cut print"], 2).tolist(),
            cost=int(random.integers(5, 15)),
            setup=int(random.choice([0, 20])),
            delivery_hours=int(random.integers(2)),
            dispatch=str(random.choice(["fifo", "edd", "spt"])),
        )
        for name in "ab"
    ]
    orders = [
        job(
            f"J{k}",
            due=float(random.uniform(3, 2 + 1.5 * count)),
            revenue=float(random.uniform(30, 150)),
            **{
                f: float(random.uniform(0.5, 4))
                for f in random.permutation(["cut", "print"])[: 1 + k % 2].tolist()
            },
        )
        for k in range(count)
    ]
    return profiles, orders


def on_time_profit(profile, orders):
    """None if the shop cannot do them all on time."""
    compiled = compile_shop(profile)
    if any(map(compiled.missing_function, orders)):
        return None
    done, trip = forecast(compiled, Floor(NOW), orders), hours(profile.delivery_hours) - NOW
    if any(done[order.id] + trip > order.due for order in orders):
        return None
    return sum(order.revenue - compiled.cost(order) for order in orders)


def best_by_brute_force(profiles, orders):
    subsets = list(product([False, True], repeat=len(orders)))
    earned = [
        {
            s: on_time_profit(p, [o for o, is_in in zip(orders, s, strict=True) if is_in])
            for s in subsets
        }
        for p in profiles
    ]
    return max(
        first + second
        for (one, first), (other, second) in product(*(table.items() for table in earned))
        if first is not None and second is not None and not any(map(min, one, other))
    )


def test_small_batches_come_close_to_brute_force_and_bounds_and_proofs_are_true():
    shares, proofs = [], 0
    for seed in range(25):
        profiles, orders = random_case(seed, 6)
        plan, best = enterprise(*profiles).plan(*orders), best_by_brute_force(profiles, orders)
        placed = shops_of(plan.decisions)
        earned = sum(
            on_time_profit(p, [o for o in orders if placed[o.id] == p.id]) for p in profiles
        )
        assert plan.bound >= best - 1e-6
        assert not plan.optimal or earned == pytest.approx(best)
        shares.append(earned / best)
        proofs += plan.optimal
    assert np.mean(shares) > 0.97
    assert proofs >= 5


@pytest.mark.parametrize("method", METHODS)
def test_every_order_gets_one_explained_decision_and_the_same_one_each_time(method):
    profiles, orders = random_case(1, 30)
    plan = enterprise(*profiles).plan(*orders, method=method)
    assert plan == enterprise(*profiles).plan(*orders, method=method)
    assert plan.decisions.keys() == {order.id for order in orders}
    placements = [d for d in plan.decisions.values() if isinstance(d, Placement)]
    assert 0 < sum(placement.profit for placement in placements) <= plan.bound
    for decision in plan.decisions.values():
        assert all(other.reason in ALTERNATIVE_REASONS for other in decision.alternatives)
        if isinstance(decision, Placement):
            assert decision.explanation.startswith(f"{decision.shop} earns")
            assert len(decision.alternatives) == 1
        else:
            assert decision.reason in REFUSAL_REASONS


def test_a_vast_batch_is_tried_at_some_shops_and_in_groups_yet_nothing_is_late(monkeypatch):
    monkeypatch.setattr(problem, "TUNING", replace(TUNING, most_pairs=200))
    monkeypatch.setattr(marginals, "TUNING", replace(TUNING, most_marginals_effort=300))
    profiles = [shop(f"s{k:02}", cost=10 + k / 10) for k in range(14)]
    plan = enterprise(*profiles).plan(*(job(f"J{k}", cut=1, due=4.5) for k in range(60)))
    shares = Counter(filter(None, shops_of(plan.decisions).values()))
    assert max(shares.values()) == 4
    assert shares.total() >= 45
    assert not plan.optimal
    assert {len(decision.alternatives) for decision in plan.decisions.values()} == {10}


@pytest.mark.parametrize("method", METHODS)
def test_extreme_orders_and_shops_spoil_nothing(method):
    unstaffed = shop("unstaffed", operators=[{"id": "op", "functions": ["sweep"]}])
    mesh = enterprise(shop("free", cost=0), unstaffed)
    mesh.arrive("free", job("unknown-work", emboss=3, due=-5))
    decisions = mesh.route(
        job("nothing", cut=0, due=5),
        job("plain", cut=1, due=9, revenue=1e15),
        job("endless", cut=1e12, due=9),
        job("endless-undated", cut=1e12),
        job("far", cut=1, due=170 * 365 * 24, arrival=500),
        method=method,
    )
    assert decisions["plain"].shop == decisions["nothing"].shop == "free"
    assert decisions["endless"].reason == "too_late"
    for decision in decisions.values():
        assert type(decision).model_validate_json(decision.model_dump_json()) == decision


def test_with_no_shop_every_order_is_declined():
    assert enterprise().route(job("J", cut=1))["J"].reason == "no_shops"


def test_an_order_that_names_its_shops_is_declined_when_no_shop_is_left():
    decisions = enterprise().route(job("pinned", cut=1, shops=["a"]), job("free", cut=1))
    assert shops_of(decisions) == {"pinned": None, "free": None}
