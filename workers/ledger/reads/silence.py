"""Whether a shop holds work and has long said nothing, so that its picture cannot be trusted."""

from datetime import UTC, datetime, timedelta

from shopsim.calendars import calendar_of
from workers.ledger.keys import keys_of
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database

# Enough to average out holidays, in finding the length of a working day.
_WEEKS = 52


def silent_since(db: Database, live: LiveShop, now: datetime) -> datetime | None:
    """When word was last due from the shop, if that is `silent_days` working days before `now`."""
    profile, days = live.profile, db.settings.silent_days
    if not days or (holds_from := _holds_work_from(db, live)) is None:
        return None
    [facts] = read_facts(db, [profile.id])
    since = max(holds_from, facts.last_heard or holds_from)
    calendar = calendar_of(profile)
    year_minutes = calendar.working_at(since + timedelta(weeks=_WEEKS)) - calendar.working_at(since)
    days_per_week = len({day for shift in profile.shifts for day in shift.days}) or 7
    worked_minutes = calendar.working_at(now) - calendar.working_at(since)
    return since if worked_minutes > days * year_minutes / _WEEKS / days_per_week else None


def _holds_work_from(db: Database, live: LiveShop) -> datetime | None:
    """From when it has had a job that it could begin, or an order that it should have announced."""
    jobs = (record.job() for record in live.open_jobs)
    times = [max(job.arrival, job.release or job.arrival) for job in jobs]
    key, held = keys_of(db).reservations(live.profile.id), timedelta(db.settings.reservation_days)
    for _, expires in db.redis.zrange(key, 0, 0, withscores=True) if live.reserved else ():
        times.append(datetime.fromtimestamp(expires, UTC) - held)
    return min(times, default=None)
