"""The requests that simulate or plot. They import their libraries late, for a quick start."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from messages.decision_events import JobMoved
from messages.job import Job
from shopmesh.operations.offers import Quote
from shopmesh.operations.orders import move_order
from shopmesh.operations.profiles import require_shops
from shopmesh.web.problems import not_found
from workers.cells.service.control import read_result
from workers.runtime.database import Database

# They take turns on a thread of their own, so that no number of them holds up the pages.
_THREAD = ThreadPoolExecutor(1)


async def move(
    db: Database, job_id: str, shop_id: str, now: datetime | None = None, *, dry_run: bool
) -> JobMoved:
    return await asyncio.wrap_future(
        _THREAD.submit(move_order, db, job_id, shop_id, now, dry_run=dry_run)
    )


async def quote_job(db: Database, job: Job) -> Quote:
    def work() -> Quote:
        from shopmesh.operations.quotes import quote

        require_shops(db)
        return quote(db, [job])[0]

    return await asyncio.wrap_future(_THREAD.submit(work))


async def report_of_design(db: Database, job_id: str, number: int | None) -> str:
    def work() -> str:
        from shopmesh.reports.design_report import design_report

        with not_found():
            return design_report(*read_result(db, job_id), number)

    return await asyncio.wrap_future(_THREAD.submit(work))
