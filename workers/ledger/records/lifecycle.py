"""The stage of a job and of an order. No other module works one out."""

from typing import TYPE_CHECKING, Literal, get_args

from pydantic import AwareDatetime, BaseModel

from messages.errors import InputError

if TYPE_CHECKING:
    from workers.ledger.records.order import OrderRecord

Stage = Literal["waiting", "declined", "routed", "expired", "in_shop", "completed", "cancelled"]
# Why nobody is making an order that the desk still wants.
Setback = Literal["declined", "returned", "expired"]
SETBACKS: tuple[Setback, ...] = get_args(Setback)

AFTER_CANCELLING = "to have it made after all, place it under a new id"


class JobDates(BaseModel):
    """When a job arrived at a shop and ended there. Its stage follows from these alone."""

    arrival: AwareDatetime | None = None
    completed: AwareDatetime | None = None
    cancelled: AwareDatetime | None = None  # or refused, or moved away

    @property
    def is_open(self) -> bool:
        return self.arrival is not None and self.completed is None and self.cancelled is None

    @property
    def is_finished(self) -> bool:
        """Whether it arrived and was completed, and so has a turnaround."""
        return self.arrival is not None and self.completed is not None and self.cancelled is None

    @property
    def has_begun(self) -> bool:
        return self.completed is not None


def stays_at_shop(order: "OrderRecord", job: JobDates | None) -> bool:
    """Whether a revision belongs to the order's last shop. `job` is the order as a job there."""
    if job is None or job.arrival is None or order.returned:
        return False
    return order.shop is not None or job.has_begun


def is_waiting(order: "OrderRecord") -> bool:
    """Whether its highest revision is in a batch that has not been routed."""
    return bool(order.job and order.revisions and order.job.revision != order.decided_revision)


def order_stage(order: "OrderRecord", job: JobDates | None, *, reserved: bool) -> Stage:
    """`job` is the order as a job at its last shop. `reserved`: that shop still expects it."""
    job = job or JobDates()
    if order.cancelled:
        # The word of a completion may come after a cancellation that was too late.
        done, stopped = job.completed, order.cancelled_at
        return (
            "completed" if job.is_finished and done and stopped and done <= stopped else "cancelled"
        )
    if is_waiting(order):
        return "waiting"
    if order.shop is None:
        return "declined"
    if job.cancelled or order.returned:
        return "cancelled"
    if job.arrival:
        return "completed" if job.completed else "in_shop"
    return "routed" if reserved else "expired"


def check_movable(
    order_id: str, order: "OrderRecord", job: JobDates | None, *, force: bool
) -> None:
    """Raises `InputError` unless the order is at a stage where it can be given another shop."""
    if order.cancelled:
        raise InputError(f"{order_id} was cancelled; {AFTER_CANCELLING}")
    if is_waiting(order):
        raise InputError(f"{order_id} still waits in its batch; move it once it has been routed")
    if job and job.completed and stays_at_shop(order, job):
        raise InputError(
            f"{order_id} has already arrived at {order.last_shop} and was completed there"
        )
    if job and job.has_begun and stays_at_shop(order, job) and not force:
        raise InputError(
            f"{order_id} has already arrived at {order.last_shop}, and work on it has begun; "
            "to move what is left of it, insist with --force"
        )
