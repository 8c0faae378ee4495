"""What shopmesh tells those who run it."""

from typing import Literal

from pydantic import Field

from messages.envelope import Data, Event
from messages.fields import Name


class Promotion(Data):
    shop: Name
    model: str = Field(description="The model's id.")
    scores: dict[str, float]


class ModelPromoted(Event):
    """A turnaround model took over. `subject` is the shop."""

    type: Literal["shopmesh.model.promoted"] = "shopmesh.model.promoted"
    subject: Name
    data: Promotion


class DesignOutcome(Data):
    shop: Name
    design: str = Field(description="The design job's id.")
    state: Literal["finished", "cancelled", "failed"]
    scores: dict[str, float] = Field(
        description="`late`, `moves` and `turnaround_minutes` of the recommended design; the same "
        "with `current_` for the layout that the shop had; `designs`; `simulations`. "
        "Empty if the job has no result."
    )


class DesignFinished(Event):
    """A cell-design job ended. `subject` is the shop."""

    type: Literal["shopmesh.design.finished"] = "shopmesh.design.finished"
    subject: Name
    data: DesignOutcome


class Rejection(Data):
    stream: str
    entry: str = Field(description="The entry's id on that stream.")
    detail: str
    text: str = Field(description="The event as it came; bytes that are not UTF-8 are escaped.")


class EventRejected(Event):
    """An entry could not be applied."""

    type: Literal["shopmesh.event.rejected"] = "shopmesh.event.rejected"
    data: Rejection


OpsEvent = ModelPromoted | DesignFinished
