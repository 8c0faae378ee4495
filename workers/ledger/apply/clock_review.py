"""What the passing of time and the other sources' events mean for each clock."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

from workers.ledger.apply.clock import DeskTime, judge, span_in_words
from workers.ledger.apply.reservations import expire_reservations
from workers.ledger.apply.totals import guarded_facts, write_facts
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.jobs import read_open_and_past
from workers.ledger.reads.shops import read_totals
from workers.ledger.records.clock import PACE, Clocks, Dating
from workers.runtime.database import Database
from workers.runtime.notices import Wording, raise_notice, withdraw_notices
from workers.runtime.transaction import Transaction, transact

_PAST_JOBS_HEARD_AGAIN = 50


def review_clocks(db: Database) -> None:
    """Settles doubts, tells of clocks that run fast, and lets the wall clock end reservations."""
    clocks = read_clocks(db)
    for shop_id, clock in clocks.shops.items():
        if clock.doubts or (clock.last_heard and not clock.published):
            transact(db, partial(_reconsider_shop, shop_id=shop_id, wall=clocks.wall))
    clocks = settled_clocks(db)
    for shop_id in clocks.shops:
        transact(db, partial(_tell_of_skew, shop_id=shop_id, clocks=clocks))
        # A reservation is dated by its batch, so it is the desk's clock that must be the wall's.
        if clocks.desk.is_live:
            transact(db, partial(expire_reservations, shop_id=shop_id, now=clocks.wall))


def settled_clocks(db: Database) -> Clocks:
    """The clocks, once the desk's has taken in what the shops have said since its own events."""
    if (clocks := read_clocks(db)).desk.doubts:
        transact(db, _reconsider_desk)
        return read_clocks(db)
    return clocks


def expire_by_batch(db: Database, time: datetime) -> None:
    """Ends the reservations that have run out by a batch's time, as far as that is believed."""
    clocks = settled_clocks(db)
    now = min(time, clocks.now or time)
    for shop_id in clocks.shops:
        transact(db, partial(expire_reservations, shop_id=shop_id, now=now))


def _reconsider_desk(tx: Transaction) -> None:
    desk = DeskTime(tx)
    doubts = len(desk.clock.doubts)
    judge(tx, None, desk.clock)
    if len(desk.clock.doubts) < doubts:
        desk.write()


def _reconsider_shop(tx: Transaction, shop_id: str, wall: datetime) -> None:
    facts, events = guarded_facts(tx, shop_id), []
    before = facts.model_copy(deep=True)
    # Release 0.1 believed every date, so its clocks are worked out again.
    if facts.last_heard and not facts.published:
        events = sorted(Dating(t, wall, kind, name) for t, kind, name in _recorded(tx.db, shop_id))
        if not events or events[-1].time < facts.last_heard:
            events.append(Dating(facts.last_heard, wall, "latest event", shop_id))
        facts.last_heard = None
    judge(tx, shop_id, facts, events)
    if facts != before:
        write_facts(tx, shop_id, facts)


def _recorded(db: Database, shop_id: str) -> Iterator[tuple[datetime, str, str]]:
    """The time, the kind and the subject of the events that the shop's records still show."""
    open_jobs, past = read_open_and_past(db, shop_id, _PAST_JOBS_HEARD_AGAIN)
    for job in open_jobs:
        yield job.arrival or job.last_heard, "job.arrived", job.id
        if job.last_heard != job.arrival:
            yield job.last_heard, "latest event", job.id
    for job_id, seconds in past.items():
        yield datetime.fromtimestamp(seconds, UTC), "latest event", job_id
    for machine, report in read_totals(db, [shop_id])[0].machines.items():
        yield report.last_heard, "latest event", machine


def _tell_of_skew(tx: Transaction, shop_id: str, clocks: Clocks) -> None:
    subject, heard = f"(clock of {shop_id})", clocks.shops[shop_id].last_heard
    if skew := clocks.skew(shop_id):
        other = "the wall clock" if clocks.is_live or not clocks.desk.batch_time else "the desk's"
        wording = Wording(
            f"The clock of {shop_id} is {span_in_words(skew)} ahead of {other}.",
            "Check its clock and its time zone. `shopmesh clock --set TIME` takes it back.",
        )
        raise_notice(tx, "clock", shop_id, subject, wording)
    # In a replay, only the next batch shows whether the shop is still ahead.
    elif clocks.is_live or not heard or heard <= (clocks.desk.batch_time or heard) + PACE:
        withdraw_notices(tx, "clock", shop_id, [subject])
