from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from messages import InputError
from messages.job import Job
from messages.shop import ShopProfile
from shopsim.enterprise import (
    AS_PROFILED,
    Drift,
    EnterprisePlayer,
    ShopPlayer,
    Site,
    cell_case,
    machine_enterprise,
    print_enterprise,
    true_profile,
    turnaround_case,
)
from shopsim.jobs import JobQueue
from shopsim.shop import compile_shop
from shopsim.timing import quickest_minutes
from tests.shopsim.shops import MONDAY, at, ends, job, machine, minutes, random_case, shop


def functions_of(*profiles):
    return {f for profile in profiles for m in profile.machines for f in m.functions}


@pytest.mark.parametrize("scale", [1, 10])
def test_an_enterprise_has_the_published_size_or_a_multiple(scale):
    enterprise = print_enterprise(days=2, scale=scale)
    profiles = [site.profile for site in enterprise.sites]
    assert len({profile.id for profile in profiles}) == 3 * scale
    assert len(functions_of(*profiles)) == 12
    assert len(enterprise.batches) == 4
    for batch in enterprise.batches:
        assert len(batch.orders) == pytest.approx(32 * scale, rel=0.32)
        assert all(order.arrival < batch.closes < order.due for order in batch.orders)


def test_the_single_shops_have_the_published_sizes_and_heavy_tails():
    site, (profile, jobs) = turnaround_case(), cell_case(scale=10)
    assert (len(site.walk_ins), len(site.profile.machines)) == (3313, 21)
    assert (len(jobs), len(profile.machines)) == (2230, 740)
    assert len(functions_of(site.profile)) == len(functions_of(profile)) == 25
    compiled = compile_shop(site.profile)
    steps = JobQueue.of(compiled, site.walk_ins).steps
    minutes = quickest_minutes(compiled.arrays.capabilities, steps)
    work = np.sort(np.bincount(steps.job_of_step(), minutes))
    assert work[-len(work) // 10 :].sum() > 0.3 * work.sum()


def test_a_seed_decides_an_enterprise():
    assert print_enterprise(1, days=1) == print_enterprise(1, days=1) != print_enterprise(2, days=1)


def test_the_true_shop_differs_from_its_profile_only_by_its_drift():
    profile = shop(machine("M", setup=10))
    assert true_profile(profile, AS_PROFILED, MONDAY, at(9000)) == profile
    slow = true_profile(profile, Drift(slowdown=2, variability=0), MONDAY, at(9000))
    assert ends(slow, [job("J", 20)]) == {"J": 60}


def test_jobs_fed_in_as_time_passes_end_as_in_one_run_and_each_thing_is_told_once():
    for seed in range(40):
        profile, jobs = random_case(seed)
        jobs.sort(key=lambda one: one.arrival)
        player, events = ShopPlayer(profile, MONDAY, reports_starts=True), []
        for one in jobs:
            player.advance(one.arrival)
            events += player.events()
            player.add(one)
        player.advance(max(player.completions()))
        events += player.events()

        assert [event.time for event in events] == sorted(event.time for event in events)
        assert len({event.id for event in events}) == len(events)
        told = Counter(event.type.removeprefix("shopmesh.") for event in events)
        assert told["job.arrived"] == told["job.completed"] == len(jobs)
        assert told["step.started"] == told["step.completed"] == sum(len(j.steps) for j in jobs)
        done = {e.subject: minutes(e.time) for e in events if e.type == "shopmesh.job.completed"}
        assert done == ends(profile, jobs) == {j.id: minutes(j.completed) for j in player.history()}


def test_an_outage_is_told_with_its_end():
    truth = true_profile(shop(), Drift(days_between_outages=1), MONDAY, at(30 * 1440))
    outage, player = truth.machines[0].downtime[0], ShopPlayer(truth, MONDAY)
    player.advance(outage.start)
    assert [(e.type, e.data.until) for e in player.events()] == [
        ("shopmesh.machine.down", outage.end)
    ]
    player.advance(outage.end)
    assert [event.type for event in player.events()] == ["shopmesh.machine.up"]
    with pytest.raises(InputError, match="cannot go back"):
        player.advance(outage.start)


def test_a_job_has_the_same_luck_whatever_else_is_in_the_shop():
    def completion(*others):
        player = ShopPlayer(shop(variability=0.5), MONDAY, seed=3)
        for one in (*others, job("J", 100, arrival=5000)):
            player.add(one)
        return minutes(player.completions()[-1])

    assert completion() == completion(job("other", 5)) != 5100


def test_delivery_time_is_added_for_routed_orders_alone():
    profile = shop(machine("M", cost_per_hour=60), delivery_hours=1)
    player = EnterprisePlayer([Site(profile, profile, (job("walk-in", 30, due=30),))], MONDAY)
    player.advance(at(100))
    player.place(job("order", 30, due=150).model_copy(update={"revenue": 50}), "test")
    player.finish()
    walk_in, order = player.outcomes()
    assert (walk_in.routed, walk_in.late, walk_in.delivered) == (False, False, at(30))
    assert (order.routed, order.late, order.profit) == (True, True, 20)
    assert order.delivered == player.now + timedelta(hours=1) == at(190)
    assert {shop_id for shop_id, _ in player.events()} == {"test"}


def test_the_machine_shops_have_real_work_that_some_shop_can_make():
    enterprise = machine_enterprise(days=20)
    assert enterprise == machine_enterprise(days=20) != machine_enterprise(1, days=20)
    shops = [compile_shop(site.profile) for site in enterprise.sites]
    orders = [order for batch in enterprise.batches for order in batch.orders]
    assert len(enterprise.batches) == 20
    assert enterprise.start < enterprise.history_ends - timedelta(weeks=7)
    assert 14 < np.median([(order.due - order.arrival).days for order in orders]) < 35
    for field in ("release", "priority", "late_penalty"):
        assert 0 < sum(bool(getattr(order, field)) for order in orders) < len(orders) / 2
    for field in ("run_minutes", "setup_minutes", "lead_hours", "family", "cost"):
        assert any(getattr(step, field) for order in orders for step in order.steps)
    for order in orders:
        able = (one.profile for one in shops if one.missing_function(order) is None)
        assert any(profile.shipping(order.destination) for profile in able)
        assert order.attributes["customer"]


def test_the_player_reports_the_planned_job_and_the_times_that_it_really_took():
    shifts = [{"days": ["mon"], "start": "00:00", "end": "08:00"}]
    machines = [{"id": "M", "cost_per_hour": 60, "functions": {"Mill": {"pace": 2}}}]
    profile = ShopProfile(
        id="a", machines=machines, shifts=shifts, destinations={"north": {"hours": 1, "cost": 7}}
    )
    drift = Drift(slowdown=1.5, variability=0, vendor_slowdown=2)
    site = Site(profile, true_profile(profile, drift, MONDAY, at(9000)), drift=drift)
    steps = [
        {"function": "Mill", "run_minutes": 80, "setup_minutes": 20},
        {"function": "Plate", "lead_hours": 10, "cost": 3},
    ]
    order = Job(
        id="J", arrival=at(0), release=at(100), steps=steps, revenue=100, destination="north"
    )
    player = EnterprisePlayer([site], at(0), reports_starts=True)
    player.place(order, "a")
    player.finish()
    arrived, *progress, completed = (event for _, event in player.events())
    assert arrived.data == order.as_data()
    # Milling takes 1.5 * (20 + 80 / 2) minutes, and the vendor ends after the shop has closed.
    assert [(minutes(event.time), event.data.machine) for event in progress] == [
        *((100, "M"), (190, "M"), (190, None), (1390, None))
    ]
    [outcome] = player.outcomes()
    assert (completed.time, outcome.delivered) == (at(1390), at(1450))
    assert outcome.profit == 100 - 60 - 3 - 7
