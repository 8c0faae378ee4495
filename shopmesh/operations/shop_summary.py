"""What a dispatcher asks of each shop, read without simulating or opening its jobs."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from messages.shop import ShopProfile
from shopmesh.operations.backlog import Backlog, read_backlogs
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.machine import MachineReport
from workers.routing.service.risk_store import JobRisk, jobs_at_risk
from workers.runtime.database import Database


class ShopSummary(BaseModel):
    id: str
    open_jobs: int
    reserved_orders: int = Field(description="Routed here, and not yet arrived.")
    finished_jobs: int
    last_heard: datetime | None
    machines_down: list[str]
    backlog: Backlog
    hours_per_day: float = Field(description="How long it is open on a working day, on average.")
    at_risk: tuple[JobRisk, ...]


def read_summaries(db: Database, profiles: Sequence[ShopProfile]) -> list[ShopSummary]:
    ids, keys = [profile.id for profile in profiles], db.keys
    backlogs, risks = read_backlogs(db, profiles), jobs_at_risk(db, ids)
    pipeline = db.redis.pipeline(transaction=False)
    for shop in ids:
        pipeline.hlen(keys.open_jobs(shop)).zcard(keys.reservations(shop))
        pipeline.hgetall(keys.machines(shop))
    replies = iter(pipeline.execute())
    rows = zip(profiles, read_facts(db, ids), replies, replies, replies, strict=True)
    return [
        ShopSummary(
            id=profile.id,
            open_jobs=open_jobs,
            reserved_orders=reserved,
            finished_jobs=facts.finished,
            last_heard=facts.last_heard,
            machines_down=_down(machines, facts.last_heard),
            backlog=backlogs[profile.id],
            hours_per_day=backlogs[profile.id].hours_per_week / _days_per_week(profile),
            at_risk=risks[profile.id],
        )
        for profile, facts, open_jobs, reserved, machines in rows
    ]


def _down(reports: dict[bytes, bytes], now: datetime | None) -> list[str]:
    said = {m.decode(): MachineReport.model_validate_json(text) for m, text in reports.items()}
    return sorted(machine for machine, report in said.items() if now and report.is_down(now))


def _days_per_week(profile: ShopProfile) -> int:
    return len({day for shift in profile.shifts for day in shift.days}) or 7
