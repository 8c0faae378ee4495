"""Publishes a foreman's taps on the shop's stream, each once however often it is sent."""

from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel, TypeAdapter

from messages.errors import InputError, UnavailableError
from messages.product import with_steps
from messages.shop import ShopProfile
from messages.shop_events import ShopEvent, shop_source
from shopmesh.operations.floor.deeds import (
    Effect,
    Tap,
    job_effect,
    machine_effect,
    walk_in_effect,
)
from shopmesh.operations.floor.jobs import (
    FloorJob,
    ShopTime,
    find_job,
    mark_of,
    read_machines,
    read_shop_time,
)
from shopmesh.operations.health import missing_workers, wait_for_ledger
from workers.ledger.reads.floor import is_retired
from workers.ledger.reads.orders import read_job
from workers.ledger.reads.products import read_ordered_products
from workers.ledger.records.clock import LONGEST_STEP
from workers.ledger.records.machine import LONG_AGO
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records

_KEPT_SECONDS = 12 * 60 * 60
_LEDGER_SECONDS = 5
_APART = timedelta(milliseconds=1)
_EVENT: TypeAdapter[ShopEvent] = TypeAdapter(ShopEvent)


class Receipt(NamedTuple):
    """What a tap did."""

    said: str
    is_applied: bool
    undoing: Tap | None


class _Taken(BaseModel):
    tap: Tap
    time: AwareDatetime
    said: str
    undoing: Tap | None


def take_tap(db: Database, profile: ShopProfile, tap: Tap) -> str:
    """Reports the tap, unless its job or machine has changed since the page showed it.

    Returns the tap's id, for `read_receipt`.
    """
    tap_id, stream = mark_of(tap.model_dump_json()), db.keys.shop(profile.id)
    own, latest = _key(db, profile.id, tap_id), db.keys.tap(f"latest:{profile.id}")

    def publish(tx: Transaction) -> None:
        # Read first, so that the commit is refused if another tap comes in between.
        tx.read(latest, "tap")
        if tx.read(own, "taken"):
            return
        if not wait_for_ledger(db, [stream], _LEDGER_SECONDS):
            cause = missing_workers(db, "ledger") or "the ledger is behind; try again"
            raise UnavailableError(f"earlier reports still wait, so nothing was changed: {cause}")
        (said, reports, undoing), time = _effect_of(db, profile, tap)
        # They share their time, so that one retraction takes them all back.
        about = {"source": shop_source(profile.id), "subject": tap.subject, "time": time}
        for k, (kind, data) in enumerate(reports):
            head = {"specversion": "1.0", "id": f"{tap_id}-{k}", "type": f"shopmesh.{kind}"}
            tx.publish(_EVENT.validate_python(head | about | {"data": data}), stream)
        taken = _Taken(tap=tap, time=time, said=said, undoing=undoing).model_dump_json()
        for key, values in ((own, {"taken": taken}), (latest, {"tap": tap_id})):
            tx.hset(key, values)
            tx.command("EXPIRE", key, _KEPT_SECONDS)

    transact(db, publish)
    wait_for_ledger(db, [stream], _LEDGER_SECONDS)
    return tap_id


def read_receipt(db: Database, profile: ShopProfile, tap_id: str) -> Receipt | None:
    """None once there is newer word on the tap's job or machine."""
    found = fetch_records(db, _Taken.model_validate_json, _key(db, profile.id, tap_id))
    if (taken := found.get("taken")) is None:
        return None
    name, last, mark = taken.tap.subject, LONG_AGO, ""
    if taken.tap.deed in ("down", "up"):
        if machine := read_machines(db, profile, taken.time).get(name):
            last, mark = machine.report.time, machine.mark
    elif record := read_job(db, profile.id, name):
        job = FloorJob(record, taken.time)
        last, mark = job.last_fact, job.mark
    if last > taken.time and taken.undoing:
        return None
    undoing = taken.undoing if last == taken.time else None
    return Receipt(
        taken.said, last >= taken.time, undoing and undoing.model_copy(update={"seen": mark})
    )


def _effect_of(db: Database, profile: ShopProfile, tap: Tap) -> tuple[Effect, datetime]:
    clock, name = read_shop_time(db, profile.id), tap.subject
    if tap.deed == "walk_in":
        known = read_job(db, profile.id, name)
        if (known and known.versions) or is_retired(db, profile.id, name):
            raise InputError(f"the number {name} is taken; give another, or leave it empty")
        last = FloorJob(known, clock.now).last_fact if known else LONG_AGO
        own = tap.job and with_steps(tap.job, read_ordered_products(db, [tap.job]))
        return walk_in_effect(tap, own and own.at_shop(profile.id), profile), _next_time(
            clock, last
        )
    machines = read_machines(db, profile, clock.now)
    if tap.deed in ("down", "up"):
        if (machine := machines.get(name)) is None:
            raise InputError(f"{profile.id} has no machine {name!r}")
        _require_unchanged(tap, machine.mark)
        time = _next_time(clock, machine.report.last_heard)
        return machine_effect(tap, machine, time), time
    if (job := find_job(db, profile.id, name, clock.now)) is None:
        raise InputError(f"{profile.id} has no job {name!r}")
    _require_unchanged(tap, job.mark)
    time = _next_time(clock, job.last_fact)
    return job_effect(tap, job, machines, time), time


def _key(db: Database, shop_id: str, tap_id: str) -> str:
    """The digest has a fixed length, so no id can name another shop's tap."""
    return db.keys.tap(f"{mark_of(tap_id)}:{shop_id}")


def _next_time(clock: ShopTime, last: datetime) -> datetime:
    """The shop's now, but after the `last` word on the subject, unless that is misdated."""
    is_believable = last <= max(clock.now + LONGEST_STEP, clock.wall)
    return clock.after(max(clock.now, last + _APART if is_believable else clock.now))


def _require_unchanged(tap: Tap, mark: str) -> None:
    if tap.seen != mark:
        raise InputError(
            f"there is newer word on {tap.subject}, so nothing was changed; look at it again"
        )
