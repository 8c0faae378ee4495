"""Makes a shop's live state match an export of its jobs."""

from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

from messages import limits
from messages.errors import InputError, UnavailableError
from messages.fields import rfc3339
from shopmesh.collector import collector_paused
from shopmesh.operations.health import missing_workers, wait_for_ledger
from shopmesh.operations.products import expand_products
from shopmesh.sync.changes import Summary, find_changes
from shopmesh.sync.export import Export
from workers.ledger.apply.clock import span_in_words
from workers.ledger.apply.exports import hear_export
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.exports import read_known_jobs
from workers.ledger.reads.shops import read_profile
from workers.ledger.records.clock import MOST_SKEW, Dating
from workers.ledger.records.export import LastExport
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import read_record

_LEDGER_SECONDS = 45
_MANY_JOBS = 1_000


def sync_export(
    db: Database,
    shop_id: str,
    export: Export,
    *,
    dry_run: bool = False,
    allow_missing: bool = False,
) -> Summary:
    """Publishes all the events that differ or none, and waits until the ledger has applied them."""
    read_profile(db, shop_id)
    stream, today = db.keys.shop(shop_id), datetime.now(UTC)
    notes = _check_date(db, shop_id, export.time, today)

    jobs = expand_products(db, [listed.job for listed in export.jobs])
    expanded = [
        listed if listed.job is job else listed.model_copy(update={"job": job.at_shop(shop_id)})
        for listed, job in zip(export.jobs, jobs, strict=True)
    ]
    export = export.model_copy(update={"jobs": expanded})

    def publish(tx: Transaction) -> Summary:
        # Read first, so that the commit is refused if another export comes in between.
        text = tx.read(db.keys.exports, shop_id)
        last = read_record(db, LastExport.model_validate_json, db.keys.exports, shop_id, text)
        if last and export.time <= today + MOST_SKEW < last.time:
            last.time = export.time  # a mistyped year must not bar every export until then
        if not wait_for_ledger(db, [stream, db.keys.orders], _LEDGER_SECONDS):
            cause = missing_workers(db, "ledger") or "the ledger is behind; try again"
            raise UnavailableError(f"earlier events still wait, so nothing was changed: {cause}")
        ids = [*(listed.job.id for listed in export.jobs), *export.cancelled]
        known = read_known_jobs(db, shop_id, ids, last)
        changes = find_changes(export, known, allow_missing=allow_missing)
        if changes.last_export and not dry_run:
            tx.hset(db.keys.exports, {shop_id: changes.last_export.model_dump_json()})
            for event in changes.events:
                tx.publish(event, stream)
        return changes.summary

    with collector_paused() if len(export.jobs) > _MANY_JOBS else nullcontext():
        summary = transact(db, publish)
    summary.notes += notes
    if dry_run or summary.outdated:
        return summary
    if summary.events and not wait_for_ledger(db, [stream], _LEDGER_SECONDS):
        cause = missing_workers(db, "ledger") or "the ledger is behind"
        summary.notes.append(f"The events wait in Redis, as {cause}.")
    transact(db, lambda tx: hear_export(tx, shop_id, export.time))
    return summary


def _check_date(db: Database, shop_id: str, time: datetime, today: datetime) -> list[str]:
    """Refuses a date that is plainly mistyped: its events would outrank every later export's.

    A simulation may run ahead of today, so any other future date gets only a note.
    """
    if time <= today + MOST_SKEW:
        return []
    ahead = f"is dated {rfc3339(time)}, {span_in_words(time - today)} from now"
    is_too_late = time > today + timedelta(days=366 * limits.YEARS_AHEAD)
    clocks, dating = read_clocks(db), Dating(time, today, "export", "export")
    if is_too_late or (clocks.is_live and clocks.would_doubt(shop_id, dating)):
        raise InputError(
            f"the export {ahead}. Nothing was changed; give the time when it was taken"
        )
    return [
        f"The export {ahead}. If that is a slip, run `shopmesh clock --set TIME` with the right "
        "time, or later exports will leave its jobs as they stand."
    ]
