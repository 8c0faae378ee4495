import json
from dataclasses import replace

import pytest

from messages.errors import InputError
from shopmesh.studies.comparison.closed_loop import closed_loop
from shopmesh.studies.comparison.own_files import own_enterprise
from shopsim.enterprise import AS_PROFILED, print_enterprise
from shopsim.enterprise.built_in import built_in
from tests.cli import shopmesh
from tests.workers.routing.small import hours, job, shop
from workers.routing.policy import Policy


def own(orders, walk_ins=(), weeks=None):
    options = {"batch_hours": 4, "weeks": weeks, "drift": AS_PROFILED}
    return own_enterprise([shop("a")], orders, {"a": walk_ins}, **options)


def test_orders_are_gathered_into_batches_that_close_with_their_last():
    orders = [job(f"J{hour}", cut=1, arrival=hour) for hour in (5, 0, 3, 200)]
    batches = own(orders, weeks=1).batches
    assert [(b.closes, [o.id for o in b.orders]) for b in batches] == [
        (hours(3), ["J0", "J3"]),
        (hours(5), ["J5"]),
    ]


def test_an_order_that_is_a_walk_in_too_is_refused():
    with pytest.raises(InputError, match="'J' is both an order and a walk-in"):
        own([job("J", cut=1)], [job("J", cut=1)])


def test_orders_reach_their_shop_in_the_order_that_the_planner_assumed():
    orders = [job("any time", cut=5, revenue=90), job("urgent", cut=1, due=3, revenue=90)]
    score = closed_loop(own(orders), Policy(), seed=0).total
    assert (score.routed, score.late, score.promises_kept) == (2, 0, 1)


def test_a_late_job_earns_nothing_whether_ordered_or_walked_in():
    orders = [job("J", cut=5, due=8, revenue=90), job("K", cut=9, due=8, arrival=6)]
    enterprise = own(orders, [job("W", cut=1, due=3, arrival=1, revenue=30)])
    score = closed_loop(enterprise, Policy(), seed=0).total
    assert (score.on_time_profit, score.planned_profit) == (40, 60)
    assert (score.late, score.late_walk_ins, score.routed, score.declined) == (1, 1, 1, 1)


def test_of_a_history_only_the_jobs_still_open_at_its_end_count():
    enterprise = own([job("J", cut=1, due=30, arrival=10, revenue=90)])
    past = job("done", cut=1, due=0.5, revenue=30), job("open", cut=9, arrival=2, revenue=95)
    site = replace(enterprise.sites[0], walk_ins=past)
    score = closed_loop(replace(enterprise, sites=(site,), history_ends=hours(8)), Policy(), 0)
    assert (score.total.on_time_profit, score.total.late) == (80 + 5, 0)


def test_an_unknown_enterprise_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="choose print-shops or machine-shops"):
        built_in("bakeries")


def test_the_default_method_beats_greedy_routing_in_a_busy_week():
    enterprise = print_enterprise(3, days=4, orders_in_batch=40)
    ours, greedy = (closed_loop(enterprise, Policy(m), 3).total for m in ("default", "greedy"))
    assert ours.on_time_profit > greedy.on_time_profit
    assert ours.late < greedy.late


def test_the_command_plays_both_experiments_on_the_users_files(tmp_path):
    orders = [job(f"J{k}", cut=2, arrival=k // 4 * 5, due=k // 4 * 5 + 6) for k in range(12)]
    (tmp_path / "orders.json").write_text(json.dumps([o.model_dump(mode="json") for o in orders]))
    (tmp_path / "a.json").write_text(shop("<a>").model_dump_json())
    words = "compare", "orders.json", "--shop", "a.json", "--report", "r.html", "--json"
    found = json.loads(shopmesh(*words, cwd=tmp_path).stdout)
    assert list(found["closed_loop"]) == ["default", "paper", "greedy+ls", "greedy", "cheapest"]
    assert found["closed_loop"]["default"]["total"]["late"] == 0
    # One machine, and orders of 2 h.
    assert [run["methods"]["paper"]["routed"] for run in found["deadlines"]] == [10, 9, 7, 6, 4, 3]
    page = (tmp_path / "r.html").read_text()
    assert page.count("<svg") == 4
    assert "&lt;a&gt;" in page


def test_shops_without_orders_are_refused():
    assert "need your own orders" in shopmesh("compare", "--shop", "a.json", expect=2).stderr
