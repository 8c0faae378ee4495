"""Brings the ledger's records from format 1 to format 2.

Each step is a guarded commit that changes nothing when it is made again. So a migration may be
interrupted, and run by several processes at once.
"""

from functools import partial

from workers.ledger.apply.job_book import DecisionBook
from workers.ledger.apply.reservations import read_orders, release, send_job, write_order
from workers.ledger.apply.totals import guarded_facts, recount
from workers.ledger.apply.unsettled import follow_order, list_expired
from workers.ledger.keys import keys_of
from workers.ledger.reads.search import Listing, relist
from workers.ledger.reads.shops import read_jobs
from workers.ledger.records.lifecycle import is_waiting
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact

_ORDERS_AT_ONCE = 200


def migrate_from_format_1(db: Database) -> None:
    keys = keys_of(db)
    ids = [raw.decode() for raw in db.redis.hkeys(keys.order_records)]
    for first in range(0, len(ids), _ORDERS_AT_ONCE):
        transact(
            db, partial(_give_jobs_their_orders, order_ids=ids[first : first + _ORDERS_AT_ONCE])
        )
    # A later step now implies the earlier ones. Removed shops count too, since they may come back.
    start = keys.shop_facts("")
    for key in db.redis.scan_iter(start + "*", count=10_000):
        shop_id = key.decode().removeprefix(start)
        transact(db, partial(recount, shop_id=shop_id))
        transact(db, partial(_list_walk_ins, shop_id=shop_id))


def _list_walk_ins(tx: Transaction, shop_id: str) -> None:
    guarded_facts(tx, shop_id)
    for job in read_jobs(tx.db, shop_id):
        relist(tx, None, Listing.of_walk_in(shop_id, job))


def _give_jobs_their_orders(tx: Transaction, order_ids: list[str]) -> None:
    """Format 1 matched an order and its job by their id alone."""
    records = {i: r for i, r in read_orders(tx, order_ids).items() if not r.shops_told}
    for order_id, record in records.items():
        shop, decision, placement = record.shop, record.decision, record.placement
        relist(tx, None, Listing.of_order(record.job))
        if shop is None or decision is None or placement is None:
            follow_order(tx, order_id, record)
            continue
        record.shops_told = [shop]
        book = DecisionBook.of(tx, shop, (i for i in records if records[i].shop == shop))
        is_kept = order_id not in book.retired and record.retired is None
        if is_kept and (job := send_job(tx, record, placement.job, decision.time)):
            record.returned = job.returned_by(shop)
            if job.arrival or job.cancelled:
                release(tx, order_id, record)
            elif record.reserved_until is None and not is_waiting(record):
                list_expired(tx, order_id, record.last_heard)
        write_order(tx, order_id, record)
