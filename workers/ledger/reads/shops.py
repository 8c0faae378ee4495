"""Registers shops, and reads the state that the ledger keeps."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from redis import ResponseError

from messages.decision_events import JobMoved, JobRouted, Move, Placement
from messages.errors import InputError
from messages.shop import ShopProfile
from workers.ledger.apply.entries import GROUP
from workers.ledger.keys import keys_of
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord, by_arrival
from workers.ledger.records.machine import MachineReport
from workers.ledger.records.order import OrderRecord
from workers.ledger.records.shop import RECENT_JOBS, LiveShop, ShopFacts
from workers.ledger.records.work import Work, growth_of
from workers.runtime.database import Database, read_at_once
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record, read_records

_SHARED_RECORDS = 8_000


class ShopTotals(NamedTuple):
    """What can be said of a shop without opening its jobs."""

    facts: ShopFacts
    open_jobs: int
    reserved_ids: list[str]
    workload: dict[str, float]  # units not yet done, by function
    machines: dict[str, MachineReport]
    workload_nanos: dict[str, int]
    work_totals: dict[str, int]

    def work(self, now: datetime | None) -> Work:
        """What the open jobs still need of the machines."""
        return Work.of(self.work_totals, self.workload_nanos, now)

    def machines_down(self, now: datetime | None) -> set[str]:
        return {machine for machine, said in self.machines.items() if now and said.is_down(now)}


def add_shops(db: Database, profiles: Sequence[ShopProfile]) -> None:
    """Registers or updates shops. What they published before is applied now."""
    for profile in profiles:
        create_group(db, db.keys.shop(profile.id))
    tx = Transaction(db)
    for profile in profiles:
        write_profile(tx, profile)
        tx.hdel(keys_of(db).leaving_shops, [profile.id])
    tx.commit()


def replace_shops(
    db: Database, profiles: Sequence[ShopProfile], expected: Sequence[ShopProfile | None]
) -> bool:
    """Stores all, or none if a shop's profile is not the `expected` one. None expects no shop."""
    key, ids = keys_of(db).profiles, [profile.id for profile in profiles]

    def change(tx: Transaction) -> bool:
        stored = read_records(db, _profile, key, zip(ids, tx.read_many(key, ids), strict=True))
        if [stored.get(shop_id) for shop_id in ids] != list(expected):
            return False
        for profile in profiles:
            create_group(db, db.keys.shop(profile.id))
            write_profile(tx, profile)
        return True

    return transact(db, change)


def write_profile(tx: Transaction, profile: ShopProfile) -> None:
    keys, text = keys_of(tx.db), profile.model_dump_json()
    tx.hset(keys.profiles, {profile.id: text})
    tx.hset(keys.profile_marks, {profile.id: zlib.crc32(text.encode())})


def change_profile(
    tx: Transaction, shop_id: str, change: Callable[[ShopProfile], ShopProfile]
) -> None:
    tx.read(keys_of(tx.db).profiles, shop_id)
    write_profile(tx, change(read_profile(tx.db, shop_id)))


def remove_shop(db: Database, shop_id: str) -> int:
    """Deletes the profile and keeps the jobs. Refused while orders are on their way there.

    Returns how many orders are open there. Until those end, it stays and takes no new ones.
    """
    keys = keys_of(db)
    _profile_text(db, shop_id)
    if reserved := db.redis.zrange(keys.reservations(shop_id), 0, 0):
        raise InputError(
            f"{shop_id} still expects orders, such as {reserved[0].decode()!r}; "
            "move them with `shopmesh move JOB SHOP`, or cancel them"
        )

    def change(tx: Transaction) -> int:
        if orders := _count_open_orders(db, shop_id):
            change_profile(tx, shop_id, lambda old: old.model_copy(update={"accepting": False}))
            tx.hset(keys.leaving_shops, {shop_id: 1})
        else:
            tx.hdel(keys.profiles, [shop_id])
        return orders

    return transact(db, change)


def remove_finished_shops(db: Database) -> None:
    """Ends the removal of those that have no order left, unless they were added again."""
    keys = keys_of(db)

    def change(tx: Transaction) -> None:
        leaving = [raw.decode() for raw in db.redis.hkeys(keys.leaving_shops)]
        tx.read_many(keys.leaving_shops, leaving)
        texts = zip(leaving, tx.read_many(keys.profiles, leaving), strict=True)
        profiles = read_records(db, _profile, keys.profiles, texts)
        for shop_id in leaving:
            if shop_id not in profiles or profiles[shop_id].accepting:
                tx.hdel(keys.leaving_shops, [shop_id])
            elif not db.redis.zcard(keys.reservations(shop_id)) + _count_open_orders(db, shop_id):
                tx.hdel(keys.leaving_shops, [shop_id])
                tx.hdel(keys.profiles, [shop_id])

    transact(db, change)


def _count_open_orders(db: Database, shop_id: str) -> int:
    open_ids = [raw.decode() for raw in db.redis.hkeys(keys_of(db).open_jobs(shop_id))]
    return len(_placements(db, shop_id, open_ids))


def create_group(db: Database, stream: str) -> None:
    try:
        db.redis.xgroup_create(stream, GROUP, id="0", mkstream=True)
    except ResponseError:
        # Also when Redis is full: it then refuses the command before it looks for the group.
        groups = db.redis.xinfo_groups(stream) if db.redis.exists(stream) else []
        if GROUP.encode() not in (group["name"] for group in groups):
            raise


def shop_ids(db: Database) -> list[str]:
    return sorted(raw.decode() for raw in db.redis.hkeys(keys_of(db).profiles))


def incoming_streams(db: Database) -> list[str]:
    return [db.keys.orders, *map(db.keys.shop, shop_ids(db))]


def read_profiles(db: Database) -> list[ShopProfile]:
    """Every registered shop whose profile can be read, by id."""
    return sorted(fetch_records(db, _profile, keys_of(db).profiles).values(), key=lambda p: p.id)


def read_profile(db: Database, shop_id: str) -> ShopProfile:
    if profile := read_record(
        db, _profile, keys_of(db).profiles, shop_id, _profile_text(db, shop_id)
    ):
        return profile
    raise InputError(
        f"the stored profile of {shop_id} cannot be read; add it again: `shopmesh shop add FILE`"
    )


def read_facts(db: Database, shops: Sequence[str]) -> list[ShopFacts]:
    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.hget(keys_of(db).shop_facts(shop_id), "facts")
    return [_facts(db, shop, text) for shop, text in zip(shops, pipeline.execute(), strict=True)]


def read_totals(db: Database, shops: Sequence[str]) -> list[ShopTotals]:
    """In one round trip, however many shops there are."""
    keys, pipeline = keys_of(db), db.redis.pipeline(transaction=True)
    for shop in shops:
        pipeline.hget(keys.shop_facts(shop), "facts").hlen(keys.open_jobs(shop))
        pipeline.zrange(keys.reservations(shop), 0, -1)
        pipeline.hgetall(keys.workload(shop)).hgetall(keys.machines(shop))
        pipeline.hgetall(keys.work_totals(shop))
    replies, found = iter(read_at_once(pipeline)), []
    for shop, facts, jobs, ids, work, machines, own in zip(shops, *[replies] * 6, strict=True):
        nanos = read_records(db, int, keys.workload(shop), sorted(work.items()))
        reserved, reports = [raw.decode() for raw in ids], _machines(db, shop, machines)
        totals = read_records(db, int, keys.work_totals(shop), own.items())
        confirmed = Counter(nanos) - Counter(growth_of(totals))
        units = {function: n / NANOS_PER_UNIT for function, n in confirmed.items()}
        found.append(
            ShopTotals(_facts(db, shop, facts), jobs, reserved, units, reports, nanos, totals)
        )
    return found


def read_stamps(db: Database, shops: Sequence[str]) -> list[str | None]:
    """For each shop, a text that changes with its jobs, its reservations and its profile.

    None for one that has had neither an event nor an order.
    """
    keys, pipeline = keys_of(db), db.redis.pipeline(transaction=False)
    for shop in shops:
        pipeline.hget(keys.profile_marks, shop).zcard(keys.reservations(shop))
        pipeline.zrange(keys.reservations(shop), -1, -1, withscores=True)
    rows = zip(read_facts(db, shops), *[iter(pipeline.execute())] * 3, strict=True)
    return [
        f"{facts.version} {mark} {count} {last and last[0][1]}" if facts.version or count else None
        for facts, mark, count, last in rows
    ]


def read_workload(db: Database, shop_id: str) -> dict[str, float]:
    """Units not yet done, by function."""
    return read_totals(db, [shop_id])[0].workload


def read_live_shops(db: Database) -> list[LiveShop]:
    return [read_live_shop(db, profile) for profile in read_profiles(db)]


@lru_cache(maxsize=_SHARED_RECORDS)
def shared_record(text: bytes) -> JobRecord:
    """Most jobs are read many times between two reports. Never change such a record."""
    return JobRecord.parse(text)


_shared_order = lru_cache(maxsize=_SHARED_RECORDS)(OrderRecord.model_validate_json)


def read_live_shop(db: Database, profile: ShopProfile) -> LiveShop:
    keys, shop_id = keys_of(db), profile.id
    # At one instant, or a job that arrives meanwhile would be counted twice, or not at all.
    pipeline = db.redis.pipeline(transaction=True)
    pipeline.hgetall(keys.open_jobs(shop_id)).zrange(keys.reservations(shop_id), 0, -1)
    pipeline.hgetall(keys.machines(shop_id)).zrange(keys.history_ages(shop_id), -RECENT_JOBS, -1)
    texts, reserved_ids, machines, recent_ids = read_at_once(pipeline)
    records = read_records(db, shared_record, keys.open_jobs(shop_id), texts.items())
    recent = fetch_records(db, shared_record, keys.history(shop_id), recent_ids)
    decisions = _decisions(db, shop_id, reserved_ids)
    reserved = (decision.data for decision in decisions.values())
    return LiveShop(
        profile=profile,
        open_jobs=tuple(by_arrival(records.values())),
        # The shop is told of them as they were routed, and then of those that were moved here.
        reserved=tuple(sorted(reserved, key=lambda p: (isinstance(p, Move), p.batch, p.position))),
        routed=_placements(db, shop_id, [i for i, job in records.items() if job.is_order]),
        machines=_machines(db, shop_id, machines),
        recent_jobs=tuple(record for record in recent.values() if record.arrival),
        reserved_at={order_id: decision.time for order_id, decision in decisions.items()},
    )


def read_jobs(db: Database, shop_id: str) -> list[JobRecord]:
    """Every job that has arrived at the shop and is still kept, open or not, by arrival."""
    # Open ones first: a job that finishes between the two reads is then seen twice, not missed.
    records = fetch_records(db, JobRecord.parse, keys_of(db).open_jobs(shop_id))
    key = keys_of(db).history(shop_id)
    records |= read_records(db, JobRecord.parse, key, db.redis.hscan_iter(key, count=2_000))
    return by_arrival(records.values())


def _placements(db: Database, shop_id: str, job_ids: Sequence[str]) -> dict[str, Placement]:
    return {i: decision.data for i, decision in _decisions(db, shop_id, job_ids).items()}


def _decisions(
    db: Database, shop_id: str, job_ids: Sequence[str]
) -> dict[str, JobRouted | JobMoved]:
    """For those jobs that were routed to this shop. The rest are walk-ins."""
    records = fetch_records(db, _shared_order, keys_of(db).order_records, list(job_ids))
    return {
        job_id: record.decision
        for job_id, record in records.items()
        if record.shop == shop_id and isinstance(record.decision, JobRouted | JobMoved)
    }


def _facts(db: Database, shop_id: str, text: bytes | None) -> ShopFacts:
    key = keys_of(db).shop_facts(shop_id)
    return read_record(db, ShopFacts.model_validate_json, key, "facts", text) or ShopFacts()


def _machines(db: Database, shop_id: str, texts: dict[bytes, bytes]) -> dict[str, MachineReport]:
    key = keys_of(db).machines(shop_id)
    return read_records(db, MachineReport.model_validate_json, key, texts.items())


def _profile_text(db: Database, shop_id: str) -> bytes:
    text: bytes | None = db.redis.hget(keys_of(db).profiles, shop_id)
    if text is None:
        near = get_close_matches(shop_id, shop_ids(db), n=1)
        mend = f"did you mean {near[0]!r}?" if near else "add it with `shopmesh shop add FILE`"
        raise InputError(f"there is no shop {shop_id!r}; {mend}")
    return text


@lru_cache(maxsize=1024)
def _profile(text: bytes) -> ShopProfile:
    return ShopProfile.model_validate_json(text)
