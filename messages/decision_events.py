"""What shopmesh tells the dispatcher. `subject` is the id of the job."""

from typing import Literal

from pydantic import Field

from messages.envelope import Data, Event
from messages.fields import Name, Time
from messages.job import Job
from messages.notice_events import NoticeEvent
from messages.optional import optional


class Alternative(Data):
    """A shop that did not get the order, and why it lost."""

    shop: Name
    reason: str = Field(description="A code.")
    detail: str
    profit: float | None = None
    expected: Time | None = None
    on_time_chance: float | None = None


class Placement(Data):
    batch: int
    position: int = Field(0, description="In its batch, from 0. Forecasts assume this order.")
    job: Job
    shop: Name
    profit: float
    expected: Time = Field(description="The median delivery time.")
    promised: Time = Field(description="The delivery time met 9 times in 10.")
    on_time_chance: float
    explanation: str
    alternatives: tuple[Alternative, ...]


class JobRouted(Event):
    """The order is to be made at this shop."""

    type: Literal["shopmesh.job.routed"] = "shopmesh.job.routed"
    subject: Name
    data: Placement


class Refusal(Data):
    batch: int
    revision: int
    reason: str = Field(description="A code.")
    detail: str
    earliest: Time | None = Field(None, description="The due time that could be met, if any.")
    alternatives: tuple[Alternative, ...] = ()
    kept: bool = optional("The accepted revision stands, as `on_decline` asked.", False)


class JobDeclined(Event):
    """No shop makes this revision of the order."""

    type: Literal["shopmesh.job.declined"] = "shopmesh.job.declined"
    subject: Name
    data: Refusal


class BatchSummary(Data):
    batch: int
    routed: int
    declined: int
    profit: float
    bound: float = Field(description="No routing of the batch earns more.")
    optimal: bool
    seconds: float
    closed_by: str | None = Field(None, description="The id of the batch.closed event, if any.")


class BatchRouted(Event):
    """Every order of the batch has its decision. It follows their entries."""

    type: Literal["shopmesh.batch.routed"] = "shopmesh.batch.routed"
    data: BatchSummary


class Move(Placement):
    previous_shop: Name | None = Field(None, description="None: the order had been declined.")
    cost: float | None = Field(None, description="Expected profit given up by an override.")


class JobMoved(Event):
    """The order is to be made at another shop than was decided before."""

    type: Literal["shopmesh.job.moved"] = "shopmesh.job.moved"
    subject: Name
    data: Move


class Return(Data):
    shop: Name
    reason: str = Field(description="The shop's own words, or else `refused` or `cancelled`.")
    refused: bool = Field(False, description="If so, shopmesh looks for another shop by itself.")


class JobReturned(Event):
    """Its shop refused or cancelled an order that the desk still wants."""

    type: Literal["shopmesh.job.returned"] = "shopmesh.job.returned"
    subject: Name
    data: Return


class Risk(Data):
    shop: Name
    expected: Time
    better_shop: Name | None = None
    due: Time
    on_time_chance: float


class JobAtRisk(Event):
    """The job is now likely to be late."""

    type: Literal["shopmesh.job.at_risk"] = "shopmesh.job.at_risk"
    subject: Name
    data: Risk


class Expiry(Data):
    shop: Name


class ReservationExpired(Event):
    """The order did not arrive at its shop in time, and no longer holds capacity there."""

    type: Literal["shopmesh.reservation.expired"] = "shopmesh.reservation.expired"
    subject: Name
    data: Expiry


DecisionEvent = (
    JobRouted
    | JobDeclined
    | BatchRouted
    | JobMoved
    | JobReturned
    | JobAtRisk
    | ReservationExpired
    | NoticeEvent
)
