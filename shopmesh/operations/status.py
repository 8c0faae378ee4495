"""The live state in one value, for `shopmesh status` and the HTTP API."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from pydantic import BaseModel, Field

from messages.shop import ShopProfile
from workers.ledger.apply.order_stream import read_desk
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import read_facts, read_live_shop, read_profiles, read_workload
from workers.ledger.records.job import NANOS_PER_UNIT
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles
from workers.runtime.transaction import Transaction
from workers.turnaround.service.store import current_model


class ShopStatus(BaseModel):
    workload: dict[str, float] = Field(description="Units not yet done, by function.")
    reserved: dict[str, float] = Field(description="Units routed here and not yet arrived.")
    open_jobs: int
    reserved_orders: int
    finished_jobs: int
    stale_jobs: int = Field(description="Open jobs that the shop has long said nothing of.")
    machines_down: list[str]
    not_in_profile: list[str] = Field(
        description="Reported functions and machines that forecasts cannot count."
    )
    last_heard: datetime | None
    model: dict[str, Any] | None = Field(description="The turnaround model; null until trained.")


class Status(BaseModel):
    shops: dict[str, ShopStatus]
    lag: int = Field(description="Entries not yet applied.")
    rejected: int
    waiting_orders: int = Field(description="Orders in the open batch.")
    waiting_batches: int = Field(description="Batches that are closed and not yet routed.")
    unknown_shops: dict[str, int] = Field(description="Events that wait for `shop add`.")
    workers: dict[str, int] = Field(description="Living processes, by role.")


def read_status(db: Database) -> Status:
    # First, so that with a lag of 0 the rest holds all that was published before this call.
    unapplied = lag(db)
    shops = {profile.id: read_shop_status(db, profile) for profile in read_profiles(db)}
    return Status(
        shops=shops,
        lag=unapplied,
        rejected=db.redis.xlen(db.keys.rejected),
        waiting_orders=read_desk(Transaction(db)).orders,
        waiting_batches=db.redis.hlen(db.keys.closed_batches),
        unknown_shops=_unknown_shops(db, set(shops)),
        workers=dict(sorted(living_roles(db).items())),
    )


def read_shop_status(db: Database, profile: ShopProfile) -> ShopStatus:
    live, [facts] = read_live_shop(db, profile), read_facts(db, [profile.id])
    now, silence = facts.last_heard, timedelta(days=db.settings.stale_days)
    workload = read_workload(db, profile.id)
    down = {machine for machine, said in live.machines.items() if now and said.is_down(now)}
    machines = {machine.id for machine in profile.machines}
    functions = {function for machine in profile.machines for function in machine.functions}
    return ShopStatus(
        workload=workload,
        reserved=_reserved_units(live),
        open_jobs=len(live.open_jobs),
        reserved_orders=len(live.reserved),
        finished_jobs=facts.finished,
        stale_jobs=sum(job.last_heard <= now - silence for job in live.open_jobs) if now else 0,
        machines_down=sorted(down & machines),
        not_in_profile=sorted((workload.keys() - functions) | (down - machines)),
        last_heard=now,
        model=current_model(db, profile.id),
    )


def _reserved_units(live: LiveShop) -> dict[str, float]:
    nanos: Counter[str] = Counter()
    for placement in live.reserved:
        for step in placement.job.steps:
            nanos[step.function] += round(step.quantity * NANOS_PER_UNIT)
    return {function: n / NANOS_PER_UNIT for function, n in sorted(nanos.items()) if n}


def _unknown_shops(db: Database, known: set[str]) -> dict[str, int]:
    start = db.keys.shop("")
    streams = db.redis.scan_iter(f"{start}*", count=10_000, _type="stream")
    found = {key.decode(errors="replace").removeprefix(start): key for key in streams}
    return {shop: db.redis.xlen(found[shop]) for shop in sorted(found.keys() - known)}
