"""Keeps memory bounded: trims streams, and forgets the oldest jobs and orders by count."""

from datetime import UTC, datetime
from functools import partial
from importlib.resources import files

from workers.ledger.apply.order_stream import read_desk, write_desk
from workers.ledger.apply.reservations import read_orders, write_order
from workers.ledger.apply.totals import guarded_facts, write_facts
from workers.ledger.keys import keys_of
from workers.ledger.reads.batches import oldest_batch
from workers.ledger.reads.search import Listing, relist
from workers.ledger.reads.shops import incoming_streams, shop_ids
from workers.ledger.records.job import JobRecord
from workers.ledger.records.lifecycle import SETBACKS, JobDates
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record

# An id takes a tenth of the memory of a job's record, or less.
RETIRED_IDS_PER_KEPT_JOB = 10
KEEP_NOTICES = 10_000
_DROPPED_AT_ONCE = 2_000
_TRIM = files("workers.ledger.apply").joinpath("trim.lua").read_bytes()


def enforce_retention(db: Database) -> None:
    keys, settings, shops = keys_of(db), db.settings, shop_ids(db)
    incoming = incoming_streams(db)
    lengths = dict.fromkeys(incoming, max(1, settings.keep_events // len(incoming)))
    lengths |= dict.fromkeys(map(keys.inbox, shops), settings.keep_jobs)
    lengths |= dict.fromkeys([keys.ops, keys.rejected], KEEP_NOTICES)
    lengths[keys.decisions] = settings.keep_decisions
    _trim_streams(db, lengths)

    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.zcard(keys.history_ages(shop_id))
    for shop_id, kept in zip(shops, pipeline.execute(), strict=True):
        for _ in range(0, kept - settings.keep_jobs, _DROPPED_AT_ONCE):
            transact(db, partial(_retire_jobs, shop_id=shop_id))
    for _ in range(0, db.redis.zcard(keys.order_ages) - settings.keep_decisions, _DROPPED_AT_ONCE):
        transact(db, _forget_orders)


def _trim_streams(db: Database, lengths: dict[str, int]) -> None:
    trim = db.redis.register_script(_TRIM)
    pipeline = db.redis.pipeline(transaction=False)
    for stream in lengths:
        pipeline.xlen(stream)
    for (stream, keep), length in zip(lengths.items(), pipeline.execute(), strict=True):
        while length > keep and trim([stream], [keep, _DROPPED_AT_ONCE]) == _DROPPED_AT_ONCE:
            pass


def _retire_jobs(tx: Transaction, shop_id: str) -> None:
    """Keeps only the ids of the oldest jobs, and their dates on their orders; drops old ids."""
    db, keys, keep_jobs = tx.db, keys_of(tx.db), tx.db.settings.keep_jobs
    facts = guarded_facts(tx, shop_id)
    retiring = _oldest(tx.db, keys.history_ages(shop_id), keep_jobs)
    forgotten = _oldest(tx.db, keys.retired_jobs(shop_id), keep_jobs * RETIRED_IDS_PER_KEPT_JOB)
    orders = {
        i: order for i, order in read_orders(tx, retiring).items() if order.last_shop == shop_id
    }
    jobs = fetch_records(db, JobRecord.parse, keys.history(shop_id), list(retiring))
    for job_id, job in jobs.items():
        relist(tx, Listing.of_walk_in(shop_id, job), None)
        if job_id in orders:
            dates = JobDates.model_validate(vars(own)) if (own := job.as_order()) else None
            write_order(tx, job_id, orders[job_id].model_copy(update={"retired": dates}))
    tx.hdel(keys.history(shop_id), retiring)
    tx.zrem(keys.history_ages(shop_id), retiring)
    tx.zrem(keys.retired_jobs(shop_id), forgotten)
    tx.zadd(keys.retired_jobs(shop_id), retiring)
    facts.horizon = _horizon_past(facts.horizon, forgotten)
    write_facts(tx, shop_id, facts)


def _forget_orders(tx: Transaction) -> None:
    db, keys, desk = tx.db, keys_of(tx.db), read_desk(tx)
    oldest = _oldest(db, keys.order_ages, db.settings.keep_decisions)
    first_unrouted = oldest_batch(db) or desk.batch
    for order_id, record in read_orders(tx, oldest).items():
        shop, is_refused = (
            record.shop,
            db.redis.hexists(keys.refused_orders, order_id) if record.returned else False,
        )
        if (
            record.last_batch >= first_unrouted
            or is_refused
            or (
                shop is not None
                and (
                    db.redis.zscore(keys.reservations(shop), order_id) is not None
                    or db.redis.hexists(keys.open_jobs(shop), order_id)
                )
            )
        ):
            del oldest[order_id]
        else:
            _forget_expected(tx, order_id, record.shops_told)
            relist(tx, Listing.of_order(record.job), None)
    tx.hdel(keys.order_records, oldest)
    for kind in SETBACKS:
        tx.zrem(keys.unsettled(kind), oldest)
    tx.zrem(keys.order_ages, oldest)
    desk.horizon = _horizon_past(desk.horizon, oldest)
    write_desk(tx, desk)


def _forget_expected(tx: Transaction, order_id: str, shops: list[str]) -> None:
    """Drops the order's records at the shops that never said a word of it."""
    for shop_id in shops:
        key = keys_of(tx.db).history(shop_id)
        job = read_record(tx.db, JobRecord.parse, key, order_id, tx.read(key, order_id))
        if job and not job.was_reported:
            tx.hdel(key, [order_id])


def _oldest(db: Database, key: str, keep: int) -> dict[str, float]:
    """Some of the members of a sorted set that lie beyond its newest `keep`."""
    excess = min(db.redis.zcard(key) - keep, _DROPPED_AT_ONCE)
    found = db.redis.zrange(key, 0, excess - 1, withscores=True) if excess > 0 else []
    return {member.decode(): timestamp for member, timestamp in found}


def _horizon_past(horizon: datetime | None, forgotten: dict[str, float]) -> datetime | None:
    if not forgotten:
        return horizon
    latest = datetime.fromtimestamp(max(forgotten.values()), UTC)
    return max(horizon or latest, latest)
