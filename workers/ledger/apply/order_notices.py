"""The notices about orders that a person must settle, and when each is over."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from messages.errors import InputError
from workers.ledger.reads.orders import read_job, read_progress
from workers.runtime.database import Database
from workers.runtime.notices import (
    OTHERS,
    Kind,
    Wording,
    raise_notice,
    read_notices,
    withdraw_notices,
)
from workers.runtime.transaction import Transaction, transact

_KINDS: Sequence[Kind] = ("id_clash", "made_twice", "stranded")


def tell_of_clash(tx: Transaction, shop_id: str, order_id: str) -> None:
    wording = Wording(
        f"{shop_id} has a job of its own numbered {order_id}, so that order cannot go there.",
        "Give the desk's orders numbers that no shop uses, such as with a prefix.",
    )
    raise_notice(tx, "id_clash", shop_id, order_id, wording)


def tell_of_reuse(tx: Transaction, shop_id: str, job_id: str) -> None:
    wording = Wording(
        f"{shop_id} announced {job_id} with other steps soon after that job ended. "
        "It is taken for a correction of the ended job.",
        "If it is new work, announce it under another number, or send job.reopened.",
    )
    raise_notice(tx, "id_clash", shop_id, job_id, wording)


def tell_of_double_work(tx: Transaction, shop_id: str, order_id: str) -> None:
    wording = Wording(
        f"{shop_id} reports work on {order_id}, which was moved from there to another shop.",
        f"Have {shop_id} stop and cancel its job, or move the order back with `shopmesh move`.",
    )
    raise_notice(tx, "made_twice", shop_id, order_id, wording)


def tell_of_stranding(tx: Transaction, shop_id: str, order_id: str, why: str) -> None:
    wording = Wording(
        f"{shop_id} refused {order_id}, and no other shop takes it: {why}.",
        "Revise or cancel the order, or give it a shop with `shopmesh move`.",
    )
    raise_notice(tx, "stranded", shop_id, order_id, wording)


def review_order_notices(db: Database) -> None:
    """Withdraws those that are over."""
    notices = read_notices(db)
    for kind in _KINDS:
        own = [(n.data.shop, n.subject) for n in notices if n.data.kind == kind]
        for shop, subject in own:
            with suppress(InputError):  # an unreadable record is reported by itself
                is_last = [other for other, _ in own].count(shop) == 1
                if is_last if subject == OTHERS else _is_over(db, kind, shop or "", subject):
                    transact(
                        db, partial(withdraw_notices, kind=kind, shop=shop, subjects=[subject])
                    )


def _is_over(db: Database, kind: Kind, shop_id: str, job_id: str) -> bool:
    job, found = read_job(db, shop_id, job_id), read_progress(db, job_id)
    if kind == "made_twice":
        return not (job and job.story and job.story.is_made_twice)
    if kind == "stranded":
        order = found and found.order
        return not (order and order.shop == shop_id and order.returned)
    if found and shop_id not in found.order.shops_told:
        return found.stage == "completed" or found.order.cancelled
    return not (job and job.story and job.story.is_announced_anew)
