"""What-ifs in Redis."""

import pytest

from messages import InputError
from messages.client import ShopClient
from shopmesh.operations.what_ifs import ask_what_if, await_result
from tests.ledger import apply_all, at, job, profile
from workers.ledger.reads.shops import add_shops, read_profile
from workers.what_if.service import store
from workers.what_if.service.tasks import work_on

SHOP = profile(functions=["cut"])
FASTER = profile(machines=[{"id": "cut", "functions": {"cut": {"units_per_hour": 4}}}])


@pytest.fixture
def busy(db):
    add_shops(db, [SHOP])
    client = ShopClient(db.redis, "a", prefix=db.keys.prefix)
    client.job_arrived(job("J", ("cut", 8), due=at(4)))
    client.job_arrived(job("dropped", ("cut", 8), due=at(4)))
    client.job_cancelled("dropped", at=at(0))
    apply_all(db)
    return db


def test_it_is_owed_until_a_worker_has_played_it_and_changes_nothing(busy):
    asked = ask_what_if(busy, SHOP, FASTER)
    assert store.owed(busy) == [store.work_of(asked.id)]
    work_on(busy, asked.id)
    work_on(busy, asked.id)
    found = await_result(busy, asked.id)
    assert (found.jobs, found.current.late, found.changed.late) == (1, 1, 0)
    assert found.held.current.mean_minutes_left == 4 * found.held.changed.mean_minutes_left
    assert (store.owed(busy), store.read_what_if(busy, asked.id).attempts) == ([], 1)
    assert read_profile(busy, "a") == SHOP


def test_one_at_which_workers_keep_dying_is_given_up(busy):
    asked = ask_what_if(busy, SHOP, FASTER)
    assert [store.begin(busy, asked.id) for _ in range(4)] == [True, True, True, False]
    with pytest.raises(InputError, match="stopped 3 times"):
        await_result(busy, asked.id)


def test_only_so_many_wait_and_only_the_latest_are_kept(busy):
    for _ in range(store.KEPT + 2):
        store.commit_end(busy, ask_what_if(busy, SHOP, FASTER).id, "failed")
    assert len(busy.redis.keys(busy.keys.what_if("*"))) == len(store.read_all(busy)) == store.KEPT
    for _ in range(store.MOST_OPEN):
        ask_what_if(busy, SHOP, FASTER)
    with pytest.raises(InputError, match="wait for a design worker already"):
        ask_what_if(busy, SHOP, FASTER)


def test_a_shop_with_no_jobs_is_told_to_load_some(db):
    add_shops(db, [SHOP])
    with pytest.raises(InputError, match="load its history"):
        ask_what_if(db, SHOP, FASTER)
