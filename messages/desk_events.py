"""What the order desk writes to the orders stream."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from messages.envelope import Event
from messages.fields import Flag, Name
from messages.job import HAS_WORK, JobData, with_work


class OrderPlaced(Event):
    """A new order, or a higher revision of one."""

    type: Literal["shopmesh.order.placed"] = "shopmesh.order.placed"
    subject: Name
    data: Annotated[JobData, AfterValidator(with_work)] = Field(json_schema_extra=HAS_WORK)
    hold: Flag = Field(
        False, description="A batch.closed follows: this order does not close the batch by size."
    )


class OrderCancelled(Event):
    """The order is withdrawn, with every revision of it."""

    type: Literal["shopmesh.order.cancelled"] = "shopmesh.order.cancelled"
    subject: Name


class BatchClosed(Event):
    """Routes all orders before it on the stream, as of its time."""

    type: Literal["shopmesh.batch.closed"] = "shopmesh.batch.closed"


DeskEvent = OrderPlaced | OrderCancelled | BatchClosed
