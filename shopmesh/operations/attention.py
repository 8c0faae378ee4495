"""All that needs a person: orders that nobody is making, jobs at risk, and notices."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, get_args

from shopmesh.operations.jobs import JobView, view_jobs
from shopmesh.operations.notices import StandingNotice, list_notices
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.unsettled import read_unsettled
from workers.ledger.records.lifecycle import Setback
from workers.routing.service.risk_store import JobRisk, jobs_at_risk
from workers.runtime.database import Database

# The most pressing first.
Kind = Literal["returned", "expired", "declined", "at_risk", "names", "notices"]
KINDS: tuple[Kind, ...] = get_args(Kind)

# By then its customer has gone elsewhere. Find still has the order.
DECLINED_DAYS = 14
_SHOWN_ELSEWHERE = ("unknown_name", "stranded")


class Item(NamedTuple):
    """A job with perhaps its risk or the notice about it, or else a notice alone."""

    view: JobView | None = None
    risk: JobRisk | None = None
    notice: StandingNotice | None = None


class Group(NamedTuple):
    items: list[Item]
    total: int


class Attention(NamedTuple):
    groups: dict[Kind, Group]
    now: datetime


def read_attention(db: Database, shown: Collection[Kind], start: int, count: int) -> Attention:
    """Counts every kind, and reads `count` items from `start` of those that are `shown`."""
    clocks, notices = read_clocks(db), list_notices(db)[::-1]
    now = clocks.now or clocks.wall
    stranded = {notice.subject: notice for notice in notices if notice.kind == "stranded"}

    def size(kind: Kind) -> int:
        return count if kind in shown else 0

    def orders(kind: Setback, since: datetime | None = None) -> Group:
        ids, total = read_unsettled(db, kind, start, size(kind), since)
        views = [view for view in view_jobs(db, [(i, None) for i in ids]) if view.stage == kind]
        items = [Item(view, notice=stranded.get(view.id)) for view in views]
        return Group(items, total - len(ids) + len(items))

    def told(kind: Kind, found: list[StandingNotice]) -> Group:
        return Group([Item(notice=one) for one in found[start : start + size(kind)]], len(found))

    groups: dict[Kind, Group] = {
        "returned": orders("returned"),
        "expired": orders("expired"),
        "declined": orders("declined", now - timedelta(days=DECLINED_DAYS)),
        "at_risk": _at_risk(db, list(clocks.shops), now, start, size("at_risk")),
        "names": told("names", [n for n in notices if n.kind == "unknown_name"]),
        "notices": told("notices", [n for n in notices if n.kind not in _SHOWN_ELSEWHERE]),
    }
    return Attention(groups, now)


def _at_risk(db: Database, shops: list[str], now: datetime, start: int, count: int) -> Group:
    """First those that another shop can save, then those not yet overdue; each by due time."""
    risks = [risk for found in jobs_at_risk(db, shops).values() for risk in found]
    risks.sort(key=lambda risk: (risk.better_shop is None, risk.due <= now, risk.due, risk.job))
    page = risks[start : start + count]
    items = [
        Item(view, risk)
        for risk in page
        for view in view_jobs(db, [(risk.job, risk.shop)])
        # What has been moved, revised or finished since its shop's last check is settled.
        if view.forecast and view.forecast.is_at_risk and view.order.shop == risk.shop
    ]
    return Group(items, len(risks) - len(page) + len(items))
