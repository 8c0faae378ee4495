"""The requests that simulate or plot. The first of them loads the libraries, not the start."""

import threading
from datetime import datetime

from messages.decision_events import JobMoved
from messages.job import Job
from messages.shop import ShopProfile
from workers.cells.result import Result
from workers.database import Database
from workers.turnaround.offers import Quote

# One at a time: they share caches, and would only take turns at the interpreter anyway.
_TURN = threading.Lock()


def move(
    db: Database, job_id: str, shop_id: str, now: datetime | None = None, *, dry_run: bool
) -> JobMoved:
    with _TURN:
        from workers.routing.override import move_job

        return move_job(db, job_id, shop_id, now, dry_run=dry_run)


def quote_job(db: Database, job: Job) -> Quote:
    with _TURN:
        from shopmesh.quotes import quote

        return quote(db, [job])[0]


def report_of_design(profile: ShopProfile, result: Result, number: int | None) -> str:
    with _TURN:
        from shopmesh.reports.design_report import design_report

        return design_report(profile, result, number)
