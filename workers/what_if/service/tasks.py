"""The Celery task that plays a what-if."""

import structlog
from redis import RedisError

from messages.errors import ShopmeshError
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.shops import read_jobs, read_live_shop
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.what_if.play import RecordedJob, play_both, warm_up
from workers.what_if.result import WhatIfResult
from workers.what_if.service import store

__all__ = ["play_what_if", "warm_up", "work_on"]

_LIMIT_SECONDS = 600

log = structlog.get_logger()


@app.task(name=store.TASK)
def play_what_if(what_if_id: str) -> None:
    db = database()
    with lease(db, store.work_of(what_if_id), limit_seconds=_LIMIT_SECONDS) as held:
        if held:
            work_on(db, what_if_id)


def work_on(db: Database, what_if_id: str) -> None:
    if not store.begin(db, what_if_id):
        return
    outcome: WhatIfResult | str
    try:
        outcome = _answer(db, store.read_question(db, what_if_id))
    except RedisError:
        raise
    except ShopmeshError as error:
        outcome = str(error)
    except Exception as error:
        log.exception("what_if_failed", what_if=what_if_id)
        outcome = f"internal error {error!r}"
    store.commit_end(db, what_if_id, outcome)
    log.info("what_if_ended", what_if=what_if_id, failed=isinstance(outcome, str))


def _answer(db: Database, question: store.Question) -> WhatIfResult:
    current, changed = question.current, question.changed
    records = (record for record in read_jobs(db, current.id) if not record.cancelled)
    recorded = [RecordedJob(record.job(), record.is_order) for record in records]
    result = play_both(current, changed, recorded, question.seed)
    live, now = read_live_shop(db, current), read_clocks(db).at_shop(current.id)
    if now and (live.open_jobs or live.reserved):
        # Only here, since a worker that only designs cells needs no forecast in its memory.
        from workers.turnaround.service.loading import forecast_change
        from workers.what_if.held import compare_held

        result.held, stranded = compare_held(forecast_change(db, live, now, changed), now)
        result.warnings += stranded
    return result
