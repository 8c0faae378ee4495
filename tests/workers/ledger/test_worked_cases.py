"""Against real ledger processes, two of them, which share the streams."""

from datetime import timedelta
from itertools import permutations

import pytest

from messages.shop_events import JobArrived
from tests.ledger import at, job, profile, raw_event
from tests.servers import eventually
from tests.system import System, read_stream
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_jobs, read_workload

WORKERS, SHOPS = ("ledger", "ledger"), [profile("a"), profile("b")]


def workload(system, shop="a"):
    system.settle()
    return read_workload(system.db, shop)


def send(system, *texts, shop="a"):
    for text in texts:
        system.db.redis.xadd(system.db.keys.shop(shop), {"event": text})


def test_a_function_that_repeats_is_known_by_its_position(system):
    shop = system.shop("a")
    shop.job_arrived(job("J1", ("cut", 10), ("print", 30), ("cut", 15)))
    assert workload(system) == {"cut": 25, "print": 30}
    shop.step_completed("J1", 1, at=at(1))
    assert workload(system) == {"cut": 15, "print": 30}


def test_fractions_come_out_exactly(system):
    shop = system.shop("a")
    shop.job_arrived(job("J1", ("cut", 0.3)))
    assert workload(system) == {"cut": 0.3}
    shop.step_completed("J1", 1, quantity=0.1, at=at(1))
    assert workload(system) == {"cut": 0.2}
    shop.step_completed("J1", 1, quantity=0.3, at=at(2))
    assert workload(system) == {}
    shop.step_completed("J1", 1, quantity=0.4, at=at(3))
    assert workload(system) == {}


def test_a_revision_keeps_what_was_done_and_a_cancellation_is_final(system):
    shop = system.shop("a")
    shop.job_arrived(job("J1", ("print", 100), ("bind", 100)))
    shop.step_completed("J1", 1, at=at(1))
    shop.job_arrived(job("J1", ("print", 120), ("bind", 120), revision=2), at=at(2))
    assert workload(system) == {"print": 20, "bind": 120}

    shop.job_cancelled("J1", at=at(3))
    shop.job_arrived(job("J1", ("print", 500), revision=3), at=at(4))
    shop.job_completed("J1", at=at(5))
    assert workload(system) == {}
    assert [record.is_finished for record in read_jobs(system.db, "a")] == [False]


def test_every_order_of_delivery_with_repeats_gives_one_row_of_history(system):
    steps = {"steps": [{"function": "cut", "quantity": 5}]}
    for number, order in enumerate(permutations(range(3))):
        events = [
            raw_event("job.arrived", f"J{number}", "2026-02-02T09:00:00Z", data=steps),
            raw_event("step.completed", f"J{number}", "2026-02-02T09:30:00Z", data={"step": 1}),
            raw_event("job.completed", f"J{number}", "2026-02-02T09:40:00Z"),
        ]
        for index in order * 2:
            send(system, events[index])
            system.settle()
    assert workload(system) == {}
    turnarounds = [record.completed - record.arrival for record in read_jobs(system.db, "a")]
    assert turnarounds == [timedelta(minutes=40)] * 6


def test_two_shops_may_use_the_same_ids(system):
    event = raw_event("job.arrived", data={"steps": [{"function": "cut", "quantity": 5}]})
    send(system, event, shop="a")
    send(system, event, shop="b")
    assert workload(system, "a") == workload(system, "b") == {"cut": 5}
    send(system, raw_event("job.completed"), shop="b")
    assert (workload(system, "a"), workload(system, "b")) == ({"cut": 5}, {})


def arrival(quantity, time="2026-02-02T09:00:00Z"):
    steps = [{"function": "cut", "quantity": quantity}]
    return {"event": raw_event("job.arrived", "bad", time, data={"steps": steps})}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"event": "{not json"}, "not JSON"),
        ({"other": "x"}, "no field named 'event'"),
        ({"event": b'{"id": "\xff"}'}, "not UTF-8"),
        (arrival(float("nan")), "data.steps.1.quantity: Input should be a finite number"),
        (arrival(-1), "data.steps.1.quantity: Input should be greater than or equal to 0"),
        (arrival(1, "2026-02-02T09:00:00"), "time: the time has no offset"),
        (arrival(1, "2162-02-02T09:00:00Z"), "check the year"),
        ({"event": raw_event("order.cancelled")}, "does not belong on this stream"),
        ({"event": " " * 300_000}, "the limit is 262,144"),
    ],
)
def test_a_faulty_entry_is_rejected_with_its_cause_and_blocks_nothing(system, fields, cause):
    db = system.db
    system.shop("a").job_arrived(job("before", ("cut", 1)))
    entry = db.redis.xadd(db.keys.shop("a"), fields)
    system.shop("a").job_arrived(job("after", ("cut", 2)))
    assert workload(system) == {"cut": 3}
    [rejected] = read_stream(db, db.keys.rejected)
    assert cause in rejected.data.detail
    assert (rejected.data.stream, rejected.data.entry) == (db.keys.shop("a"), entry.decode())


def test_a_damaged_record_costs_only_the_events_of_its_job(system):
    system.db.redis.hset(keys_of(system.db).open_jobs("a"), "J2", "damaged")
    arrivals = [job(f"J{n}") for n in range(5)]
    system.shop("a").publish(
        JobArrived.new(at(0), subject=j.id, data=j.as_data()) for j in arrivals
    )
    assert workload(system) == {"cut": 4}
    [rejected] = read_stream(system.db, system.db.keys.rejected)
    assert '"subject":"J2"' in rejected.data.text


def test_an_unknown_type_is_ignored(system):
    send(system, raw_event("job.admired"))
    assert workload(system) == {}
    assert read_stream(system.db, system.db.keys.rejected) == []


def test_events_wait_for_their_shop_to_be_added(system):
    system.shop("late").job_arrived(job("J1", ("cut", 4)))
    assert system.cli_json("status")["unknown_shops"] == {"late": 1}
    system.add_shops(profile("late"))
    assert workload(system, "late") == {"cut": 4}


def test_a_dead_consumers_entries_are_recovered_from_behind_a_live_ones(open_db):
    with System(open_db()) as system:
        db, stream = system.db, system.db.keys.shop("a")
        system.add_shops(profile("a"))
        for number in range(150):
            system.shop("a").job_arrived(job(f"J{number}", ("cut" if number < 100 else "bind", 1)))
        [(_, held)] = db.redis.xreadgroup("ledger", "live", {stream: ">"}, count=100)
        db.redis.xreadgroup("ledger", "dead", {stream: ">"})
        held_ids = [entry for entry, _ in held]

        def recovered():
            db.redis.xclaim(stream, "ledger", "live", 0, held_ids, justid=True)
            return read_workload(db, "a").get("bind") == 50

        system.start("ledger")
        eventually(recovered)
        assert db.redis.xpending_range(stream, "ledger", "-", "+", 200, "dead") == []


def test_nothing_is_trimmed_before_it_is_applied(open_db):
    with System(open_db(keep_events=200)) as system:
        system.add_shops(profile("a"))
        system.kill(*system.start("ledger"))
        for number in range(1_000):
            system.shop("a").job_arrived(job(f"J{number}", ("cut", 1)))
        system.start("ledger")
        assert workload(system) == {"cut": 1_000}
        eventually(lambda: system.db.redis.xlen(system.db.keys.shop("a")) <= 200)
