import time

import pytest

from messages.client import DeskClient
from messages.desk_events import BatchClosed
from tests.ledger import apply_all, at, job
from tests.system import read_stream
from workers.ledger.apply.consumer import Consumer
from workers.ledger.apply.order_stream import apply_order_entries, close_aged_batch
from workers.ledger.keys import keys_of
from workers.ledger.records.order import ClosedBatch


def closed_sizes(db):
    apply_all(db)
    numbers = sorted(map(int, db.redis.hkeys(keys_of(db).closed_batches)))
    return [db.redis.llen(keys_of(db).batch_orders(number)) for number in numbers]


def orders(count):
    return [job(f"O{number}") for number in range(count)]


def desk_of(db):
    return DeskClient(db.redis, prefix=db.keys.prefix)


def test_a_batch_closes_at_its_size(open_db):
    db = open_db(batch_size=3)
    desk_of(db).place(orders(7))
    assert closed_sizes(db) == [3, 3]


def test_orders_sent_with_their_closing_stay_together_whatever_the_size(open_db):
    db = open_db(batch_size=3)
    desk_of(db).close_batch(orders(7), at=at(5))
    assert closed_sizes(db) == [7]
    assert ClosedBatch.model_validate_json(db.redis.hget(keys_of(db).closed_batches, 1)).time == at(
        5
    )


@pytest.mark.parametrize(("seconds", "sizes"), [(0.01, [2]), (3600, []), (0, [])])
def test_a_batch_closes_at_its_age(open_db, seconds, sizes):
    db = open_db(batch_seconds=seconds)
    desk_of(db).place(orders(2))
    apply_all(db)
    time.sleep(0.02)
    close_aged_batch(db)
    assert closed_sizes(db) == sizes


def test_repeats_of_orders_and_closings_change_nothing(db, desk):
    closing = BatchClosed.new(at(1))
    for _ in range(2):
        desk.place(orders(2))
        desk.publish([closing])
    assert closed_sizes(db) == [2]


def test_other_content_under_the_same_revision_is_rejected(db, desk):
    desk.place([job("O1", ("cut", 1)), job("O1", ("cut", 2))])
    apply_all(db)
    [rejected] = read_stream(db, db.keys.rejected)
    assert "raise its revision" in rejected.data.detail


def test_consumers_that_finish_out_of_turn_cut_the_same_batches(db, desk):
    Consumer(db, "joins").apply_new(block_seconds=0.001)
    desk.close_batch(orders(3), at=at(1))
    desk.close_batch([job("next")], at=at(2))
    stream = {db.keys.orders: ">"}
    [(_, first)] = db.redis.xreadgroup("ledger", "slow", stream, count=2)
    [(_, rest)] = db.redis.xreadgroup("ledger", "quick", stream)
    apply_order_entries(db, rest)
    apply_order_entries(db, first)
    assert closed_sizes(db) == [3, 1]


def test_a_flooding_shop_does_not_hold_up_the_desk(db, shop, desk):
    shop.job_arrived(job("J1"))
    [(_, fields)] = db.redis.xrange(db.keys.shop("a"))
    pipeline = db.redis.pipeline()
    for _ in range(5_000):
        pipeline.xadd(db.keys.shop("a"), fields)
    pipeline.execute()
    desk.close_batch(orders(1))
    assert Consumer(db, "one").apply_new(block_seconds=0.001)
    assert db.redis.xinfo_groups(db.keys.shop("a"))[0]["lag"] >= 3_000
