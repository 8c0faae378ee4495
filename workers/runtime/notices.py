"""Tells a person, once, of what shopmesh cannot settle, and says when it is over.

A notice is known by its kind, shop and subject. Those of one kind and shop are stored together,
so a transaction reads and guards one field for them all, and shops never contend.
"""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Literal, NamedTuple, get_args
from weakref import WeakKeyDictionary

from pydantic import BaseModel, Field

from messages import limits
from messages.errors import InputError
from messages.notice_events import Concern, Notice, NoticeWithdrawn, Withdrawal
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record

Kind = Literal[
    "clock",
    "forgotten_job",
    "id_clash",
    "left_out",
    "lost_events",
    "made_twice",
    "reporting_habit",
    "shop_silent",
    "stranded",
    "webhook",
    "unknown_name",
]
KINDS: tuple[Kind, ...] = get_args(Kind)

# Of one kind at one shop. One more notice, whose subject is OTHERS, stands for the rest.
MOST_STANDING = 100
OTHERS = "(others)"
_MOST_DISMISSED = 1_000


class Wording(NamedTuple):
    """Whole sentences: what is wrong, and what a person can do about it."""

    detail: str
    mend: str


class _Group(BaseModel):
    """The notices of one kind at one shop."""

    standing: dict[str, Notice] = Field(default_factory=dict, description="By subject.")
    dismissed: list[str] = Field(default_factory=list, description="Subjects, the latest last.")


# A transaction cannot read its own writes from Redis.
_GROUPS: WeakKeyDictionary[Transaction, dict[str, _Group]] = WeakKeyDictionary()


def raise_notice(
    tx: Transaction, kind: Kind, shop: str | None, subject: str, wording: Wording
) -> None:
    """Publishes the notice, unless it stands already or a person has dismissed it."""
    if _add(tx, kind, shop, subject, wording):
        _write(tx, kind, shop)


def withdraw_notices(
    tx: Transaction, kind: Kind, shop: str | None, subjects: Iterable[str]
) -> None:
    """Ends those that stand. Each may be raised again afterwards, even if it was dismissed."""
    if _remove(tx, _group(tx, kind, shop), set(map(_as_name, subjects))):
        _write(tx, kind, shop)


def settle_notices(
    tx: Transaction, kind: Kind, shop: str | None, wanted: Mapping[str, Wording]
) -> None:
    """Makes `wanted`, by subject, the only notices of this kind at this shop."""
    group = _group(tx, kind, shop)
    kept = set(map(_as_name, wanted))
    if len(kept.difference(group.dismissed)) > MOST_STANDING:
        kept.add(OTHERS)
    changes = [_remove(tx, group, {*group.standing, *group.dismissed} - kept)]
    changes += [_add(tx, kind, shop, subject, wording) for subject, wording in wanted.items()]
    if any(changes):
        _write(tx, kind, shop)


def read_notices(db: Database) -> list[Notice]:
    """Those that stand, the oldest first."""
    groups = fetch_records(db, _Group.model_validate_json, db.keys.notices).values()
    notices = (notice for group in groups for notice in group.standing.values())
    return sorted(notices, key=lambda notice: (notice.time, notice.subject))


def dismiss_notice(db: Database, notice_id: str) -> Notice:
    """Ends a notice on a person's word. It is not raised again while its cause lasts."""
    notice = next((n for n in read_notices(db) if n.data.notice == notice_id), None)
    if notice is None:
        raise InputError(f"no notice {notice_id!r} stands; `shopmesh notices` has the ids")

    def dismiss(tx: Transaction) -> None:
        group = _group(tx, notice.data.kind, notice.data.shop)
        if group.standing.pop(notice.subject, None):
            group.dismissed = [*group.dismissed, notice.subject][-_MOST_DISMISSED:]
            _publish_end(tx, notice, dismissed=True)
            _write(tx, notice.data.kind, notice.data.shop)

    transact(db, dismiss)
    return notice


def _add(tx: Transaction, kind: Kind, shop: str | None, subject: str, wording: Wording) -> bool:
    group, subject = _group(tx, kind, shop), _as_name(subject)
    if subject in group.standing or subject in group.dismissed:
        return False
    if subject != OTHERS and len(group.standing.keys() - {OTHERS}) >= MOST_STANDING:
        detail = f"There are more than the {MOST_STANDING} notices of this kind that are listed."
        return _add(tx, kind, shop, OTHERS, Wording(detail, "Look for a cause that they share."))
    digest = hashlib.sha256(f"{_field(kind, shop)}\n{subject}".encode()).hexdigest()
    data = Concern(notice=digest[:10], kind=kind, shop=shop, **wording._asdict())
    group.standing[subject] = Notice.new(datetime.now(UTC), subject=subject, data=data)
    tx.publish(group.standing[subject], tx.db.keys.decisions)
    return True


def _remove(tx: Transaction, group: _Group, subjects: set[str]) -> bool:
    found = subjects & {*group.standing, *group.dismissed}
    for subject in sorted(found & group.standing.keys()):
        _publish_end(tx, group.standing.pop(subject), dismissed=False)
    group.dismissed = [subject for subject in group.dismissed if subject not in found]
    return bool(found)


def _publish_end(tx: Transaction, notice: Notice, *, dismissed: bool) -> None:
    data = Withdrawal(**dict(notice.data), dismissed=dismissed)
    event = NoticeWithdrawn.new(datetime.now(UTC), subject=notice.subject, data=data)
    tx.publish(event, tx.db.keys.decisions)


def _group(tx: Transaction, kind: str, shop: str | None) -> _Group:
    groups, key, field = _GROUPS.setdefault(tx, {}), tx.db.keys.notices, _field(kind, shop)
    if field not in groups:
        stored = read_record(tx.db, _Group.model_validate_json, key, field, tx.read(key, field))
        groups[field] = stored or _Group()
    return groups[field]


def _write(tx: Transaction, kind: str, shop: str | None) -> None:
    group, field = _group(tx, kind, shop), _field(kind, shop)
    if group.standing or group.dismissed:
        tx.hset(tx.db.keys.notices, {field: group.model_dump_json()})
    else:
        tx.hdel(tx.db.keys.notices, [field])


def _field(kind: str, shop: str | None) -> str:
    return f"{kind} {shop or ''}"


def _as_name(subject: str) -> str:
    return subject[: limits.NAME_CHARACTERS]
