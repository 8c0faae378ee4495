"""A shop's backlog in hours, worked by hand."""

import pytest

from messages import Job, ShopProfile
from messages.client import ShopClient
from shopmesh.cli.commands.status import _work_to_do
from shopmesh.operations.shops import read_shop_status
from tests.ledger import MONDAY, apply_all, at
from tests.workers.ledger.test_products import route
from workers.ledger.apply.totals import mend_totals
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import add_shops

SHOP = ShopProfile(
    id="a",
    machines=[
        {"id": "saw", "functions": {"saw": {"units_per_hour": 10}}},
        {"id": "lathe", "functions": {"turn": {"pace": 2}}},
    ],
)
STEPS = [
    {"function": "turn", "quantity": 40, "run_minutes": 480, "setup_minutes": 90},
    {"function": "plate", "lead_hours": 240},
    {"function": "saw", "quantity": 40, "setup_minutes": 30},
]


def new_job(job_id, steps=STEPS, **fields):
    return Job(id=job_id, arrival=MONDAY, steps=steps, **fields)


@pytest.fixture
def shop(db):
    add_shops(db, [SHOP])
    return ShopClient(db.redis, "a", prefix=db.keys.prefix)


def hours(db):
    """By function: in the shop, of that held, and to clear."""
    apply_all(db)
    rows = read_shop_status(db, SHOP).backlog.functions
    return {r.function: (r.open_hours, r.open_held_hours, r.hours_to_clear) for r in rows}


def test_own_times_count_and_work_behind_a_vendor_is_told_apart(db, shop):
    shop.job_arrived(new_job("J1"))
    shop.job_arrived(new_job("J2", [{"function": "saw", "quantity": 10}]))
    # Turning: 8 h at a pace of 2, and 1.5 h of setup. Sawing: 4 h and 0.5 h, and J2's 1 h.
    assert hours(db) == {"turn": (5.5, 0, 5.5), "saw": (5.5, 4.5, 1)}
    status = read_shop_status(db, SHOP)
    assert status.workload == {"plate": 1, "saw": 50, "turn": 40}
    assert (status.not_in_profile, status.backlog.lead_steps) == ([], {"plate": 1})
    assert _work_to_do(status).startswith("turn 5.5 h, saw 5.5 h; 4.5 h of all this waits")

    shop.step_completed("J1", 1, quantity=30, at=at(5))
    assert hours(db)["turn"] == (1, 0, 1)
    shop.step_completed("J1", 1, at=at(6))
    shop.step_completed("J1", 2, at=at(246))
    assert hours(db) == {"turn": (0, 0, 0), "saw": (5.5, 0, 5.5)}
    shop.job_completed("J1", at=at(250))
    assert hours(db) == {"turn": (0, 0, 0), "saw": (1, 0, 1)}
    assert not db.redis.exists(keys_of(db).work_totals("a"))
    assert _work_to_do(read_shop_status(db, SHOP)) == "saw 10"


def test_work_is_held_until_its_release_passes_or_the_shop_starts_it(db, shop):
    for job_id in ("J1", "J2"):
        shop.job_arrived(new_job(job_id, [{"function": "saw", "quantity": 20}], release=at(48)))
    assert hours(db)["saw"] == (4, 4, 0)
    shop.step_started("J1", 1, at=at(2))
    assert hours(db)["saw"] == (4, 2, 2)
    shop.machine_up("saw", at=at(48))
    assert hours(db)["saw"] == (4, 0, 4)


def test_orders_on_their_way_count_in_the_same_way(db, shop):
    route(db, new_job("O1"), new_job("O2", STEPS[:1], release=at(48)))
    rows = read_shop_status(db, SHOP).backlog.functions
    found = {row.function: (row.reserved_hours, row.reserved_held_hours) for row in rows}
    assert found == {"turn": (11, 5.5), "saw": (4.5, 4.5)}


def test_work_that_cannot_be_counted_is_named(db, shop):
    steps = [{"function": "turn", "quantity": 5}, {"function": "mill", "run_minutes": 5}]
    shop.job_arrived(new_job("J1", steps))
    apply_all(db)
    assert read_shop_status(db, SHOP).not_in_profile == ["mill", "turn"]


def test_a_damaged_total_is_counted_again(db, shop):
    shop.job_arrived(new_job("J1"))
    before, key = hours(db), keys_of(db).work_totals("a")
    db.redis.hset(key, "run_minutes 0 turn", "x")
    assert hours(db) != before
    mend_totals(db)
    assert hours(db) == before


def test_a_machine_with_short_shifts_takes_longer_to_clear_its_work(db, shop):
    fields = SHOP.model_dump() | {"shifts": [{"days": ["mon"], "start": "08:00", "end": "16:00"}]}
    # Two of its six hours lie within the shop's eight.
    fields["machines"][0]["shifts"] = [{"days": ["mon"], "start": "04:00", "end": "10:00"}]
    shop.job_arrived(new_job("J1", [{"function": "saw", "quantity": 30}]))
    apply_all(db)
    saw = read_shop_status(db, ShopProfile(**fields)).backlog.functions[0]
    assert (saw.open_hours, saw.capacity, saw.hours_to_clear) == (3, 0.25, 12)
