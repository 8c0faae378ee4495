"""Registers shops, and reads the state that the ledger keeps."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from difflib import get_close_matches
from functools import lru_cache

from redis import ResponseError

from messages.decision_events import Placement
from messages.errors import InputError
from messages.shop import ShopProfile
from workers.ledger.apply.entries import GROUP
from workers.ledger.records.facts import ShopFacts
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord
from workers.ledger.records.machine import MachineReport
from workers.ledger.records.order import OrderRecord
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database

RECENT_JOBS = 40
_NEVER_HEARD = datetime.min.replace(tzinfo=UTC)


def add_shops(db: Database, profiles: Sequence[ShopProfile]) -> None:
    """Registers or updates shops. What they published before is applied now."""
    for profile in profiles:
        create_group(db, db.keys.shop(profile.id))
    db.redis.hset(db.keys.profiles, mapping={p.id: p.model_dump_json() for p in profiles})


def remove_shop(db: Database, shop_id: str) -> None:
    """Only its profile goes. Refused while orders are on their way there."""
    read_profile(db, shop_id)
    if reserved := db.redis.zrange(db.keys.reservations(shop_id), 0, 0):
        raise InputError(
            f"{shop_id} still expects orders, such as {reserved[0].decode()!r}; "
            "move them with `shopmesh move JOB SHOP`, or cancel them"
        )
    db.redis.hdel(db.keys.profiles, shop_id)


def create_group(db: Database, stream: str) -> None:
    try:
        db.redis.xgroup_create(stream, GROUP, id="0", mkstream=True)
    except ResponseError:
        # Also when Redis is full: it then refuses the command before it looks for the group.
        groups = db.redis.xinfo_groups(stream) if db.redis.exists(stream) else []
        if GROUP.encode() not in (group["name"] for group in groups):
            raise


def shop_ids(db: Database) -> list[str]:
    return sorted(raw.decode() for raw in db.redis.hkeys(db.keys.profiles))


def incoming_streams(db: Database) -> list[str]:
    return [db.keys.orders, *map(db.keys.shop, shop_ids(db))]


def read_profiles(db: Database) -> list[ShopProfile]:
    """Every registered shop, by id."""
    return sorted(map(_profile, db.redis.hvals(db.keys.profiles)), key=lambda p: p.id)


def read_profile(db: Database, shop_id: str) -> ShopProfile:
    text = db.redis.hget(db.keys.profiles, shop_id)
    if text is None:
        near = get_close_matches(shop_id, shop_ids(db), n=1)
        mend = f"did you mean {near[0]!r}?" if near else "add it with `shopmesh shop add FILE`"
        raise InputError(f"there is no shop {shop_id!r}; {mend}")
    return _profile(text)


def read_facts(db: Database, shops: Sequence[str]) -> list[ShopFacts]:
    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.hget(db.keys.shop_facts(shop_id), "facts")
    return [ShopFacts.parse(text) for text in pipeline.execute()]


def latest_event_time(db: Database) -> datetime | None:
    """The latest time that any shop has reported: "now", for a history that is replayed."""
    heard = [facts.last_heard for facts in read_facts(db, shop_ids(db)) if facts.last_heard]
    return max(heard, default=None)


def read_workload(db: Database, shop_id: str) -> dict[str, float]:
    """Units not yet done, by function."""
    stored = sorted(db.redis.hgetall(db.keys.workload(shop_id)).items())
    return {function.decode(): int(nanos) / NANOS_PER_UNIT for function, nanos in stored}


def read_live_shops(db: Database) -> list[LiveShop]:
    return [read_live_shop(db, profile) for profile in read_profiles(db)]


def read_live_shop(db: Database, profile: ShopProfile) -> LiveShop:
    keys, shop_id = db.keys, profile.id
    # At one instant, or a job that arrives meanwhile would be counted twice, or not at all.
    pipeline = db.redis.pipeline(transaction=True)
    pipeline.hvals(keys.open_jobs(shop_id)).zrange(keys.reservations(shop_id), 0, -1)
    pipeline.hgetall(keys.machines(shop_id)).zrange(keys.history_ages(shop_id), -RECENT_JOBS, -1)
    open_texts, reserved_ids, machines, recent_ids = pipeline.execute()
    recent_texts = db.redis.hmget(keys.history(shop_id), recent_ids) if recent_ids else []
    recent = (JobRecord.model_validate_json(text) for text in recent_texts if text)
    records = _by_arrival(map(JobRecord.model_validate_json, open_texts))
    return LiveShop(
        profile=profile,
        open_jobs=tuple(records),
        reserved=tuple(read_placements(db, shop_id, reserved_ids).values()),
        routed=read_placements(db, shop_id, [record.id for record in records]),
        machines={m.decode(): MachineReport.model_validate_json(t) for m, t in machines.items()},
        recent_jobs=tuple(record for record in recent if record.arrival),
    )


def read_placements(
    db: Database, shop_id: str, job_ids: Sequence[str | bytes]
) -> dict[str, Placement]:
    """The decisions of those jobs that were routed to this shop. The rest are walk-ins."""
    texts = db.redis.hmget(db.keys.order_records, job_ids) if job_ids else []
    records = (OrderRecord.model_validate_json(text) for text in texts if text)
    placements = (record.placement for record in records if record.shop == shop_id)
    return {placement.job.id: placement for placement in placements if placement}


def read_order(db: Database, order_id: str) -> OrderRecord | None:
    text = db.redis.hget(db.keys.order_records, order_id)
    return OrderRecord.model_validate_json(text) if text else None


def read_jobs(db: Database, shop_id: str) -> list[JobRecord]:
    """Every job that has arrived at the shop and is still kept, open or not, by arrival."""
    # Open ones first: a job that finishes between the two reads is then seen twice, not missed.
    texts = db.redis.hgetall(db.keys.open_jobs(shop_id))
    texts |= db.redis.hscan_iter(db.keys.history(shop_id), count=2_000)
    return _by_arrival(r for r in map(JobRecord.model_validate_json, texts.values()) if r.arrival)


def _by_arrival(records: Iterable[JobRecord]) -> list[JobRecord]:
    return sorted(records, key=lambda record: (record.arrival or _NEVER_HEARD, record.id))


@lru_cache(maxsize=1024)
def _profile(text: bytes) -> ShopProfile:
    return ShopProfile.model_validate_json(text)
