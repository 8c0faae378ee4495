"""Tries a changed profile on the design workers, before it is saved."""

from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.operations.health import RESTART_SECONDS, missing_workers, wait_for
from shopmesh.operations.shops import read_counts
from shopmesh.reports.profile_wording import change_rows
from workers.runtime.database import Database
from workers.what_if.result import WhatIfResult
from workers.what_if.service import store
from workers.what_if.service.store import (
    Question,
    WhatIf,
    read_all,
    read_question,
    read_result,
    read_what_if,
)

__all__ = ["WhatIf", "read_all", "read_question", "read_result", "read_what_if"]

_CHANGES_KEPT = 4


def has_recorded_jobs(db: Database, profile: ShopProfile) -> bool:
    counts = read_counts(db, profile)
    return bool(counts.open_jobs or counts.finished_jobs)


def ask_what_if(db: Database, current: ShopProfile, changed: ShopProfile, seed: int = 0) -> WhatIf:
    """Changes nothing at the shop. `changed` is taken as that shop's, whatever its id."""
    if not has_recorded_jobs(db, current):
        raise InputError(
            f"{current.id} has no recorded jobs to play; load its history or its order book first"
        )
    changed = changed.model_copy(update={"id": current.id})
    lines = [row.line() for row in change_rows(current, changed)]
    if len(lines) > _CHANGES_KEPT:
        lines[_CHANGES_KEPT - 1 :] = [f"and {len(lines) - _CHANGES_KEPT + 1:,} more"]
    return store.submit(db, Question(current=current, changed=changed, seed=seed), lines)


def await_result(db: Database, what_if_id: str) -> WhatIfResult:
    """Raises `InputError` with the cause if it fails."""

    def ended() -> WhatIf | None:
        return found if (found := read_what_if(db, what_if_id)).has_ended else None

    what_if = wait_for(
        ended,
        lambda: missing_workers(db, "ledger", "design"),
        kept=f"the what-if {what_if_id} is kept, and the console will show it",
        seconds=RESTART_SECONDS,
    )
    if result := read_result(db, what_if_id):
        return result
    raise InputError(what_if.error or f"the result of what-if {what_if_id} cannot be read")
