"""What a shop reports on its own stream. `subject` is the id of the job, or of the machine."""

from typing import Annotated, Literal
from urllib.parse import quote

from pydantic import ConfigDict, Field

from messages.envelope import Data, Event
from messages.fields import Name, Quantity, Revision, StepNumber, Time
from messages.job import JobData
from messages.optional import LeftOutIfUnfit, optional


def shop_source(shop_id: str) -> str:
    return f"/shops/{quote(shop_id, safe='')}"


class JobArrived(Event):
    """A walk-in, or an order routed here, is now in the shop."""

    type: Literal["shopmesh.job.arrived"] = "shopmesh.job.arrived"
    subject: Name
    data: JobData | None = Field(
        None, description="For a routed order, what is left out is as the desk said."
    )


class StepStart(Data):
    step: StepNumber
    machine: Name | None = None


class StepStarted(Event):
    """A machine began a step."""

    type: Literal["shopmesh.step.started"] = "shopmesh.step.started"
    subject: Name
    data: StepStart


class StepProgress(Data):
    step: StepNumber
    quantity: Quantity | None = Field(None, description="The running total; none: the whole step.")
    revision: Revision | None = Field(
        None, description="The revision that the shop worked to; none: the one in force."
    )
    machine: Name | None = None


class StepCompleted(Event):
    """A step is done, wholly or in part. The report with the latest time stands."""

    type: Literal["shopmesh.step.completed"] = "shopmesh.step.completed"
    subject: Name
    data: StepProgress


class JobCompleted(Event):
    """The job is finished."""

    type: Literal["shopmesh.job.completed"] = "shopmesh.job.completed"
    subject: Name


class JobCancelled(Event):
    """The job will not be finished here, unless it is reopened or routed here again."""

    type: Literal["shopmesh.job.cancelled"] = "shopmesh.job.cancelled"
    subject: Name


class Pause(Data):
    reason: str | None = None
    until: Time | None = Field(None, description="When it should go on, if known.")


class JobPaused(Event):
    """The job waits for something other than a machine, and holds none."""

    type: Literal["shopmesh.job.paused"] = "shopmesh.job.paused"
    subject: Name
    data: Pause | None = None


class JobResumed(Event):
    """A paused job goes on."""

    type: Literal["shopmesh.job.resumed"] = "shopmesh.job.resumed"
    subject: Name
    data: Pause | None = None


class JobReopened(Event):
    """Undoes the shop's earlier completion, cancellation or refusal of the job."""

    type: Literal["shopmesh.job.reopened"] = "shopmesh.job.reopened"
    subject: Name


class Reason(Data):
    reason: str | None = None


class JobRefused(Event):
    """This shop will not make this order: place it elsewhere."""

    type: Literal["shopmesh.job.refused"] = "shopmesh.job.refused"
    subject: Name
    data: Reason | None = None


class Retraction(Data):
    reported: Time = Field(description="The `time` of the reports that were a mistake.")


class ReportRetracted(Event):
    """What the shop reported of the job at one time counts as never said."""

    type: Literal["shopmesh.report.retracted"] = "shopmesh.report.retracted"
    subject: Name
    data: Retraction


class Outage(Data):
    model_config = ConfigDict(serialize_by_alias=True)

    until: Time | None = Field(None, description="When the machine should be back, if known.")
    start: Annotated[Time | None, LeftOutIfUnfit, Field(alias="from")] = optional(
        "When the stop begins, if it is announced ahead."
    )


class MachineDown(Event):
    """A machine cannot work."""

    type: Literal["shopmesh.machine.down"] = "shopmesh.machine.down"
    subject: Name
    data: Outage | None = None


class MachineUp(Event):
    """A machine works again."""

    type: Literal["shopmesh.machine.up"] = "shopmesh.machine.up"
    subject: Name


JobEvent = (
    JobArrived
    | StepStarted
    | StepCompleted
    | JobCompleted
    | JobCancelled
    | JobPaused
    | JobResumed
    | JobReopened
    | JobRefused
    | ReportRetracted
)
MachineEvent = MachineDown | MachineUp
ShopEvent = JobEvent | MachineEvent
