"""Which shops have changed or aged since their jobs were checked, and what the last check found."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from messages.decision_events import JobAtRisk, Risk
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.shops import read_stamps
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import read_record

CHECK_RISKS = Work("route", "check_risks")

# A busy shop changes all the time, and its checks must not take a whole core.
_LEAST_REST_SECONDS = 2
_REST_SECONDS_PER_SHOP = 0.1
# When only the wall clock moves, a shop is checked after so many rests.
_RESTS_WITHOUT_NEWS = 4
_UNUSED = "0 0 0"  # the stamp of a shop that has had neither an event nor an order


class JobRisk(Risk):
    job: str
    revision: int
    reserved: bool = Field(description="It has not arrived yet, so it can still be moved.")


class Findings(BaseModel):
    at_risk: tuple[JobRisk, ...] = ()
    told: dict[str, int] = Field({}, description="The revision announced, for each job still held.")


def owed(db: Database) -> list[Work]:
    return [CHECK_RISKS] if changed_shops(db) else []


def changed_shops(db: Database) -> dict[str, str]:
    """The stamp of the state of each shop that is due for a check, the longest unchecked first."""
    clocks, pipeline = read_clocks(db), db.redis.pipeline(transaction=False)
    shops = list(clocks.shops)
    for shop in shops:
        pipeline.hmget(db.keys.risk(shop), "stamp", "wall_seconds")
    rows = zip(shops, read_stamps(db, shops), pipeline.execute(), strict=True)
    rest_seconds = max(_LEAST_REST_SECONDS, _REST_SECONDS_PER_SHOP * len(shops))
    wall_seconds, changed = clocks.wall.timestamp(), []
    now = clocks.now.timestamp() if clocks.now else 0
    tick = now // (_RESTS_WITHOUT_NEWS * rest_seconds)
    for shop, state, (checked, text) in rows:
        stamp, last = f"{state} {tick}" if state else _UNUSED, checked or _UNUSED.encode()
        when = read_record(db, float, db.keys.risk(shop), "wall_seconds", text) or 0.0
        if abs(wall_seconds - when) >= rest_seconds and stamp.encode() != last:
            changed.append((when, shop, stamp))
    return {shop: stamp for _, shop, stamp in sorted(changed)}


def mark_checked(db: Database, shop_id: str, stamp: str | None) -> None:
    """Notes the state that was checked. With no stamp, the shop is due again after its rest."""
    fields = {"wall_seconds": db.wall_seconds()} | ({} if stamp is None else {"stamp": stamp})
    db.redis.hset(db.keys.risk(shop_id), mapping=fields)


def jobs_at_risk(db: Database, shops: Sequence[str]) -> dict[str, tuple[JobRisk, ...]]:
    """By shop, as of its last check, the soonest due first."""
    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.hget(db.keys.risk(shop_id), "findings")
    texts = zip(shops, pipeline.execute(), strict=True)
    return {shop_id: _parse(db, shop_id, text).at_risk for shop_id, text in texts}


def record_findings(
    db: Database, shop_id: str, now: datetime, at_risk: Sequence[JobRisk], held: set[str]
) -> int:
    """Publishes `job.at_risk` for each job not announced before, and returns how many."""

    def change(tx: Transaction) -> int:
        before = _parse(db, shop_id, tx.read(db.keys.risk(shop_id), "findings"))
        told = {job: revision for job, revision in before.told.items() if job in held}
        news = [risk for risk in at_risk if told.get(risk.job) != risk.revision]
        for risk in news:
            data = Risk.model_validate(risk.__dict__)
            tx.publish(JobAtRisk.new(now, subject=risk.job, data=data), db.keys.decisions)
            told[risk.job] = risk.revision
        findings = Findings(at_risk=tuple(sorted(at_risk, key=lambda r: r.due)), told=told)
        tx.hset(db.keys.risk(shop_id), {"findings": findings.model_dump_json()})
        tx.count("jobs_at_risk", len(news))
        return len(news)

    return transact(db, change)


def _parse(db: Database, shop_id: str, text: bytes | None) -> Findings:
    key = db.keys.risk(shop_id)
    return read_record(db, Findings.model_validate_json, key, "findings", text) or Findings()
