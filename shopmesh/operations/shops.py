"""Each shop's live state: its workload, its backlog, and what a person should look at."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from pydantic import BaseModel, Field

from messages.client import ShopClient
from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.backlog import Backlog, backlog, uncounted_functions
from shopmesh.operations.health import wait_for_ledger
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.jobs import read_stale_jobs
from workers.ledger.reads.orders import read_ordered_jobs
from workers.ledger.reads.shops import ShopTotals, read_live_shop, read_profile, read_totals
from workers.ledger.records.clock import Clocks
from workers.ledger.records.job import JobRecord
from workers.ledger.records.work import Work, growth_of, order_totals, order_units
from workers.routing.service.risk_store import JobRisk, jobs_at_risk
from workers.runtime.database import Database
from workers.turnaround.habits.summary import Habits
from workers.turnaround.service.reporting import read_habits
from workers.turnaround.service.store import current_model

__all__ = ["read_stale_jobs"]


class ShopCounts(BaseModel):
    open_jobs: int
    reserved_orders: int = Field(description="Routed here, and not yet arrived.")
    finished_jobs: int
    last_heard: datetime | None
    now: datetime | None = Field(description="What time it is for this shop; null until known.")
    machines_down: list[str] = Field(description="Reported down, or in a planned downtime.")


class ShopSummary(ShopCounts):
    id: str
    accepting: bool = Field(description="False: it gets no new orders.")
    backlog: Backlog
    hours_per_day: float = Field(description="How long it is open on a working day, on average.")
    at_risk: tuple[JobRisk, ...]


class ShopStatus(ShopCounts):
    workload: dict[str, float] = Field(description="Units not yet done, by function.")
    reserved: dict[str, float] = Field(
        description="Units routed here and not yet arrived, with those that a revision adds."
    )
    backlog: Backlog = Field(description="Both, in hours.")
    stale_jobs: int = Field(description="Open jobs that the shop has long said nothing of.")
    reporting: Habits = Field(description="Its habits, as of the last check of its jobs.")
    not_in_profile: list[str] = Field(
        description="Reported functions and machines that forecasts cannot count."
    )
    model: dict[str, Any] | None = Field(description="The turnaround model; null until trained.")


def read_counts(db: Database, profile: ShopProfile) -> ShopCounts:
    return _counts(profile, read_totals(db, [profile.id])[0], read_clocks(db))


def read_summaries(db: Database, profiles: Sequence[ShopProfile]) -> list[ShopSummary]:
    """Cheap enough for every page: it neither simulates nor opens the shops' jobs."""
    ids = [profile.id for profile in profiles]
    risks, summaries = jobs_at_risk(db, ids), []
    clocks = read_clocks(db)
    for profile, totals in zip(profiles, read_totals(db, ids), strict=True):
        counts = _counts(profile, totals, clocks)
        orders = read_ordered_jobs(db, profile.id, totals.reserved_ids)
        work = _backlog(profile, totals, orders, counts)
        days_per_week = len({day for shift in profile.shifts for day in shift.days}) or 7
        summary = ShopSummary(
            **dict(counts),
            id=profile.id,
            accepting=profile.accepting,
            backlog=work,
            hours_per_day=work.hours_per_week / days_per_week,
            at_risk=risks[profile.id],
        )
        summaries.append(summary)
    return summaries


def read_shop_status(
    db: Database, profile: ShopProfile, clocks: Clocks | None = None
) -> ShopStatus:
    [totals] = read_totals(db, [profile.id])
    counts, orders = (
        _counts(profile, totals, clocks or read_clocks(db)),
        read_ordered_jobs(db, profile.id, totals.reserved_ids),
    )
    unknown_functions = uncounted_functions(profile, totals.work(counts.now))
    unknown_machines = totals.machines_down(counts.now) - {
        machine.id for machine in profile.machines
    }
    return ShopStatus(
        **dict(counts),
        workload=totals.workload,
        reserved=order_units(orders, growth_of(totals.work_totals)),
        backlog=_backlog(profile, totals, orders, counts),
        stale_jobs=len(read_stale_jobs(db, profile.id)),
        reporting=read_habits(db, profile.id),
        not_in_profile=sorted(unknown_functions | unknown_machines),
        model=current_model(db, profile.id),
    )


def read_passed_jobs(db: Database, shop_id: str) -> list[JobRecord]:
    """The open jobs that later work has passed, and that forecasts take as done, by arrival.

    They are worked out anew, so that one that was just reported on is never closed.
    """
    from workers.turnaround.service.loading import load_forecast  # it loads the simulator

    wait_for_ledger(db, [db.keys.shop(shop_id)])
    live, now = read_live_shop(db, read_profile(db, shop_id)), read_clocks(db).at_shop(shop_id)
    passed = load_forecast(db, live, now).probably_done if now else {}
    return [record for record in live.open_jobs if record.id in passed]


def close_jobs(db: Database, jobs: Sequence[tuple[str, JobRecord]]) -> None:
    """Cancels each job in the name of the shop that it is paired with."""
    for shop_id, job in jobs:
        # At the job's own time, which does not move the clock of a replayed history.
        client = ShopClient(db.redis, shop_id, prefix=db.keys.prefix)
        # A reopening at the same instant would undo it.
        client.job_cancelled(job.id, at=job.last_heard + timedelta(microseconds=job.was_reopened))
    wait_for_ledger(db, list({db.keys.shop(shop_id) for shop_id, _ in jobs}))


def _backlog(
    profile: ShopProfile, totals: ShopTotals, orders: Sequence[Job], counts: ShopCounts
) -> Backlog:
    now = counts.now
    reserved = Work.of(order_totals(orders), {}, now)
    return backlog(profile, totals.work(now), reserved, counts.machines_down, now)


def _counts(profile: ShopProfile, totals: ShopTotals, clocks: Clocks) -> ShopCounts:
    now = clocks.at_shop(profile.id)
    planned = {m.id for m in profile.machines for s in m.downtime if now and s.start <= now < s.end}
    return ShopCounts(
        open_jobs=totals.open_jobs,
        reserved_orders=len(totals.reserved_ids),
        finished_jobs=totals.facts.finished,
        last_heard=totals.facts.last_heard,
        now=now,
        machines_down=sorted(
            planned | (totals.machines_down(now) & {m.id for m in profile.machines})
        ),
    )
