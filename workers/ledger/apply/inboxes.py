"""Tells a shop of a decision, without the other shops' figures if inboxes are private."""

from typing import Any

from messages.decision_events import JobMoved, JobRouted, Placement
from messages.job import Job
from workers.runtime.transaction import Transaction

_FIGURES = ("profit", "expected", "promised", "on_time_chance")


def send_to_inbox(
    tx: Transaction, shop: str, event: JobRouted | JobMoved, own: Placement | None = None
) -> None:
    """`own` is the placement that the shop had, if the event takes the order away from it."""
    if tx.db.settings.private_inboxes:
        job = _job_for(shop, event.data.job)
        hidden: dict[str, Any] = {"job": job, "explanation": "", "alternatives": ()}
        if isinstance(event, JobMoved):
            hidden["cost"] = None
        if own is not None:
            hidden |= {name: getattr(own, name) for name in _FIGURES}
        event = event.model_copy(update={"data": event.data.model_copy(update=hidden)})
    tx.publish(event, tx.db.keys.inbox(shop))


def _job_for(shop: str, job: Job) -> Job:
    by_shop = {"profit": job.profit or {}, "delivery_hours": job.delivery_hours or {}}
    own = {name: {shop: of[shop]} if shop in of else None for name, of in by_shop.items()}
    return job.model_copy(update={**own, "shops": job.shops and (shop,)})
