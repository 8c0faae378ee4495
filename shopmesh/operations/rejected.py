"""The events that the ledger could not apply: list them, send them again, or drop them."""

import math

from messages.errors import InputError
from messages.reading import check_size, read_event
from shopmesh.operations.health import wait_for_ledger
from workers.ledger.reads.rejected import (
    Rejected,
    count_rejected,
    drop,
    find_rejected,
    read_rejected,
    resend,
)
from workers.ledger.reads.shops import incoming_streams
from workers.runtime.database import Database

__all__ = ["Rejected", "count_rejected", "read_rejected"]


def settle_rejected(
    db: Database,
    resend_ids: list[str],
    drop_ids: list[str],
    mended: bytes | None = None,
    ledger_seconds: float = math.inf,
) -> tuple[int, int]:
    """Returns how many were resent and dropped. `mended` is sent in place of the stored text.

    The id `all` stands for every event. With an unknown id or a faulty text, nothing is changed.
    """
    if mended is not None:
        try:
            check_size(mended)
            read_event(mended)
        except InputError as error:
            raise InputError(f"the mended event: {error}") from None
    resending, dropping = (find_rejected(db, ids) if ids else [] for ids in (resend_ids, drop_ids))
    for event in resending:
        resend(db, event, mended)
    for event in dropping:
        drop(db, event)
    if resending:  # one that is still faulty is then back in the list
        wait_for_ledger(db, incoming_streams(db), ledger_seconds)
    return len(resending), len(dropping)
