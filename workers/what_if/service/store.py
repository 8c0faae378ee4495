"""What-ifs in Redis. Each is recorded before its task is sent, and stands until it has ended."""

import secrets
from collections.abc import Sequence
from datetime import UTC, datetime

from pydantic import BaseModel, Field

from messages.errors import InputError
from messages.shop import ShopProfile
from workers.runtime.database import Database
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record
from workers.what_if.result import WhatIfResult

TASK = "design.what_if"
MOST_OPEN, KEPT = 20, 50
_MOST_ATTEMPTS = 3
_QUESTION, _RESULT = "question", "result"


class WhatIf(BaseModel):
    """Its profiles and its result are stored apart, so that a list of them is quick to read."""

    id: str
    shop: str
    submitted: datetime
    changes: list[str] = Field(description="The first few differences, in words.")
    attempts: int = 0
    has_ended: bool = False
    error: str | None = None


class Question(BaseModel):
    current: ShopProfile
    changed: ShopProfile
    seed: int = 0


def submit(db: Database, question: Question, changes: Sequence[str]) -> WhatIf:
    """Records it. The sweep sends its task."""
    if db.redis.scard(db.keys.open_what_ifs) >= MOST_OPEN:
        raise InputError(f"{MOST_OPEN} what-ifs wait for a design worker already; try again later")
    what_if = WhatIf(
        id=f"w-{secrets.token_hex(4)}",
        shop=question.current.id,
        submitted=datetime.fromtimestamp(db.wall_seconds(), UTC),
        changes=list(changes),
    )
    tx = Transaction(db)
    _write(tx, what_if)
    tx.hset(db.keys.what_if(what_if.id), {_QUESTION: question.model_dump_json()})
    tx.command("SADD", db.keys.open_what_ifs, what_if.id)
    tx.commit()
    return what_if


def owed(db: Database) -> list[Work]:
    return [work_of(raw.decode()) for raw in sorted(db.redis.smembers(db.keys.open_what_ifs))]


def work_of(what_if_id: str) -> Work:
    return Work("design", TASK, (what_if_id,))


def read_all(db: Database) -> list[WhatIf]:
    """The newest first."""
    found = fetch_records(db, WhatIf.model_validate_json, db.keys.what_ifs).values()
    return sorted(found, key=lambda what_if: what_if.submitted, reverse=True)


def read_what_if(db: Database, what_if_id: str) -> WhatIf:
    found = fetch_records(db, WhatIf.model_validate_json, db.keys.what_ifs, [what_if_id])
    if what_if_id not in found:
        raise InputError(f"there is no what-if {what_if_id!r}; the latest {KEPT} are kept")
    return found[what_if_id]


def read_question(db: Database, what_if_id: str) -> Question:
    key = db.keys.what_if(what_if_id)
    if found := fetch_records(db, Question.model_validate_json, key, [_QUESTION]):
        return found[_QUESTION]
    raise InputError(f"the profiles of what-if {what_if_id!r} are gone, or cannot be read")


def read_result(db: Database, what_if_id: str) -> WhatIfResult | None:
    key = db.keys.what_if(what_if_id)
    return fetch_records(db, WhatIfResult.model_validate_json, key, [_RESULT]).get(_RESULT)


def begin(db: Database, what_if_id: str) -> bool:
    """Counts an attempt. False: it is no longer wanted."""

    def count(tx: Transaction) -> bool:
        if not (what_if := _read_open(tx, what_if_id)):
            return False
        what_if.attempts += 1
        if what_if.attempts > _MOST_ATTEMPTS:
            _end(tx, what_if, f"a worker stopped {_MOST_ATTEMPTS} times at it; see its log")
            return False
        _write(tx, what_if)
        return True

    return transact(db, count)


def commit_end(db: Database, what_if_id: str, outcome: WhatIfResult | str) -> None:
    """Ends it with its result, or with the cause of its failure. Only the first call counts."""

    def end(tx: Transaction) -> None:
        if what_if := _read_open(tx, what_if_id):
            _end(tx, what_if, outcome)

    transact(db, end)


def _read_open(tx: Transaction, what_if_id: str) -> WhatIf | None:
    key, parse = tx.db.keys.what_ifs, WhatIf.model_validate_json
    what_if = read_record(tx.db, parse, key, what_if_id, tx.read(key, what_if_id))
    if what_if and not what_if.has_ended:
        return what_if
    tx.command("SREM", tx.db.keys.open_what_ifs, what_if_id)  # or a damaged one is owed for ever
    return None


def _write(tx: Transaction, what_if: WhatIf) -> None:
    tx.hset(tx.db.keys.what_ifs, {what_if.id: what_if.model_dump_json()})


def _end(tx: Transaction, what_if: WhatIf, outcome: WhatIfResult | str) -> None:
    keys, what_if.has_ended = tx.db.keys, True
    if isinstance(outcome, str):
        what_if.error = outcome
    else:
        tx.hset(keys.what_if(what_if.id), {_RESULT: outcome.model_dump_json()})
    _write(tx, what_if)
    tx.command("SREM", keys.open_what_ifs, what_if.id)
    for old in [old for old in read_all(tx.db) if old.has_ended][KEPT - 1 :]:
        tx.hdel(keys.what_ifs, [old.id])
        tx.command("DEL", keys.what_if(old.id))
