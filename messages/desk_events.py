"""What the order desk writes to the orders stream."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from messages import limits
from messages.envelope import Event
from messages.errors import InputError
from messages.fields import Flag, Name
from messages.job import HAS_WORK, Job, JobData, with_work

DESK_SOURCE = "/desk"


class OrderPlaced(Event):
    """A new order, or a higher revision of one."""

    type: Literal["shopmesh.order.placed"] = "shopmesh.order.placed"
    subject: Name
    data: Annotated[JobData, AfterValidator(with_work)] = Field(json_schema_extra=HAS_WORK)
    hold: Flag = Field(
        False, description="A batch.closed follows: this order does not close the batch by size."
    )

    @classmethod
    def of(cls, order: Job, *, hold: bool = False) -> Self:
        data = order.as_data()
        return cls.new(order.arrival, source=DESK_SOURCE, subject=order.id, data=data, hold=hold)


class OrderCancelled(Event):
    """The order is withdrawn, with every revision of it."""

    type: Literal["shopmesh.order.cancelled"] = "shopmesh.order.cancelled"
    subject: Name


class BatchClosed(Event):
    """Routes all orders before it on the stream, as of its time."""

    type: Literal["shopmesh.batch.closed"] = "shopmesh.batch.closed"


DeskEvent = OrderPlaced | OrderCancelled | BatchClosed


def check_batch_size(orders: int) -> None:
    if orders > limits.ORDERS_IN_BATCH:
        raise InputError(
            f"{orders:,} orders are more than the {limits.ORDERS_IN_BATCH:,} "
            "that a batch can hold; send them in parts"
        )
