"""The stage of a job and of an order. No other module works one out."""

from datetime import datetime
from typing import TYPE_CHECKING, Literal

from pydantic import AwareDatetime, BaseModel

from messages.errors import InputError

if TYPE_CHECKING:
    from workers.ledger.records.order import OrderRecord

Stage = Literal["waiting", "declined", "routed", "expired", "in_shop", "completed", "cancelled"]


class JobDates(BaseModel):
    """When a shop said that a job arrived and ended. Its stage follows from these alone."""

    arrival: AwareDatetime | None = None
    completed: AwareDatetime | None = None
    cancelled: AwareDatetime | None = None

    @property
    def is_open(self) -> bool:
        return self.arrival is not None and self.completed is None and self.cancelled is None

    @property
    def is_finished(self) -> bool:
        """Whether it arrived and was completed, and so has a turnaround."""
        return self.arrival is not None and self.completed is not None and self.cancelled is None

    def ended_before(self, time: datetime | None) -> bool:
        ended = self.completed or self.cancelled
        return ended is not None and time is not None and ended < time


def has_arrived(order: "OrderRecord", job: JobDates | None) -> bool:
    """`job` has the order's id at its shop. If it ended before the order came, it is another."""
    return job is not None and job.arrival is not None and not job.ended_before(order.first_placed)


def is_waiting(order: "OrderRecord") -> bool:
    """Whether its highest revision is in a batch that has not been routed."""
    return bool(order.job and order.revisions and order.job.revision != order.decided_revision)


def order_stage(order: "OrderRecord", job: JobDates | None, *, reserved: bool) -> Stage:
    """`job` has the order's id at its shop, and `reserved` says that the shop still expects it."""
    if job is None or (reserved and job.ended_before(order.first_placed)):
        job = JobDates()
    if order.cancelled or job.cancelled:
        return "cancelled"
    if is_waiting(order):
        return "waiting"
    if order.shop is None:
        return "declined"
    if job.completed or job.arrival:
        return "completed" if job.completed else "in_shop"
    return "routed" if reserved else "expired"


def check_movable(order_id: str, order: "OrderRecord", job: JobDates | None) -> None:
    """Raises `InputError` unless the order is at a stage where it can be given another shop."""
    if order.cancelled:
        raise InputError(f"{order_id} was cancelled; place a new order")
    if is_waiting(order):
        raise InputError(f"{order_id} still waits in its batch; move it once it has been routed")
    if has_arrived(order, job):
        raise InputError(f"{order_id} has already arrived at {order.shop}, and cannot be moved")
