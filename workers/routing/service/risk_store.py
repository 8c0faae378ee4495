"""Which shops have changed since their jobs were checked, and what the last check found."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from pydantic import BaseModel, Field

from messages.decision_events import JobAtRisk, Risk
from workers.ledger.reads.shops import read_facts, shop_ids
from workers.ledger.records.facts import ShopFacts
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact

CHECK_RISKS = Work("route", "check_risks")

# A busy shop changes all the time, and its checks must not take a whole core.
_LEAST_REST_SECONDS = 2
_REST_SECONDS_PER_SHOP = 0.1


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
    shops, keys = shop_ids(db), db.keys
    pipeline = db.redis.pipeline(transaction=False)
    for shop in shops:
        pipeline.hget(keys.shop_facts(shop), "facts").zcard(keys.reservations(shop))
        pipeline.zrange(keys.reservations(shop), -1, -1, withscores=True)
        pipeline.hmget(keys.risk(shop), "stamp", "wall_seconds")
    replies, wall_seconds, changed = iter(pipeline.execute()), db.wall_seconds(), []
    rest_seconds = max(_LEAST_REST_SECONDS, _REST_SECONDS_PER_SHOP * len(shops))
    for shop, facts, reserved, latest, (checked, when) in zip(shops, *[replies] * 4, strict=True):
        stamp = f"{ShopFacts.parse(facts).version} {reserved} {latest[0][1] if latest else 0}"
        rested = abs(wall_seconds - float(when or 0)) >= rest_seconds
        if rested and stamp.encode() != (checked or b"0 0 0"):
            changed.append((float(when or 0), shop, stamp))
    return {shop: stamp for _, shop, stamp in sorted(changed)}


def shop_time(db: Database, shop_id: str) -> datetime | None:
    """The time of the shop's latest event, or of the latest order reserved there."""
    times = [facts.last_heard for facts in read_facts(db, [shop_id]) if facts.last_heard]
    for _, expires in db.redis.zrange(db.keys.reservations(shop_id), -1, -1, withscores=True):
        times.append(datetime.fromtimestamp(expires, UTC) - timedelta(db.settings.reservation_days))
    return max(times, default=None)


def mark_checked(db: Database, shop_id: str, stamp: str | None) -> None:
    """With no stamp the shop is only put off for a moment."""
    fields = {"wall_seconds": db.wall_seconds()} | ({} if stamp is None else {"stamp": stamp})
    db.redis.hset(db.keys.risk(shop_id), mapping=fields)


def read_findings(db: Database, shops: Sequence[str]) -> list[Findings]:
    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.hget(db.keys.risk(shop_id), "findings")
    return [_parse(text) for text in pipeline.execute()]


def jobs_at_risk(db: Database, shops: Sequence[str]) -> dict[str, tuple[JobRisk, ...]]:
    """By shop, as of its last check, the soonest due first."""
    return {s: found.at_risk for s, found in zip(shops, read_findings(db, shops), strict=True)}


def record_findings(
    db: Database, shop_id: str, now: datetime, at_risk: Sequence[JobRisk], held: set[str]
) -> int:
    """Publishes `job.at_risk` for each job not announced before, and returns how many."""

    def change(tx: Transaction) -> int:
        before = _parse(tx.read(db.keys.risk(shop_id), "findings"))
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


def _parse(text: bytes | None) -> Findings:
    return Findings.model_validate_json(text) if text else Findings()
